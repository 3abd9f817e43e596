import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

/** The least that a body must bring in each period. A bad mobile link gives a hundred times as much. */
const LEAST_BYTES = 1024;

/** Node's own answer to a request that takes too long. */
const TIMED_OUT = 'HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n';

/** Node has kept these on its sockets since version 0.x, and reading them here costs a request nothing. */
interface HttpSocket extends Socket {
  readonly parser?: { readonly incoming: IncomingMessage | null } | null;
  readonly _httpMessage?: { readonly headersSent: boolean } | null;
}

/** Gives the check that closes each connection whose body has all but stopped for `period` milliseconds. */
export function slowBodyCheck(sockets: ReadonlySet<HttpSocket>, period: number): () => void {
  const marks = new WeakMap<IncomingMessage, { readonly at: number; readonly bytes: number }>();
  return () => {
    const now = performance.now();
    for (const socket of sockets) {
      const req = socket.parser?.incoming;
      if (!req || req.complete) continue;
      const mark = marks.get(req);
      // When nothing is reading, the delay is the server's.
      if (!mark || req.readableFlowing !== true || socket.bytesRead - mark.bytes >= LEAST_BYTES)
        marks.set(req, { at: now, bytes: socket.bytesRead });
      else if (now - mark.at >= period) {
        if (socket._httpMessage?.headersSent === false) socket.write(TIMED_OUT);
        socket.destroy();
      }
    }
  };
}
