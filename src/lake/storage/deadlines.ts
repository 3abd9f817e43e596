// Azure's and Google's SDKs wait without end for a server that has gone silent, and Google's also for a body that has broken off.
import { stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { finishesWithin } from '../../core/index.js';
import type { Bucket } from './bucket.js';

const MAX_SILENCE_MS = 20_000;
const REQUEST_TIMEOUT_MS = 60_000;
const COPY_TIMEOUT_MS = 3_600_000;
/** Each of the transfers that share a slow line is expected to reach this rate. */
const SLOWEST_BYTES_PER_MS = 20;
const MAX_TRANSFER_MS = 24 * COPY_TIMEOUT_MS;

const timeoutError = (): Error =>
  Object.assign(new Error('The store has stopped answering.'), { code: 'ECONNRESET' });

async function within<T>(timeoutMs: number, work: Promise<T>): Promise<T> {
  if (await finishesWithin(timeoutMs, work)) return work;
  throw timeoutError();
}

const transferTimeoutMs = (size: number): number =>
  Math.min(MAX_TRANSFER_MS, REQUEST_TIMEOUT_MS + size / SLOWEST_BYTES_PER_MS);

async function* watched(body: Readable): AsyncGenerator<Buffer> {
  const timer = setTimeout(() => body.destroy(timeoutError()), MAX_SILENCE_MS);
  try {
    for await (const chunk of body) {
      timer.refresh();
      yield chunk as Buffer;
    }
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Makes every call to a bucket end in time. A call that takes too long fails as if its connection
 * had been reset.
 */
export const withDeadlines = (bucket: Bucket): Bucket => ({
  ...bucket,
  get: async (key, range) =>
    Readable.from(watched(await within(REQUEST_TIMEOUT_MS, bucket.get(key, range)))),
  head: (key) => within(REQUEST_TIMEOUT_MS, bucket.head(key)),
  put: (key, content, onlyIfAbsent) =>
    within(transferTimeoutMs(content.length), bucket.put(key, content, onlyIfAbsent)),
  upload: async (key, path) =>
    within(transferTimeoutMs((await stat(path)).size), bucket.upload(key, path)),
  copy: (from, to) => within(COPY_TIMEOUT_MS, bucket.copy(from, to)),
  delete: (key) => within(REQUEST_TIMEOUT_MS, bucket.delete(key)),
  async *list(prefix, isShallow) {
    const items = bucket.list(prefix, isShallow)[Symbol.asyncIterator]();
    for (;;) {
      const next = await within(REQUEST_TIMEOUT_MS, items.next());
      if (next.done) return;
      yield next.value;
    }
  },
});
