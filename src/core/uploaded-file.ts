import type { Readable } from 'node:stream';

/** A file from a multipart body. It lasts as long as its request, so save it or read it before then. */
export abstract class UploadedFile {
  /** As the client named it, without folders. Never use it as a path. */
  abstract readonly name: string;
  /** The media type that the client declared. */
  abstract readonly type: string;
  /** In bytes. */
  abstract readonly size: number;

  abstract bytes(): Promise<Buffer>;
  /** Reads UTF-8 or UTF-16, or the given encoding when there is no byte-order mark. Other bytes are a 422. */
  abstract text(encoding?: string): Promise<string>;
  abstract stream(): Readable;
  /** Copies it into the folder under a new, safe name that ends like its own. It overwrites nothing. */
  abstract saveTo(folder: string): Promise<{ readonly name: string; readonly path: string }>;

  toJSON(): { name: string; type: string; size: number } {
    return { name: this.name, type: this.type, size: this.size };
  }
}

/** Whether a media type is among patterns such as `image/png` and `image/*`. SVG can hold scripts, so it must be named. */
export function isAmongTypes(type: string, patterns: readonly string[]): boolean {
  return patterns.some(
    (pattern) =>
      pattern.toLowerCase() === type ||
      (pattern === `${type.split('/')[0] ?? ''}/*` && type !== 'image/svg+xml'),
  );
}
