import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { HttpSocket } from '../server/unread-requests.js';

const heads = new WeakMap<IncomingMessage, Buffer>();
const WANTS_UPGRADE = Symbol('upgrade');

/**
 * Returns the bytes that followed the headers of a WebSocket handshake, or undefined for any other
 * request.
 */
export const upgradeHeadOf = (req: IncomingMessage): Buffer | undefined => heads.get(req);

/** Sends WebSocket handshakes through the app like any GET, with a response in case they are refused. */
export function routeUpgrades(
  server: Server,
  Request: typeof IncomingMessage,
  Response: typeof ServerResponse,
): void {
  // Once there is a listener, Node hands it every request with an Upgrade header, and drops its body.
  // Some clients offer h2c on each request, and those must stay ordinary.
  Object.defineProperty(Request.prototype, 'upgrade', {
    get(this: IncomingMessage & { [WANTS_UPGRADE]: boolean }) {
      return (
        this[WANTS_UPGRADE] &&
        (this.method === 'CONNECT' ||
          (this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket'))
      );
    },
    set(this: { [WANTS_UPGRADE]: boolean }, value: boolean) {
      this[WANTS_UPGRADE] = value;
    },
  });
  server.on('upgrade', (req, duplex, head) => {
    const socket = duplex as HttpSocket;
    const res = new Response(req);
    heads.set(req, head);
    socket.on('error', () => socket.destroy());
    // A handshake that is pipelined behind an unfinished response has nowhere to be answered.
    if (socket._httpMessage) {
      socket.destroy();
      return;
    }
    res.shouldKeepAlive = false;
    res.assignSocket(socket);
    res.once('finish', () => socket.destroySoon());
    // Node no longer watches this socket, and until the upgrade nothing else reads it.
    socket.on('drain', () => res.emit('drain'));
    socket.once('end', () => {
      if (socket.listenerCount('data') === 0) socket.destroy();
    });
    server.emit('request', req, res);
  });
}
