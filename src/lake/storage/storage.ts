import { TenonError } from '../../core/index.js';

export interface StoredFile {
  /** The path from the folder that was walked, with `/` between its parts. */
  readonly path: string;
  readonly size: number;
  readonly modified: number;
  /** If a walk has found a symbolic link, the name of the file that it leads to. */
  readonly targetName?: string;
}

/** A range of bytes inside a file. `end` is not included. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** Keeps tables, files and checkpoints. The parts of a location are joined with `/`. */
export interface Storage {
  /** Reads a file, or resolves to undefined if there is none. */
  read(location: string, range?: ByteRange): Promise<Buffer | undefined>;
  /** Writes a file atomically. */
  write(location: string, content: string | Buffer): Promise<void>;
  /**
   * Writes a file atomically, and only if nothing is there. Of several concurrent calls with
   * different content, exactly one gets true.
   */
  create(location: string, content: string): Promise<boolean>;
  /** Lists the names directly in a folder. The list is empty if there is no such folder. */
  list(folder: string): Promise<string[]>;
  /** Lists every file below a folder, or only those directly in it with `depth` 1. */
  walk(folder: string, depth?: number): Promise<StoredFile[]>;
  /** Resolves to a file's size and time, or to undefined if there is none. */
  stat(location: string): Promise<Omit<StoredFile, 'path'> | undefined>;
  /**
   * Moves a file, and replaces what is at `to`. After a crash the file may be in both places, but
   * never in neither.
   */
  move(from: string, to: string): Promise<void>;
  /** Removes a folder if it is empty. */
  prune(folder: string): Promise<void>;
  /** Removes a file, or a folder with everything in it. It need not exist. */
  remove(location: string): Promise<void>;
  /** Copies a file to a local path. */
  download(location: string, path: string): Promise<void>;
  /** Runs `work` with an empty local folder, whose files it may `publish` in or below `folder`. */
  stage<T>(folder: string, work: (staging: string) => Promise<T>): Promise<T>;
  /** Puts a finished file in its place, whole or not at all. */
  publish(staged: string, location: string): Promise<void>;
}

/** The start of a staging folder's name. Readers of tables and folders pass over what begins with `_`. */
export const STAGING_PREFIX = '_tenon_staging_';

export const parentOf = (location: string): string => location.slice(0, location.lastIndexOf('/'));

/** A request to an object store or a catalog has failed. */
export class RequestFailure extends TenonError {
  /**
   * The request got no answer, or the server failed, so the change that it asked for may have been
   * made.
   */
  readonly isOutcomeUnknown: boolean;

  /** `status` is that of HTTP, or 0 if there was no answer. */
  constructor(message: string, fix: string, status: number) {
    super('TENON_STORAGE_FAILED', message, fix);
    this.isOutcomeUnknown = status === 0 || status === 408 || status >= 500;
  }
}
