import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { startServer } from '../../scripts/database-servers.js';
import { afterTest, temporaryFolder } from './apps.js';

type WriteFile = (name: string, content: string) => string;

/** A server that is removed when the test ends. */
export async function serverForTest(
  kind: string,
  prepare?: (port: number, write: WriteFile) => string[],
) {
  const server = await startServer(kind, prepare);
  afterTest(server.remove);
  return { ...server, port: Number(new URL(server.url).port) };
}

/** A relay to a server on loopback. `redirect` sends new connections elsewhere, and `silence` drops what the open ones carry. */
export async function relayTo(url: string) {
  let target = new URL(url);
  const sockets = new Set<Socket>();
  const relay = createServer((client) => {
    const server = connect(Number(target.port), target.hostname);
    client.pipe(server).pipe(client);
    for (const socket of [client, server]) sockets.add(socket.on('error', () => undefined));
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  afterTest(() => [relay.close(), sockets.forEach((socket) => socket.destroy())]);
  return {
    url: Object.assign(new URL(url), { port: (relay.address() as any).port }).href,
    silence: () => sockets.forEach((socket) => socket.unpipe().resume()),
    redirect: (other: string) => void (target = new URL(other)),
  };
}

/** A self-signed certificate for these names, such as `IP:127.0.0.1`, as files and as text. */
export function certificateFor(names: string) {
  const [keyFile, certFile] = ['key.pem', 'cert.pem'].map((name) => join(temporaryFolder(), name));
  const subject = ['-subj', '/CN=test', '-addext', `subjectAltName=${names}`];
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-keyout',
      keyFile,
      '-out',
      certFile,
      ...subject,
    ],
    { stdio: 'ignore' },
  );
  return {
    keyFile,
    certFile,
    key: readFileSync(keyFile, 'utf8'),
    cert: readFileSync(certFile, 'utf8'),
  };
}
