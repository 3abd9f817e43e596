import type { Readable } from 'node:stream';
import type { ByteRange } from './storage.js';

export interface StoredObject {
  readonly size: number;
  readonly modified: Date;
}

/**
 * An entry of a listing. A key that ends in a slash is a folder, which in a shallow listing is a
 * prefix of several keys.
 */
export type Listed = { readonly key: string } & Partial<StoredObject>;

/** Files go up in parts of this size, a few at a time. 10,000 of them are 160 GB. */
export const PART_BYTES = 16 * 1024 * 1024;
export const MAX_ATTEMPTS = 5;

/** What Tenon needs of an object store. Each SDK retries by itself, and its errors pass through. */
export interface Bucket {
  get(key: string, range?: ByteRange): Promise<Readable>;
  head(key: string): Promise<StoredObject>;
  put(key: string, content: Buffer, onlyIfAbsent: boolean): Promise<unknown>;
  upload(key: string, path: string): Promise<unknown>;
  copy(from: string, to: string): Promise<unknown>;
  delete(key: string): Promise<unknown>;
  /** Lists the keys with a prefix, through all the pages of the listing. */
  list(prefix: string, isShallow: boolean): AsyncIterable<Listed>;
  /**
   * Says whether an error means that the object is absent, or that its key is taken. A missing
   * bucket is neither.
   */
  classifyError(error: unknown): 'absent' | 'taken' | undefined;
  close?(): void;
}
