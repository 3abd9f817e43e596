import { createWriteStream } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { BootError, messageOf, TenonError, type Warnings } from '../../core/index.js';
import { MAX_ATTEMPTS, type Bucket, type Listed } from './bucket.js';
import { mapConcurrently } from './map-concurrently.js';
import {
  parentOf,
  RequestFailure,
  STAGING_PREFIX,
  type ByteRange,
  type Storage,
  type StoredFile,
} from './storage.js';

/** S3 copies no more than this in one request. */
const MAX_COPY_BYTES = 5 * 1024 ** 3;
/** Matches the names that the SDKs give to a body that breaks off. */
const BROKEN_BODY = /ECONNRESET|PREMATURE_CLOSE|CONTENT_DOWNLOAD_MISMATCH|AbortError/;
const MAX_BODY_ATTEMPTS = 3;

/** An SDK's error holds its request, with the credentials, so only its message is kept. */
function failure(location: string, error: unknown): Error {
  if (error instanceof BootError || error instanceof TenonError) return error;
  const { name, code } = error as NodeJS.ErrnoException;
  const reason = (messageOf(error).split('\n')[0] || `${name} ${code ?? ''}`)
    .replace(/\?\S+=\S+/g, '?…')
    .slice(0, 400);
  // Each SDK has its own place for the status.
  const { $metadata, statusCode } = error as {
    $metadata?: { httpStatusCode?: number };
    statusCode?: number;
  };
  return new RequestFailure(
    `${location} cannot be reached: ${reason}`,
    'Check that the bucket exists, its endpoint, and the credentials in the environment.',
    $metadata?.httpStatusCode ?? statusCode ?? (Number(code) || 0),
  );
}

/** Rounds down to whole seconds, since listings have milliseconds and single objects do not. */
const wholeSecondsOf = (modified: Date | undefined): number =>
  Math.floor((modified?.getTime() ?? 0) / 1000) * 1000;

/** The storage of one bucket, whose locations all begin with `root`. */
export class ObjectStorage implements Storage {
  #hasCheckedConditionalWrites = false;

  constructor(
    private readonly root: string,
    private readonly open: () => Promise<Bucket>,
    private readonly scratch: string,
    private readonly logger: Warnings | undefined,
  ) {}

