import type { IncomingMessage } from 'node:http';
import { refuseUnread, type HttpSocket } from './unread-requests.js';

/** The least that a body must bring in each period. A bad mobile link gives a hundred times as much. */
const LEAST_BYTES = 1024;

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
      if (!mark || req.readableFlowing !== true || socket.bytesRead - mark.bytes >= LEAST_BYTES) {
        marks.set(req, { at: now, bytes: socket.bytesRead });
      } else if (now - mark.at >= period) {
        refuseUnread(socket, 'ERR_HTTP_REQUEST_TIMEOUT');
      }
    }
  };
}
