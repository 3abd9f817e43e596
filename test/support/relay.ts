import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { afterTest } from './apps.js';

/** Passes TCP connections on to a port on loopback until the test ends. `cut` breaks those that are open. */
export async function relayTo(port: number) {
  const sockets = new Set<Socket>();
  const relay = { port: 0, target: port, cut: () => sockets.forEach((socket) => socket.destroy()) };
  const server = createServer((client) => {
    const upstream = connect(relay.target, '127.0.0.1');
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket);
      socket
        .on('error', () => undefined)
        .on('close', () => other.destroy())
        .pipe(other);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => {
    server.close();
    relay.cut();
  });
  relay.port = (server.address() as AddressInfo).port;
  return relay;
}
