import cluster, { type Worker } from 'node:cluster';
import { EXIT_STATUS } from '../command-error.js';
import { COMMAND_FILE } from '../packages.js';
import { exit, warn } from '../terminal.js';
import { childVariables, describeExit, onStopSignal } from './supervision.js';

const FIRST_RESTART_DELAY_MS = 100;
const MAX_RESTART_DELAY_MS = 30_000;
/** A worker that has lasted this long is replaced at once. */
const STABLE_AFTER_MS = 10_000;

/** The delay doubles for each worker in a row that dies early. */
function restartDelay(uptimeMs: number, lastDelayMs: number): number {
  if (uptimeMs > STABLE_AFTER_MS) return 0;
  return lastDelayMs === 0
    ? FIRST_RESTART_DELAY_MS
    : Math.min(lastDelayMs * 2, MAX_RESTART_DELAY_MS);
}

/**
 * Keeps `count` workers serving until a signal. The first worker boots alone, so that a boot error
 * is printed once.
 */
export function superviseWorkers(count: number): Promise<never> {
  cluster.setupPrimary({ exec: COMMAND_FILE });
  const variables = childVariables();
  const workers = new Set<Worker>();
  let hasServed = false;
  let isStopping = false;
  let status: number = EXIT_STATUS.ok;

  const fork = (lastDelayMs: number): void => {
    if (isStopping) return;
    const worker = cluster.fork(variables);
    const startedAt = Date.now();
    workers.add(worker);
    // A message to a worker that has just died fails, and its exit follows.
    worker.on('error', () => undefined);
    worker.once('listening', () => {
      if (hasServed) return;
      hasServed = true;
      for (let started = 1; started < count; started++) fork(0);
    });
    worker.once('exit', (code: number | null, signal: string | null) => {
      workers.delete(worker);
      if (isStopping || !hasServed) {
        if (code || signal === 'SIGKILL' || !isStopping) status = EXIT_STATUS.failed;
        if (workers.size === 0) void exit(status);
        return;
      }
      const delayMs = restartDelay(Date.now() - startedAt, lastDelayMs);
      warn(
        `Worker ${String(worker.process.pid)} ${describeExit(code, signal)}. Another starts in ${delayMs} ms.`,
      );
      setTimeout(() => fork(delayMs), delayMs);
    });
  };

  onStopSignal(() => {
    isStopping = true;
    if (workers.size === 0) void exit(status);
    // `worker.kill()` would first cut the channel. A terminal has sent its SIGINT to the workers
    // too.
    for (const worker of workers) worker.process.kill('SIGTERM');
  });
  fork(0);
  return new Promise(() => undefined);
}
