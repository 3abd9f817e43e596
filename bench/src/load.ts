import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Probe } from './cases.js';

export interface Server {
  readonly name: string;
  readonly url: string;
  /** From the start of the process until it listened. */
  readonly bootMs: number;
  /** Its resident memory now, in MB. */
  rss(): number;
  stop(): Promise<unknown>;
}

/** Starts a program on core 0, and takes the first URL that it prints. */
export async function startProgram(
  name: string,
  command: readonly string[],
  env: object = {},
  /** For a program that does not print it. */
  address?: string,
): Promise<Server> {
  const start = performance.now();
  const child = spawn('taskset', ['-c', '0', ...command], {
    env: { ...process.env, NODE_ENV: 'production', DATABASE_URL: undefined, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(child, 'exit');
  const url = await new Promise<string>((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => {
      const [found] = /http:\/\/[\d.:]+/.exec(line) ?? [];
      if (found) resolve(found);
    });
    const ask = (url: string): void =>
      void fetch(url).then(
        () => resolve(url),
        () => setTimeout(ask, 200, url).unref(),
      );
    if (address) ask(address);
    void ended.then(() => reject(new Error(`${name} did not start.`)));
  });
  const status = (): string => readFileSync(`/proc/${String(child.pid)}/status`, 'utf8');
  return {
    name,
    url,
    bootMs: performance.now() - start,
    rss: () => Number(/VmRSS:\s+(\d+)/.exec(status())?.[1]) / 1024,
    stop: () => (child.kill('SIGKILL'), ended),
  };
}

export const compiled = (path: string): string =>
  fileURLToPath(new URL(`${path}.js`, import.meta.url));

/** `nest-fastify` is `servers/nest.js` with the argument `fastify`. */
export function startServer(name: string, env?: object): Promise<Server> {
  const [file = '', ...args] = name.startsWith('nest-') ? name.split('-') : [name];
  return startProgram(name, [process.execPath, compiled(`servers/${file}`), ...args], env);
}

export async function withServers<T>(
  starting: readonly (() => Promise<Server>)[],
  work: (servers: Server[]) => Promise<T> | T,
): Promise<T> {
  const servers: Server[] = [];
  try {
    for (const start of starting) servers.push(await start());
    return await work(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

const headersOf = ({ headers, body }: Probe): Record<string, string> => ({
  ...headers,
  ...(body !== undefined && { 'content-type': 'application/json' }),
});

export async function probe(
  { url }: Server,
  request: Probe,
): Promise<{ status: number; text: string }> {
  const { method, path, body } = request;
  const headers = { ...headersOf(request), connection: 'close' };
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

export interface Sample {
  readonly rate: number;
  readonly p99: number;
  readonly rss: number;
}

/** One run of `wrk` on core 1. Any failed request spoils it. */
export function measure(server: Server, request: Probe, seconds: number, connections = 50): Sample {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  const script = join(folder, 'request.lua');
  const lines = [
    `wrk.method = "${request.method}"`,
    ...Object.entries(headersOf(request)).map(
      ([name, value]) => `wrk.headers["${name}"] = "${value}"`,
    ),
    request.body === undefined ? '' : `wrk.body = [==[${JSON.stringify(request.body)}]==]`,
    'function done(_, latency) print("p99 " .. latency:percentile(99)) end',
  ];
  writeFileSync(script, lines.join('\n'));
  try {
    const wrk = `wrk -t1 -c${connections} -d${seconds}s --timeout 10s -s`.split(' ');
    const report = execFileSync('taskset', ['-c', '1', ...wrk, script, server.url + request.path], {
      encoding: 'utf8',
    });
    if (/Non-2xx|Socket errors/.test(report)) {
      throw new Error(`${server.name} failed requests:\n${report}`);
    }
    return {
      rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(report)?.[1]),
      p99: Number(/p99 (\d+)/.exec(report)?.[1]) / 1000,
      rss: server.rss(),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
