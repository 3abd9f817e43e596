import { isUtf8 } from 'node:buffer';
import { createReadStream, createWriteStream } from 'node:fs';
import { open, rename, stat, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { markedEncoding, messageOf } from '../../core/index.js';
import type { FileReading } from '../engine/session.js';
import { invalidData } from '../errors.js';

const CHUNK_BYTES = 1024 * 1024;
/** Past 256 MB of text, a larger ratio is refused. Ordinary text packs to a twentieth or so. */
const MAX_UNPACK_RATIO = 1000;
const CARRIAGE_RETURN = 13;

export async function readBytes(path: string, size: number, position = 0): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), { position });
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

export const readStart = async (path: string): Promise<string> =>
  (await readBytes(path, CHUNK_BYTES)).toString();

export const readEnd = async (path: string): Promise<string> =>
  (
    await readBytes(path, CHUNK_BYTES, Math.max(0, (await stat(path)).size - CHUNK_BYTES))
  ).toString();

const chunksOf = (path: string): AsyncIterable<Buffer> =>
  createReadStream(path, { highWaterMark: CHUNK_BYTES });

export async function withoutStart(path: string, start: number, copy: string): Promise<string> {
  await pipeline(
    createReadStream(path, { start, highWaterMark: CHUNK_BYTES }),
    createWriteStream(copy),
  );
  return copy;
}

export async function prependByteOrderMark(path: string): Promise<void> {
  await writeFile(`${path}.marked`, '\ufeff');
  await pipeline(createReadStream(path), createWriteStream(`${path}.marked`, { flags: 'a' }));
  await rename(`${path}.marked`, path);
}

async function gunzipped(path: string, copy: string, label: string): Promise<string> {
  let remainingBytes = Math.max((await stat(path)).size * MAX_UNPACK_RATIO, 256 * CHUNK_BYTES);
  async function* counted(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const chunk of chunks) {
      remainingBytes -= chunk.length;
      if (remainingBytes < 0) {
        throw new Error(`it grows to over ${MAX_UNPACK_RATIO} times its size`);
      }
      yield chunk;
    }
  }
  await pipeline(
    createReadStream(path),
    createGunzip({ chunkSize: CHUNK_BYTES }),
    counted,
    createWriteStream(copy),
  ).catch((cause: unknown) => {
    throw invalidData(
      `${label} cannot be unpacked: ${messageOf(cause)}.`,
      'Copy it again, or unpack it first.',
      cause,
    );
  });
  return copy;
}

/** Resolves to the path of the file, or of an unpacked copy if it is gzipped. */
export async function unpacked(
  { path, label }: FileReading,
  temporary: () => Promise<string>,
): Promise<string> {
  const isPacked = (await readBytes(path, 2)).equals(Buffer.of(0x1f, 0x8b));
  return isPacked ? gunzipped(path, await temporary(), label) : path;
}

/**
 * Returns the offset of a last character that the chunk may have cut in two, or else the chunk's
 * length.
 */
function cutCharacterStart(chunk: Buffer): number {
  let offset = chunk.length;
  while (offset > chunk.length - 3 && ((chunk[offset - 1] ?? 0) & 0xc0) === 0x80) offset--;
  return (chunk[offset - 1] ?? 0) >= 0xc0 ? offset - 1 : chunk.length;
}

/**
 * Scans a file. It is untidy if it has CR, or may have a line of spaces. `foreign` is its first
 * chunk that is not UTF-8.
 */
async function survey(path: string): Promise<{ isUntidy: boolean; foreign?: Buffer }> {
  let isUntidy = false;
  let rest: Buffer = Buffer.alloc(0);
  for await (const read of chunksOf(path)) {
    const chunk = rest.length > 0 ? Buffer.concat([rest, read]) : read;
    rest = chunk.subarray(cutCharacterStart(chunk));
    if (!isUtf8(chunk.subarray(0, chunk.length - rest.length))) return { isUntidy, foreign: chunk };
    isUntidy ||= chunk.includes(CARRIAGE_RETURN) || chunk.includes('\n ');
  }
  return { isUntidy, ...(!isUtf8(rest) && { foreign: rest }) };
}

/**
 * Matches the marks of another code page in Windows-1252: many accented letters in a row, letters and signs
 * that Western languages hardly use, a sign inside a word, or UTF-8 mixed in.
 */
