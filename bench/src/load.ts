import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Probe } from './cases.js';

const CONNECTIONS = 50;

export interface Server {
  readonly name: string;
  readonly url: string;
  stop(): void;
}

/** Starts one of `servers/` on core 0. */
export async function startServer(name: string): Promise<Server> {
  const file = fileURLToPath(new URL(`servers/${name}.js`, import.meta.url));
  const child = spawn('taskset', ['-c', '0', process.execPath, file], {
    env: { ...process.env, NODE_ENV: 'production' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [url] = (await Promise.race([
    once(createInterface(child.stdout), 'line'),
    once(child, 'exit'),
  ])) as unknown[];
  if (typeof url !== 'string') throw new Error(`${name} did not start.`);
  return { name, url, stop: () => child.kill() };
}

export async function probe(
  { url }: Server,
  { method, path, body }: Probe,
): Promise<{ status: number; text: string }> {
  const headers = body === undefined ? undefined : { 'content-type': 'application/json' };
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

/** Requests a second, from `wrk` on core 1. Any failed request spoils the run. */
export function measure(
  { name, url }: Server,
  { method, path, body }: Probe,
  seconds: number,
): number {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  const script = join(folder, 'request.lua');
  const withBody = `wrk.headers["Content-Type"] = "application/json"\nwrk.body = [==[${JSON.stringify(body)}]==]`;
  writeFileSync(script, `wrk.method = "${method}"\n${body === undefined ? '' : withBody}`);
  try {
    const args = [
      '-c',
      '1',
      'wrk',
      '-t1',
      `-c${CONNECTIONS}`,
      `-d${seconds}s`,
      '--timeout',
      '10s',
      '-s',
      script,
      url + path,
    ];
    const report = execFileSync('taskset', args, { encoding: 'utf8' });
    if (/Non-2xx|Socket errors/.test(report))
      throw new Error(`${name} failed requests:\n${report}`);
    return Number(/Requests\/sec:\s+([\d.]+)/.exec(report)?.[1]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
