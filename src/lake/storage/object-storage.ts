import { createWriteStream } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { BootError, messageOf, TenonError, type Warnings } from '../../core/index.js';
import { ATTEMPTS, type Bucket, type Listed } from './bucket.js';
import { fewAtOnce } from './few-at-once.js';
import { RequestFailure, STAGING, type Storage, type StoredFile } from './storage.js';

/** The most that S3 copies in one request. */
const LARGEST_COPY = 5 * 1024 ** 3;
/** How the SDKs name a body that breaks off. */
const CUT = /ECONNRESET|PREMATURE_CLOSE|CONTENT_DOWNLOAD_MISMATCH|AbortError/;

/** An SDK's error holds its request, with the credentials, so only its words are kept. */
function failure(location: string, error: unknown): Error {
  if (error instanceof BootError || error instanceof TenonError) return error;
  const { name, code } = error as NodeJS.ErrnoException;
  const words = (messageOf(error).split('\n')[0] || `${name} ${code ?? ''}`)
    .replace(/\?\S+=\S+/g, '?…')
    .slice(0, 400);
  // Each SDK has its own place for the status.
  const { $metadata, statusCode } = error as {
    $metadata?: { httpStatusCode?: number };
    statusCode?: number;
  };
  return new RequestFailure(
    `${location} cannot be reached: ${words}`,
    'Check that the bucket exists, its endpoint, and the credentials in the environment.',
    $metadata?.httpStatusCode ?? statusCode ?? (Number(code) || 0),
  );
}

/** Listings have milliseconds where single objects have none. */
const timeOf = (modified: Date | undefined): number =>
  Math.floor((modified?.getTime() ?? 0) / 1000) * 1000;

/** The storage of one bucket, whose locations all begin with `root`. */
export function objectStorage(
  root: string,
  open: () => Promise<Bucket>,
  scratch: string,
  logger: Warnings | undefined,
): Storage {
  const keyOf = (location: string): string => location.slice(root.length + 1);
  /** Undefined if the error has the meaning that is expected. */
  async function ask<T>(
    location: string,
    expected: 'absent' | 'taken' | undefined,
    work: (bucket: Bucket, key: string) => Promise<T>,
  ): Promise<T | undefined> {
    let bucket: Bucket | undefined;
    // The SDKs retry a request, and not a body that breaks off.
    for (let attempt = 1; ; attempt++) {
      try {
        return await work((bucket = await open()), keyOf(location));
      } catch (error) {
        if (expected && bucket?.meaning(error) === expected) return undefined;
        const { name, code = name } = error as NodeJS.ErrnoException;
        if (!CUT.test(code) || attempt === 3) throw failure(location, error);
      }
    }
  }
  const listing = async (folder: string, isShallow: boolean): Promise<Listed[]> =>
    (await ask(folder, undefined, async (bucket, key) => {
      const prefix = key && `${key}/`;
      const found = [] as Listed[];
      for await (const item of bucket.list(prefix, isShallow)) {
        found.push({ ...item, key: item.key.slice(prefix.length) });
      }
      return found;
    })) ?? [];
  const drop = (location: string): Promise<unknown> =>
    ask(location, 'absent', (bucket, key) => bucket.delete(key));

  const putNew = (location: string, bytes: Buffer): Promise<boolean | undefined> =>
    ask(location, 'taken', (bucket, key) => bucket.put(key, bytes, true).then(() => true));
  let isChecked = false;
  /** Repeats a write that has just been made, which changes nothing if it is taken again. */
  async function checkCondition(location: string, bytes: Buffer): Promise<void> {
    if (isChecked) return;
    isChecked = true;
    if (await putNew(location, bytes).catch(() => false)) {
      logger?.warn(
        `${root} ignores the condition of a write. Two writers of one table can lose a commit there.`,
      );
    }
  }

  const storage: Storage = {
    read: (location, range) =>
      ask(location, 'absent', async (bucket, key) => buffer(await bucket.get(key, range))),

    async write(location, content) {
      await ask(location, undefined, (bucket, key) => bucket.put(key, Buffer.from(content), false));
    },

    async create(location, content) {
      const bytes = Buffer.from(content);
      for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
        if (await putNew(location, bytes)) {
          await checkCondition(location, bytes);
          return true;
        }
        // If the answer to a first try was lost, the retry has met that very write. If nothing is there, a rival has failed.
        const there = await storage.read(location);
        if (there) return there.equals(bytes);
        await sleep(Math.random() * 200 * attempt);
      }
      throw failure(location, new Error('The store says that it is taken, and has nothing there.'));
    },

    list: async (folder) => [
      ...new Set(
        (await listing(folder, true)).map(({ key }) => key.replace(/\/$/, '')).filter(Boolean),
      ),
    ],

    walk: async (folder, depth = Infinity) =>
      (await listing(folder, depth === 1))
        .filter(({ key }) => !/(^|\/)$/.test(key) && key.split('/').length <= depth)
        .map(({ key, size = 0, modified }): StoredFile => ({
          path: key,
          size,
          modified: timeOf(modified),
        })),

    async stat(location) {
      const found =
        location === root
          ? undefined
          : await ask(location, 'absent', (bucket, key) => bucket.head(key));
      return found && { size: found.size, modified: timeOf(found.modified) };
    },

    async move(from, to) {
      if (((await storage.stat(from))?.size ?? 0) <= LARGEST_COPY) {
        await ask(from, undefined, (bucket, key) => bucket.copy(key, keyOf(to)));
      } else {
        await carry(storage, from, storage, to);
      }
      await drop(from);
    },

    prune: () => Promise.resolve(),

    async remove(location) {
      const inside = (await listing(location, false)).map(({ key }) => `${location}/${key}`);
      await fewAtOnce(
        inside.filter((each) => !each.endsWith('/')),
        drop,
      );
      // ADLS has real folders, which must be empty to go.
      for (const folder of inside
        .filter((each) => each.endsWith('/'))
        .sort()
        .reverse()) {
        await drop(folder);
      }
      await drop(location);
    },

    download: (location, path) =>
      ask(location, undefined, async (bucket, key) =>
        pipeline(await bucket.get(key), createWriteStream(path)),
      ),

    async stage(_, work) {
      await mkdir(scratch, { recursive: true });
      const staging = await mkdtemp(join(scratch, STAGING));
      return work(staging).finally(() => rm(staging, { recursive: true, force: true }));
    },

    async publish(staged, location) {
      await ask(location, undefined, (bucket, key) => bucket.upload(key, staged));
    },
  };
  return storage;
}

/** Copies a file by way of the local disk. */
export const carry = (source: Storage, from: string, target: Storage, to: string): Promise<void> =>
  target.stage(to.slice(0, to.lastIndexOf('/')), async (staging) => {
    await source.download(from, join(staging, 'file.tmp'));
    await target.publish(join(staging, 'file.tmp'), to);
  });
