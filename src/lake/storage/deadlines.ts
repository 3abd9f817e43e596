// Azure's and Google's SDKs wait without end for a server that has gone silent, and Google's also for a body that has broken off.
import { stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { finishesWithin } from '../../core/index.js';
import type { Bucket } from './bucket.js';

const LONGEST_SILENCE = 20_000;
const REQUEST = 60_000;
const COPY = 3_600_000;
/** Bytes in a millisecond, for each of the transfers that share a slow line. */
const SLOWEST_RATE = 20;
const LONGEST = 24 * COPY;

const silence = (): Error =>
  Object.assign(new Error('The store has stopped answering.'), { code: 'ECONNRESET' });

async function within<T>(limit: number, work: Promise<T>): Promise<T> {
  if (await finishesWithin(limit, work)) return work;
  throw silence();
}

const timeFor = (size: number): number => Math.min(LONGEST, REQUEST + size / SLOWEST_RATE);

async function* watched(body: Readable): AsyncGenerator<Buffer> {
  const timer = setTimeout(() => body.destroy(silence()), LONGEST_SILENCE);
  try {
    for await (const chunk of body) {
      timer.refresh();
      yield chunk as Buffer;
    }
  } finally {
    clearTimeout(timer);
  }
}

/** Each call then ends, if need be as if its connection had been reset. */
export const withDeadlines = (bucket: Bucket): Bucket => ({
  ...bucket,
  get: async (key, range) => Readable.from(watched(await within(REQUEST, bucket.get(key, range)))),
  head: (key) => within(REQUEST, bucket.head(key)),
  put: (key, content, onlyIfAbsent) =>
    within(timeFor(content.length), bucket.put(key, content, onlyIfAbsent)),
  upload: async (key, path) => within(timeFor((await stat(path)).size), bucket.upload(key, path)),
  copy: (from, to) => within(COPY, bucket.copy(from, to)),
  delete: (key) => within(REQUEST, bucket.delete(key)),
  async *list(prefix, isShallow) {
    const items = bucket.list(prefix, isShallow)[Symbol.asyncIterator]();
    for (let next; !(next = await within(REQUEST, items.next())).done;) yield next.value;
  },
});
