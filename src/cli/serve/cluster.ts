import cluster, { type Worker } from 'node:cluster';
import { EXIT } from '../command-error.js';
import { COMMAND_FILE } from '../packages.js';
import { exit, warn } from '../terminal.js';
import { childVariables, describeExit, onStopSignal } from './supervision.js';

const FIRST_DELAY = 100;
const LONGEST_DELAY = 30_000;
/** A worker that has lasted this long is replaced at once. */
const STABLE_AFTER = 10_000;

/** Keeps `count` workers serving until a signal. The first boots alone, so that a mistake is printed once. */
export function superviseWorkers(count: number): Promise<never> {
  cluster.setupPrimary({ exec: COMMAND_FILE });
  const variables = childVariables();
  const workers = new Set<Worker>();
  let hasServed = false;
  let isStopping = false;
  let status: number = EXIT.ok;

  const fork = (delay: number): void => {
    if (isStopping) return;
    const worker = cluster.fork(variables);
    const bornAt = Date.now();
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
        if (code || signal === 'SIGKILL' || !isStopping) status = EXIT.failed;
        if (workers.size === 0) void exit(status);
        return;
      }
      const wait =
        Date.now() - bornAt > STABLE_AFTER ? 0 : Math.min(delay * 2 || FIRST_DELAY, LONGEST_DELAY);
      warn(
        `Worker ${String(worker.process.pid)} ${describeExit(code, signal)}. Another starts in ${wait} ms.`,
      );
      setTimeout(() => fork(wait), wait);
    });
  };

  onStopSignal(() => {
    isStopping = true;
    if (workers.size === 0) void exit(status);
    // Not `worker.kill()`, which first cuts the channel. A terminal has sent its SIGINT to them too.
    for (const worker of workers) worker.process.kill('SIGTERM');
  });
  fork(0);
  return new Promise(() => undefined);
}
