import type { Readable } from 'node:stream';
import type { ByteRange } from './storage.js';

export interface StoredObject {
  readonly size: number;
  readonly modified: Date;
}

/** An object, or with a slash at its end a folder: in a shallow listing, what several keys begin with. */
export type Listed = { readonly key: string } & Partial<StoredObject>;

/** Files go up in parts of this size, a few at a time. 10,000 of them are 160 GB. */
export const PART_SIZE = 16 * 1024 * 1024;
export const ATTEMPTS = 5;

/** What Tenon needs of an object store. Each SDK retries by itself, and its errors pass through. */
export interface Bucket {
  get(key: string, range?: ByteRange): Promise<Readable>;
  head(key: string): Promise<StoredObject>;
  put(key: string, content: Buffer, onlyIfAbsent: boolean): Promise<unknown>;
  upload(key: string, path: string): Promise<unknown>;
  copy(from: string, to: string): Promise<unknown>;
  delete(key: string): Promise<unknown>;
  /** Through all its pages. */
  list(prefix: string, isShallow: boolean): AsyncIterable<Listed>;
  /** What one of its errors means. A missing bucket is neither. */
  meaning(error: unknown): 'absent' | 'taken' | undefined;
  close?(): void;
}