  read(location: string, range?: ByteRange): Promise<Buffer | undefined> {
    return this.#request(location, 'absent', async (bucket, key) =>
      buffer(await bucket.get(key, range)),
    );
  }

  async write(location: string, content: string | Buffer): Promise<void> {
    await this.#request(location, undefined, (bucket, key) =>
      bucket.put(key, Buffer.from(content), false),
    );
  }

  async create(location: string, content: string): Promise<boolean> {
    const bytes = Buffer.from(content);
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      if (await this.#putIfAbsent(location, bytes)) {
        await this.#checkConditionalWrites(location, bytes);
        return true;
      }
      // If the answer to a first try was lost, the retry has met that very write. If nothing is there, a rival has failed.
      const existing = await this.read(location);
      if (existing) return existing.equals(bytes);
      await sleep(Math.random() * 200 * attempt);
    }
    throw failure(location, new Error('The store says that it is taken, and has nothing there.'));
  }

  async list(folder: string): Promise<string[]> {
    const items = await this.#listing(folder, true);
    const names = items.map(({ key }) => key.replace(/\/$/, '')).filter(Boolean);
    return [...new Set(names)];
  }

  async walk(folder: string, depth = Infinity): Promise<StoredFile[]> {
    const items = await this.#listing(folder, depth === 1);
    return items
      .filter(({ key }) => key !== '' && !key.endsWith('/') && key.split('/').length <= depth)
      .map(({ key, size = 0, modified }) => ({
        path: key,
        size,
        modified: wholeSecondsOf(modified),
      }));
  }

  async stat(location: string): Promise<Omit<StoredFile, 'path'> | undefined> {
    if (location === this.root) return undefined;
    const found = await this.#request(location, 'absent', (bucket, key) => bucket.head(key));
    return found && { size: found.size, modified: wholeSecondsOf(found.modified) };
  }

  async move(from: string, to: string): Promise<void> {
    const size = (await this.stat(from))?.size ?? 0;
    if (size <= MAX_COPY_BYTES) {
      await this.#request(from, undefined, (bucket, key) => bucket.copy(key, this.#keyOf(to)));
    } else {
      await copyThroughDisk(this, from, this, to);
    }
    await this.#delete(from);
  }

  prune(): Promise<void> {
    return Promise.resolve();
  }

  async remove(location: string): Promise<void> {
    const inside = (await this.#listing(location, false)).map(({ key }) => `${location}/${key}`);
    const files = inside.filter((path) => !path.endsWith('/'));
    const folders = inside.filter((path) => path.endsWith('/'));
    await mapConcurrently(files, (file) => this.#delete(file));
    // ADLS has real folders, which must be empty to be deleted, so the deepest go first.
    for (const folder of folders.sort().reverse()) await this.#delete(folder);
    await this.#delete(location);
  }

  download(location: string, path: string): Promise<void> {
    return this.#request(location, undefined, async (bucket, key) =>
      pipeline(await bucket.get(key), createWriteStream(path)),
    );
  }

  async stage<T>(_folder: string, work: (staging: string) => Promise<T>): Promise<T> {
    await mkdir(this.scratch, { recursive: true });
    const staging = await mkdtemp(join(this.scratch, STAGING_PREFIX));
    return work(staging).finally(() => rm(staging, { recursive: true, force: true }));
  }

  async publish(staged: string, location: string): Promise<void> {
    await this.#request(location, undefined, (bucket, key) => bucket.upload(key, staged));
  }

  #keyOf(location: string): string {
    return location.slice(this.root.length + 1);
  }

  /** Runs `work` on the bucket, and resolves to undefined if it fails in the way that is `expected`. */
  async #request<T>(
    location: string,
    expected: 'absent' | 'taken' | undefined,
    work: (bucket: Bucket, key: string) => Promise<T>,
  ): Promise<T | undefined> {
    let bucket: Bucket | undefined;
    // The SDKs retry a request, but not a body that breaks off.
    for (let attempt = 1; ; attempt++) {
      try {
        bucket = await this.open();
        return await work(bucket, this.#keyOf(location));
      } catch (error) {
        if (expected && bucket?.classifyError(error) === expected) return undefined;
        const { name, code = name } = error as NodeJS.ErrnoException;
        if (!BROKEN_BODY.test(code) || attempt === MAX_BODY_ATTEMPTS) {
          throw failure(location, error);
        }
      }
    }
  }

  /** Lists what is in a folder, with keys that are relative to it. */
  async #listing(folder: string, isShallow: boolean): Promise<Listed[]> {
    const items = await this.#request(folder, undefined, async (bucket, key) => {
      const prefix = key && `${key}/`;
      const found: Listed[] = [];
      for await (const item of bucket.list(prefix, isShallow)) {
        found.push({ ...item, key: item.key.slice(prefix.length) });
      }
      return found;
    });
    return items ?? [];
  }

  #delete(location: string): Promise<unknown> {
    return this.#request(location, 'absent', (bucket, key) => bucket.delete(key));
  }

  #putIfAbsent(location: string, bytes: Buffer): Promise<boolean | undefined> {
    return this.#request(location, 'taken', (bucket, key) =>
      bucket.put(key, bytes, true).then(() => true),
    );
  }

  /** Warns if the store ignores a write's condition. It finds out once, by repeating a write that was just made, which changes nothing. */
  async #checkConditionalWrites(location: string, bytes: Buffer): Promise<void> {
    if (this.#hasCheckedConditionalWrites) return;
    this.#hasCheckedConditionalWrites = true;
    if (await this.#putIfAbsent(location, bytes).catch(() => false)) {
      this.logger?.warn(
        `${this.root} ignores the condition of a write. Two writers of one table can lose a commit there.`,
      );
    }
  }
}

/** Copies a file by way of the local disk. */
export const copyThroughDisk = (
  source: Storage,
  from: string,
  target: Storage,
  to: string,
): Promise<void> =>
  target.stage(parentOf(to), async (staging) => {
    await source.download(from, join(staging, 'file.tmp'));
    await target.publish(join(staging, 'file.tmp'), to);
  });
