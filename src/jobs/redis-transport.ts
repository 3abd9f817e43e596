import type { Job } from 'bullmq';
import { finishesWithin, optionalPeer, type Logger } from '../core/index.js';
import type { Runner } from './runner.js';
import { queuesOf } from './settings.js';
import type { Claim, JobStore } from './store.js';
import type { Transport } from './transport.js';

/** BullMQ waits for Redis without end. */
const PATIENCE = 2000;
const PASS_ON = 250;

export interface RedisParts {
  readonly url: string;
  readonly prefix: string;
  readonly lease: number;
  readonly slots: ReadonlyMap<string, number>;
  readonly logger: Logger;
}

/** Redis carries only ids. What it loses is sent again, and what it repeats fails its claim. */
export async function redisTransport(
  store: JobStore,
  runner: Runner,
  { url, prefix, lease, slots, logger }: RedisParts,
): Promise<Transport> {
  const { Redis } = await optionalPeer('ioredis', 'Jobs through Redis', () => import('ioredis'));
  const { DelayedError, Queue, Worker } = await optionalPeer(
    'bullmq',
    'Jobs through Redis',
    () => import('bullmq'),
  );
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  let isDown = false;
  const onError = ({ message }: Error): void => {
    if (!isDown) logger.warn(`Redis cannot be reached, so jobs wait in the database: ${message}`);
    isDown = true;
  };
  connection.on('error', onError).on('ready', () => {
    isDown = false;
    store.onWork();
  });
  const names = queuesOf(store.definitions);
  const queues = new Map(
    names.map((name) => [
      name,
      new Queue<Claim>(name, { connection, prefix }).on('error', onError),
    ]),
  );
  const take = async (message: Job<Claim>, token?: string): Promise<unknown> => {
    if (!runner.isClosed && store.definitions.has(message.name)) return runner.run(message.data);
    // It is for another worker: this one is shutting down, or is of a version without that job.
    await message.moveToDelayed(Date.now() + PASS_ON, token);
    throw new DelayedError();
  };
  const workers = [...slots].map(([name, concurrency]) =>
    new Worker<Claim>(name, take, {
      connection,
      prefix,
      concurrency,
      lockDuration: lease,
      stalledInterval: lease,
    }).on('error', onError),
  );
  const patiently = async (work: Promise<unknown>[]): Promise<void> => {
    await finishesWithin(PATIENCE, Promise.allSettled(work));
  };

  return {
    async deliver() {
      if (connection.status !== 'ready') return;
      const rows = await store.takeForRelay(names);
      const sending = [...queues].map(([name, queue]) =>
        queue.addBulk(
          rows
            .filter((row) => row.queue === name)
            .map(({ id, attempts, name: job, rank }) => ({
              name: job,
              data: { id, attempts },
              // In BullMQ the lowest number goes first.
              opts: {
                jobId: `${id}-${attempts}`,
                priority: 1001 + rank,
                removeOnComplete: true,
                removeOnFail: true,
              },
            })),
        ),
      );
      await finishesWithin(PATIENCE, Promise.all(sending));
    },
    pause: () => patiently(workers.map((worker) => worker.pause(true))),
    async close() {
      await patiently([
        ...workers.map((worker) => worker.close(connection.status !== 'ready')),
        ...[...queues.values()].map((queue) => queue.close()),
      ]);
      connection.disconnect();
    },
  };
}
