import { finishesWithin, type Logger } from '../core/index.js';
import { Loop } from './loop.js';
import { redisTransport } from './redis-transport.js';
import type { Runner } from './runner.js';
import type { Schedules } from './schedules.js';
import { concurrencyOf, timesOf, workedQueues, type JobSettings } from './settings.js';
import type { JobStore } from './store.js';
import { embeddedTransport } from './transport.js';

const PRUNE_INTERVAL_MS = 60_000;
/** How long a shutdown waits for the queries that the loops have under way. */
const LAST_QUERY_WAIT_MS = 2000;

export interface WorkerParts {
  readonly store: JobStore;
  readonly schedules: Schedules;
  readonly runner: Runner;
  readonly logger: Logger;
}

/** Deletes old jobs, and goes on at once while there may be more. */
function startPruning(store: JobStore, pause: number, logger: Logger): Loop {
  const prune = async (): Promise<void> => {
    if (await store.prune()) loop.wake();
  };
  const loop = new Loop(prune, pause, logger);
  return loop;
}

/** Starts this process's part in running jobs, and returns the function that stops it within a time limit. */
export async function startWorker(
  settings: JobSettings,
  { store, schedules, runner, logger }: WorkerParts,
): Promise<(timeout: number) => Promise<void>> {
  const { redis: url, prefix = 'tenon' } = settings;
  const { pollInterval, lease, retention } = timesOf(settings);
  const queues = workedQueues(settings, store.definitions);
  const slots = new Map(queues.map((queue) => [queue, concurrencyOf(settings, queue)]));
  await store.requeue();
  await schedules.declare();
  const transport =
    url === undefined
      ? embeddedTransport(store, runner, slots)
      : await redisTransport(store, runner, { url, prefix, lease, slots, logger });

  const delivery = new Loop(() => transport.deliver(), pollInterval, logger);
  const recoverAndSchedule = async (): Promise<void> => {
    for (const jobId of await store.recover()) {
      logger.warn({ jobId }, "A job's worker went silent, so it was taken back");
    }
    await schedules.fire();
  };
  const loops = [delivery];
  if (slots.size > 0) {
    const prunePause = Math.max(pollInterval, Math.min(retention, PRUNE_INTERVAL_MS));
    loops.push(
      startPruning(store, prunePause, logger),
      new Loop(recoverAndSchedule, pollInterval, logger),
    );
  }
  store.onWork = () => delivery.wake();

  return async (timeout) => {
    await finishesWithin(
      LAST_QUERY_WAIT_MS,
      Promise.all([...loops.map((loop) => loop.stop()), transport.pause()]),
    );
    await runner.drain(timeout);
    await transport.close();
  };
}
