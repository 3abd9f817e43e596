import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';

export type Source<T> = AsyncIterable<T> | Iterable<T>;

const ignoreErrors = (source: object): unknown =>
  (source as Partial<Readable>).on?.('error', () => undefined);

/** Makes a source safe to keep unread. An error that it has meanwhile is thrown when it is read. */
export function holdSource(source: Source<unknown>): Source<unknown> {
  // A web stream's own iterator cannot be ended while it waits.
  const held =
    'getReader' in Object(source)
      ? Readable.fromWeb(source as ReadableStream, { objectMode: true, highWaterMark: 1 })
      : source;
  ignoreErrors(held);
  return held;
}

/** Ends a source that will not be read to its end, or at all. */
export function dropSource(source: Source<unknown>): void {
  ignoreErrors(source);
  (source as Partial<Readable>).destroy?.();
}