const NOT_WESTERN =
  /[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d\xd0\xdd\xde\xf0\xfd\xfe]|[a-z][\xa1-\xac\xae-\xb3\xb5\xb6\xb8-\xbf][a-z]|[\x83\x86-\x89\xa4\xa6\xa8\xac\xaf\xb8][\x80-\xff]|[\xc2\xc3][\x80-\xbf]|[\x80-\xff]{5}/i;

export function isEncoding(value: unknown): boolean {
  try {
    return Boolean(new TextDecoder(value as string));
  } catch {
    return false;
  }
}

function guessEncoding(foreign: Buffer, { label, warn }: FileReading): string {
  if (NOT_WESTERN.test(foreign.toString('latin1'))) {
    throw invalidData(
      `${label} is not UTF-8, and does not look like Windows-1252 either.`,
      "Save it as UTF-8, or set the option encoding, as to 'windows-1250', 'windows-1251', 'shift_jis' or 'gbk'.",
    );
  }
  warn(`${label} is not UTF-8, and is read as Windows-1252. The option encoding sets another.`);
  return 'windows-1252';
}

async function* decoded(chunks: AsyncIterable<Buffer>, encoding: string): AsyncIterable<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let carried = '';
  for await (const chunk of chunks) {
    const text = carried + decoder.decode(chunk, { stream: true });
    // A line break may be cut in two, and DOS ends a file with Ctrl-Z.
    carried = /[\r\x1a]$/.exec(text.slice(-1))?.[0] ?? ''; // eslint-disable-line no-control-regex
    yield text.slice(0, text.length - carried.length).replace(/\r\n?/g, '\n');
  }
  yield decoder.decode();
}

/** Empties the lines that hold only spaces, unless they are in a quoted cell. */
async function* withoutSpaceLines(
  texts: AsyncIterable<string>,
  quote: string,
): AsyncIterable<string> {
  let isQuoted = false;
  let carried = '';
  for await (const next of texts) {
    const text = carried + next;
    const end = text.slice(text.lastIndexOf('\n'));
    carried = /^\n {0,1000}$/.test(end) ? end : '';
    let counted = 0;
    const countQuotes = (limit: number): void => {
      for (; counted < limit; counted++) if (text[counted] === quote) isQuoted = !isQuoted;
    };
    const emptied = text.replace(/\n +(?=\n)/g, (line, offset: number) => {
      countQuotes(offset);
      return isQuoted ? line : '\n';
    });
    yield emptied.slice(0, emptied.length - carried.length);
    countQuotes(text.length);
  }
  yield carried.slice(0, 1);
}

// eslint-disable-next-line no-control-regex -- the signatures of zip, Office and Parquet files, and of UTF-32
const NOT_TEXT = /^(PK\x03\x04|\xd0\xcf\x11\xe0|PAR1|\xff\xfe\0\0|\0\0|.\0\0\0)/s;

/**
 * Resolves to the path of the text as UTF-8 with LF and no byte-order mark. That is a copy, unless
 * the file is like that already.
 */
export async function prepareText(
  reading: FileReading,
  temporary: () => Promise<string>,
): Promise<string> {
  const { label, options } = reading;
  const path = await unpacked(reading, temporary);
  const start = await readBytes(path, 4);
  if (NOT_TEXT.test(start.toString('latin1'))) {
    throw invalidData(
      `${label} is a workbook, an archive, Parquet or UTF-32, and not text that Tenon reads.`,
      'Set the option format, or save it as UTF-8.',
    );
  }
  const known = markedEncoding(start) ?? options.encoding;
  const { isUntidy, foreign } = known ? { isUntidy: true, foreign: undefined } : await survey(path);
  if (!isUntidy && !foreign) return path;
  const encoding = known ?? (foreign ? guessEncoding(foreign, reading) : 'utf-8');
  const copy = await temporary();
  const texts = withoutSpaceLines(decoded(chunksOf(path), encoding), options.quote ?? '"');
  await pipeline(texts, createWriteStream(copy)).catch((cause: unknown) => {
    if (!String((cause as NodeJS.ErrnoException).code).startsWith('ERR_ENCODING')) throw cause;
    throw invalidData(
      `${label} is not valid ${encoding} text.`,
      'Set the option encoding to the one that it has.',
      cause,
    );
  });
  return copy;
}
