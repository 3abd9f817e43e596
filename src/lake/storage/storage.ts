import { TenonError } from '../../core/index.js';

export interface StoredFile {
  /** From the folder that was walked, with `/`. */
  readonly path: string;
  readonly size: number;
  readonly modified: number;
  /** If a walk has found a symbolic link, the name of the file that it leads to. */
  readonly targetName?: string;
}

/** Inside the file. `end` is not included. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** Where tables, files and checkpoints are kept. Parts of a location are joined with `/`. */
export interface Storage {
  /** Undefined if there is no such file. */
  read(location: string, range?: ByteRange): Promise<Buffer | undefined>;
  /** Whole or not at all. */
  write(location: string, content: string | Buffer): Promise<void>;
  /** Whole or not at all, and only if nothing is there. Of several at once that differ, exactly one gets true. */
  create(location: string, content: string): Promise<boolean>;
  /** The names directly in a folder. None if there is no such folder. */
  list(folder: string): Promise<string[]>;
  /** Every file below a folder, or with `depth` 1 directly in it. */
  walk(folder: string, depth?: number): Promise<StoredFile[]>;
  /** Undefined if there is no such file. */
  stat(location: string): Promise<Omit<StoredFile, 'path'> | undefined>;
  /** Replaces what is at `to`. After a crash the file may be in both places, and never in neither. */
  move(from: string, to: string): Promise<void>;
  /** Removes a folder if it is empty. */
  prune(folder: string): Promise<void>;
  /** A file, or a folder with all in it. It need not exist. */
  remove(location: string): Promise<void>;
  /** Copies a file to a local path. */
  download(location: string, path: string): Promise<void>;
  /** Runs `work` with an empty local folder, whose files it may `publish` in or below `folder`. */
  stage<T>(folder: string, work: (staging: string) => Promise<T>): Promise<T>;
  /** Puts a finished file in its place, whole or not at all. */
  publish(staged: string, location: string): Promise<void>;
}

/** The start of a staging folder's name. Readers of tables and folders pass over what begins with `_`. */
export const STAGING = '_tenon_staging_';

export const parentOf = (location: string): string => location.slice(0, location.lastIndexOf('/'));

/** A request to an object store or a catalog has failed. */
export class RequestFailure extends TenonError {
  /** It got no answer, or the server failed, so a change that it asked for may have been made. */
  readonly isOutcomeUnknown: boolean;

  /** `status` is that of HTTP, or 0 if there was no answer. */
  constructor(message: string, fix: string, status: number) {
    super('TENON_STORAGE_FAILED', message, fix);
    this.isOutcomeUnknown = status === 0 || status === 408 || status >= 500;
  }
}
