import { finishesWithin, type Logger } from '../core/index.js';
import { Loop } from './loop.js';
import { redisTransport } from './redis-transport.js';
import type { Runner } from './runner.js';
import type { Schedules } from './schedules.js';
import { concurrencyOf, timesOf, workedQueues, type JobSettings } from './settings.js';
import type { JobStore } from './store.js';
import { embeddedTransport } from './transport.js';

const PRUNE_INTERVAL = 60_000;
const LAST_QUERY = 2000;

export interface WorkerParts {
  readonly store: JobStore;
  readonly schedules: Schedules;
  readonly runner: Runner;
  readonly logger: Logger;
}

/** Starts this process's part in running jobs, and gives the function that ends it within a time. */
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
  const tidy = async (): Promise<void> => {
    for (const jobId of await store.recover()) {
      logger.warn({ jobId }, "A job's worker went silent, so it was taken back");
    }
    await schedules.fire();
  };
  const pruning: Loop | false =
    slots.size > 0 &&
    new Loop(
      async () => (await store.prune()) && pruning && pruning.wake(),
      Math.max(pollInterval, Math.min(retention, PRUNE_INTERVAL)),
      logger,
    );
  const loops = pruning ? [delivery, pruning, new Loop(tidy, pollInterval, logger)] : [delivery];
  store.onWork = () => delivery.wake();

  return async (timeout) => {
    await finishesWithin(
      LAST_QUERY,
      Promise.all([...loops.map((loop) => loop.stop()), transport.pause()]),
    );
    await runner.drain(timeout);
    await transport.close();
  };
}
