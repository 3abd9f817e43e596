import { createReadStream } from 'node:fs';

/**
 * Reads the lines of a UTF-8 file, and skips the empty ones. Only CR and LF end a line. The
 * `readline` of Node 24 also ends one at U+2028 and U+2029, which can be part of a value.
 */
export async function* nonEmptyLines(path: string): AsyncGenerator<string> {
  let unfinished = '';
  for await (const chunk of createReadStream(path, 'utf8') as AsyncIterable<string>) {
    const [first = '', ...rest] = chunk.split(/[\r\n]+/);
    unfinished += first;
    for (const next of rest) {
      if (unfinished !== '') yield unfinished;
      unfinished = next;
    }
  }
  if (unfinished !== '') yield unfinished;
}
