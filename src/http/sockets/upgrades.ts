import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const heads = new WeakMap<IncomingMessage, Buffer>();
const ASKED = Symbol('upgrade');

/** What came after the headers of a request that asks for a WebSocket. Undefined for any other. */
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
    get(this: IncomingMessage & { [ASKED]: boolean }) {
      return (
        this[ASKED] &&
        (this.method === 'CONNECT' ||
          (this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket'))
      );
    },
    set(this: { [ASKED]: boolean }, value: boolean) {
      this[ASKED] = value;
    },
  });
  server.on('upgrade', (req, duplex, head) => {
    const socket = duplex as Socket;
    const res = new Response(req);
    heads.set(req, head);
    socket.on('error', () => socket.destroy());
    // A handshake that is pipelined behind an unfinished response has nowhere to be answered.
    if ((socket as { _httpMessage?: unknown })._httpMessage) return void socket.destroy();
    res.shouldKeepAlive = false;
    res.assignSocket(socket);
    res.once('finish', () => socket.destroySoon());
    // Node no longer watches this socket, and until the upgrade nothing else reads it.
    socket.on('drain', () => res.emit('drain'));
    socket.once('end', () => socket.listenerCount('data') === 0 && socket.destroy());
    server.emit('request', req, res);
  });
}
