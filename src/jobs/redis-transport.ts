import type { EventEmitter } from 'node:events';
import type { Job } from 'bullmq';
import type { Cluster, Redis } from 'ioredis';
import {
  clusterOf,
  finishesWithin,
  hasHashSlots,
  isReadOnlyError,
  optionalPeer,
  type Logger,
} from '../core/index.js';
import type { Runner } from './runner.js';
import { queuesOf } from './settings.js';
import type { Claim, JobStore } from './store.js';
import type { Transport } from './transport.js';

/** BullMQ waits for Redis without end. */
const PATIENCE = 2000;
const PASS_ON = 250;
const WARNING_INTERVAL_MS = 60_000;
/** What ioredis takes from `reconnectOnError` to mean that. */
const RECONNECT_AND_RESEND = 2;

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
  parts: RedisParts,
): Promise<Transport> {
  const ioredis = await optionalPeer('ioredis', 'Jobs through Redis', () => import('ioredis'));
  const bullmq = await optionalPeer('bullmq', 'Jobs through Redis', () => import('bullmq'));
  let warnedAt = -Infinity;
  const onError = ({ message }: Error): void => {
    if (performance.now() - warnedAt < WARNING_INTERVAL_MS) return;
    warnedAt = performance.now();
    parts.logger.warn(`Redis cannot be reached, so jobs wait in the database: ${message}`);
  };
  const first = new ioredis.Redis(parts.url, {
    maxRetriesPerRequest: null,
    reconnectOnError(error) {
      if (!isReadOnlyError(error)) return false;
      onError(error);
      return RECONNECT_AND_RESEND;
    },
  });
  const watch = (client: EventEmitter): unknown =>
    client.on('error', onError).on('ready', () => store.onWork());
  watch(first);

  // What kind of server it is shows only once it answers, and the boot does not wait for that.
  let relay: Transport | undefined;
  let isStopping = false;
  const open = async (): Promise<void> => {
    const needsTag = (await hasHashSlots(first)) && !/\{.+\}/.test(parts.prefix);
    const cluster = await clusterOf(first, ioredis.Cluster);
    if (cluster) watch(cluster);
    if (isStopping) return cluster?.disconnect();
    if (cluster) first.disconnect();
    // BullMQ's scripts use several keys at once. Braces put them all into one slot.
    const prefix = needsTag ? `{${parts.prefix}}` : parts.prefix;
    relay = bullmqRelay(
      store,
      runner,
      { ...parts, prefix },
      { bullmq, connection: cluster ?? first, onError },
    );
    store.onWork();
  };
  first.once('ready', () => void open().catch(onError));

  return {
    deliver: async () => relay?.deliver(),
    async pause() {
      isStopping = true;
      await relay?.pause();
    },
    async close() {
      isStopping = true;
      await relay?.close();
      first.disconnect();
    },
  };
}

interface Link {
  readonly bullmq: typeof import('bullmq');
  readonly connection: Redis | Cluster;
  readonly onError: (error: Error) => void;
}

function bullmqRelay(
  store: JobStore,
  runner: Runner,
  { prefix, lease, slots }: RedisParts,
  { bullmq: { DelayedError, Queue, Worker }, connection, onError }: Link,
): Transport {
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
