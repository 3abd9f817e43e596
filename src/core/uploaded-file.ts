import type { Readable } from 'node:stream';

/**
 * A file from a multipart body. It is gone when its request ends, so save it or read it before
 * then.
 */
export abstract class UploadedFile {
  /** The file name that the client sent, without folders. Never use it as a path. */
  abstract readonly name: string;
  /** The media type that the client declared. */
  abstract readonly type: string;
  /** The size in bytes. */
  abstract readonly size: number;

  abstract bytes(): Promise<Buffer>;
  /**
   * Reads the file as UTF-8 or UTF-16, or as `encoding` when there is no byte-order mark. Rejects
   * with 422 if the bytes are not valid in that encoding.
   */
  abstract text(encoding?: string): Promise<string>;
  abstract stream(): Readable;
  /**
   * Copies the file into the folder, under a new, safe name that ends like the original. It never
   * overwrites a file.
   */
  abstract saveTo(folder: string): Promise<{ readonly name: string; readonly path: string }>;

  toJSON(): { name: string; type: string; size: number } {
    return { name: this.name, type: this.type, size: this.size };
  }
}

/**
 * Whether a media type matches one of patterns such as `image/png` and `image/*`. SVG can hold
 * scripts, so it matches only when it is named.
 */
export function isAmongTypes(type: string, patterns: readonly string[]): boolean {
  return patterns.some(
    (pattern) =>
      pattern.toLowerCase() === type ||
      (pattern === `${type.split('/')[0] ?? ''}/*` && type !== 'image/svg+xml'),
  );
}
