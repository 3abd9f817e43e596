import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BootError, createApp, type App, type AppOptions } from 'tenonjs';
import { clientOf } from './client.js';

const cleanUps: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

/** Runs after the current test, last in first out. */
export function afterTest(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-'));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const inMemory = { url: 'sqlite::memory:', synchronize: true };

/** An app that closes when the test ends. `logs` holds its parsed log lines. */
export async function start(options: AppOptions = {}): Promise<App & { logs: any[] }> {
  const logs: any[] = [];
  const app = await createApp({
    shutdown: { signals: false },
    ...options,
    log: {
      access: false,
      slowQuery: false,
      destination: { write: (line) => logs.push(JSON.parse(line)) },
      ...options.log,
    },
  });
  afterTest(() => app.close().catch(() => undefined));
  return Object.assign(app, { logs });
}

/** An app on a real socket, with a client for it. */
export async function serve(options: AppOptions = {}) {
  const app = await start(options);
  return { app, logs: app.logs, ...clientOf(await app.listen({ port: 0 })) };
}

export async function bootError(options: AppOptions): Promise<BootError> {
  const outcome = await start(options).catch((error) => error);
  if (outcome instanceof BootError) return outcome;
  throw outcome instanceof Error ? outcome : new Error('The app booted.');
}

/** Each problem as "CODE Class member". */
export async function bootProblems(options: AppOptions) {
  const { problems } = await bootError(options);
  return problems.map((problem) =>
    [problem.code, problem.class, problem.member].filter(Boolean).join(' '),
  );
}

export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((done) => (resolve = done));
  return { promise, resolve };
}

/** The deadline only turns a hang into a message. It comes before the test's own. */
export async function until(condition: () => unknown) {
  const deadline = performance.now() + 240_000;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`Never true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
