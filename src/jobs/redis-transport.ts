import type { EventEmitter } from 'node:events';
import type { Job, JobsOptions } from 'bullmq';
import type { Cluster, Redis } from 'ioredis';
import {
  clusterOf,
  finishesWithin,
  hasHashSlots,
  isReadOnlyError,
  optionalPeer,
  type Logger,
} from '../core/index.js';
import { MAX_PRIORITY } from './definitions.js';
import type { Runner } from './runner.js';
import { queuesOf } from './settings.js';
import type { Claim, JobStore } from './store.js';
import type { JobRow } from './tables.js';
import type { Transport } from './transport.js';

/** How long a call of BullMQ is awaited, since BullMQ itself waits for Redis without end. */
const REDIS_WAIT_MS = 2000;
/** How long a message that this worker cannot take is delayed before a worker gets it again. */
const PASS_ON_DELAY_MS = 250;
const WARNING_INTERVAL_MS = 60_000;
/** When `reconnectOnError` returns this, ioredis reconnects and sends the failed command again. */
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
  const seed = new ioredis.Redis(parts.url, {
    maxRetriesPerRequest: null,
    reconnectOnError(error) {
      if (!isReadOnlyError(error)) return false;
      onError(error);
      return RECONNECT_AND_RESEND;
    },
  });
  const watch = (client: EventEmitter): unknown =>
    client.on('error', onError).on('ready', () => store.onWork());
  watch(seed);

  // What kind of server it is shows only once it answers, and the boot does not wait for that.
  let relay: Transport | undefined;
  let isStopping = false;
  const open = async (): Promise<void> => {
    const needsTag = (await hasHashSlots(seed)) && !/\{.+\}/.test(parts.prefix);
    const cluster = await clusterOf(seed, ioredis.Cluster);
    if (cluster) watch(cluster);
    if (isStopping) return cluster?.disconnect();
    if (cluster) seed.disconnect();
    // BullMQ's scripts use several keys at once. Braces put them all into one slot.
    const prefix = needsTag ? `{${parts.prefix}}` : parts.prefix;
    relay = bullmqRelay(
      store,
      runner,
      { ...parts, prefix },
      { bullmq, connection: cluster ?? seed, onError },
    );
    store.onWork();
  };
  seed.once('ready', () => void open().catch(onError));

  return {
    deliver: async () => relay?.deliver(),
    async pause() {
      isStopping = true;
      await relay?.pause();
    },
    async close() {
      isStopping = true;
      await relay?.close();
      seed.disconnect();
    },
  };
}

interface Link {
  readonly bullmq: typeof import('bullmq');
  readonly connection: Redis | Cluster;
  readonly onError: (error: Error) => void;
}

function messageFor({
  id,
  attempts,
  name,
  rank,
}: Pick<JobRow, 'id' | 'attempts' | 'name' | 'rank'>): {
  name: string;
  data: Claim;
  opts: JobsOptions;
} {
  return {
    name,
    data: { id, attempts },
    opts: {
      jobId: `${id}-${attempts}`,
      // BullMQ's priorities start at 1, and the lowest number goes first.
      priority: MAX_PRIORITY + 1 + rank,
      removeOnComplete: true,
      removeOnFail: true,
    },
  };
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
    await message.moveToDelayed(Date.now() + PASS_ON_DELAY_MS, token);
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
  const settleBriefly = async (work: Promise<unknown>[]): Promise<void> => {
    await finishesWithin(REDIS_WAIT_MS, Promise.allSettled(work));
  };

  return {
    async deliver() {
      if (connection.status !== 'ready') return;
      const rows = await store.takeForRelay(names);
      const sending = [...queues].map(([name, queue]) =>
        queue.addBulk(rows.filter((row) => row.queue === name).map(messageFor)),
      );
      await finishesWithin(REDIS_WAIT_MS, Promise.all(sending));
    },
    pause: () => settleBriefly(workers.map((worker) => worker.pause(true))),
    async close() {
      await settleBriefly([
        ...workers.map((worker) => worker.close(connection.status !== 'ready')),
        ...[...queues.values()].map((queue) => queue.close()),
      ]);
      connection.disconnect();
    },
  };
}
