import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { afterTest, temporaryFolder } from '../support/apps.js';
import { project } from '../support/processes.js';

/** The runs that docs/reliability.md reports. Without it, each is cut down for CI. */
export const isFullRun = Boolean(process.env.TENON_FULL_RUN);
export const LOAD_TEST_TIMEOUT_MS = isFullRun ? 1_800_000 : 300_000;
export const report = (line: string) => isFullRun && process.stderr.write(`${line}\n`);

/** Past its heap limit, Node ends the process. */
export async function service(settings: object = {}) {
  const running = project({
    'src/service.ts': readFileSync(new URL('service.ts', import.meta.url)),
    'config/app.json': JSON.stringify({
      database: { url: 'sqlite:./notes.db', synchronize: true },
      log: { level: 'fatal' },
      ...settings,
    }),
  }).run({ NODE_OPTIONS: '--max-old-space-size=128 --expose-gc', TMPDIR: temporaryFolder() });
  return { ...running, ...(await running.listening()) };
}

/** Gives the status of each request, or the code of its network error. */
export function keptAlive(url: string) {
  const agent = new Agent({ keepAlive: true });
  afterTest(() => agent.destroy());
  const send = (path: string, body?: object) =>
    new Promise<number | string>((resolve) => {
      const fail = (error: any) => resolve(error.code);
      const options = body && { method: 'POST', headers: { 'content-type': 'application/json' } };
      request(url + path, { agent, ...options }, (response) =>
        response
          .on('end', () => resolve(response.statusCode!))
          .on('error', fail)
          .resume(),
      )
        .on('error', fail)
        .end(body && JSON.stringify(body));
    });
  return { send, close: () => agent.destroy() };
}

export function inParallel<T>(count: number, work: (index: number) => Promise<T>) {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}

export function tally(outcomes: unknown[]) {
  const counts: Record<string, number> = {};
  for (const outcome of outcomes) counts[String(outcome)] = (counts[String(outcome)] ?? 0) + 1;
  return counts;
}

export const head = (line: string, headers: object = {}) =>
  [
    `${line} HTTP/1.1`,
    'host: localhost',
    ...Object.entries(headers).map((pair) => pair.join(': ')),
    '\r\n',
  ].join('\r\n');

export const MULTIPART = 'multipart/form-data; boundary=edge';
export const FILE_PART =
  '--edge\r\ncontent-disposition: form-data; name="file"; filename="a.bin"\r\n\r\n';

/** Sends exactly these bytes. `status` is that of the first response, or "closed" if none comes. */
export function raw(url: string, ...parts: (string | Buffer)[]) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
  const sent = new Promise((resolve) => {
    for (const part of parts) socket.write(part);
    socket.write('', resolve);
  });
  const status = new Promise((resolve) =>
    socket
      .once('data', (chunk) => resolve(Number(chunk.toString('latin1', 9, 12))))
      .once('close', () => resolve('closed')),
  );
  return { socket, sent, status };
}
