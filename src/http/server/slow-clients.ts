import type { IncomingMessage } from 'node:http';
import { refuseUnread, type HttpSocket } from './unread-requests.js';

/**
 * A body must bring at least this much in each period. A bad mobile link brings a hundred times as
 * much.
 */
const MIN_BYTES_PER_PERIOD = 1024;

/** Returns a check that closes each connection whose body has nearly stopped for `periodMs`. */
export function slowBodyCheck(sockets: ReadonlySet<HttpSocket>, periodMs: number): () => void {
  const marks = new WeakMap<IncomingMessage, { readonly at: number; readonly bytes: number }>();
  return () => {
    const now = performance.now();
    for (const socket of sockets) {
      const req = socket.parser?.incoming;
      if (!req || req.complete) continue;
      const mark = marks.get(req);
      // When nothing is reading, the delay is the server's.
      if (
        !mark ||
        req.readableFlowing !== true ||
        socket.bytesRead - mark.bytes >= MIN_BYTES_PER_PERIOD
      ) {
        marks.set(req, { at: now, bytes: socket.bytesRead });
      } else if (now - mark.at >= periodMs) {
        refuseUnread(socket, 'ERR_HTTP_REQUEST_TIMEOUT');
      }
    }
  };
}
