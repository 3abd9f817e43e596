// JSON allows numbers of any length, but the engine reads one with a point as a double, and infers one for long ids.
import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';

const CHUNK_BYTES = 1024 * 1024;
/** A double keeps any 15 digits. This also matches inside strings, so it only shows that a closer look is needed. */
const LONG_NUMBER = /(?<=[:,[\s])-?(?:[\d.]{16,}(?:[eE][-+]?\d+)?|[\d.]+[eE][-+]?\d{3,})/g;
/** Matches a string, an unfinished string at the end, or a number. */
const TOKEN = /"[^"\\]*(?:\\[^][^"\\]*)*(?:"|\\?$)|-?\d+(?:\.\d*)?(?:[eE][-+]?\d*)?|-$/g;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
/** The engine rejects a longer row. */
const MAX_TOKEN_LENGTH = 16 * 1024 * 1024;

const significantDigits = (number: string): string =>
  number
    .replace(/e.*/i, '')
    .replace(/\D/g, '')
    .replace(/^0+/, '')
    .replace(/(?<!0)0+$/, '');

/**
 * Whether the engine would change the number's digits. It keeps those of a whole number when it
 * reads that as text.
 */
export function isInexactFraction(number: string): boolean {
  const readBack = String(Number(number));
  if (readBack === number || !/[.e]/i.test(number)) return false;
  return significantDigits(number) !== significantDigits(readBack);
}

/** Whether it is a whole number that a double may confuse with its neighbour. */
export const isUnsafeInteger = (number: string): boolean =>
  /^-?\d+$/.test(number) && !Number.isSafeInteger(Number(number));

export const exceedsInt64 = (number: string): boolean =>
  /^-?\d{19,}$/.test(number) &&
  (number.length > 20 || BigInt.asIntN(64, BigInt(number)) !== BigInt(number));

const chunksOf = (path: string): AsyncIterable<string> =>
  createReadStream(path, { encoding: 'latin1', highWaterMark: CHUNK_BYTES });

async function mayHave(path: string, isWanted: (number: string) => boolean): Promise<boolean> {
  let tail = '';
  for await (const chunk of chunksOf(path)) {
    if ((tail + chunk).match(LONG_NUMBER)?.some(isWanted)) return true;
    tail = chunk.slice(-1024);
  }
  return false;
}

/**
 * Copies a JSON file, and turns each long number that `isWanted` takes into a string that begins with `prefix`.
 * Resolves to the path of the copy, or to undefined if the file has no such number.
 */
export async function quoteLongNumbers(
  path: string,
  temporary: () => Promise<string>,
  isWanted: (number: string) => boolean,
  prefix = '',
): Promise<string | undefined> {
  if (!(await mayHave(path, isWanted))) return undefined;
  async function* rewritten(): AsyncIterable<Buffer> {
    let carried = '';
    for await (const chunk of chunksOf(path)) {
      const text = carried + chunk;
      carried = '';
      const result = text.replace(TOKEN, (token, offset: number) => {
        // The next chunk may continue it.
        if (offset + token.length === text.length && token.length < MAX_TOKEN_LENGTH) {
          carried = token;
          return '';
        }
        const isShort = token.length < 16 && !/e/i.test(token);
        if (isShort || !JSON_NUMBER.test(token) || !isWanted(token)) return token;
        return `"${prefix}${token}"`;
      });
      yield Buffer.from(result, 'latin1');
    }
    yield Buffer.from(carried, 'latin1');
  }
  const copy = await temporary();
  await pipeline(rewritten, createWriteStream(copy));
  return copy;
}
