import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createGunzip, createInflate, deflate } from 'node:zlib';
import {
  BootError,
  formatSize,
  loadZstd,
  messageOf,
  requirePeer,
  zstdBound,
} from '../../core/index.js';
import { damaged, ModelFileError } from './file-error.js';

/** These are the codecs by the number that a file gives each. */
export const CODECS = { 1: 'bz2', 2: 'lzma', 3: 'zlib', 4: 'zstd', 255: 'none' } as const;
export type Codec = (typeof CODECS)[keyof typeof CODECS] | 'gzip';

/** Slices are small, so that a large file is unpacked in many turns of the event loop. */
const SLICE_BYTES = 64 * 1024;

const ZSTD_SLACK_BYTES = 256 * 1024;
const XZ_FIRST_BYTE = 0xfd;
/** This is the dictionary size of the highest preset. */
const MAX_LZMA_DICTIONARY_BYTES = 64 * 1024 * 1024;

class LimitExceeded extends Error {}

type OnChunk = (chunk: Uint8Array) => void;

async function* slicesOf(bytes: Uint8Array): AsyncIterable<Uint8Array> {
  for (let offset = 0; offset < bytes.length; offset += SLICE_BYTES) {
    yield bytes.subarray(offset, offset + SLICE_BYTES);
    await new Promise(setImmediate);
  }
}

async function drain(chunks: AsyncIterable<unknown>, onChunk: OnChunk): Promise<void> {
  for await (const chunk of chunks) onChunk(chunk as Uint8Array);
}

const zstd = (): ReturnType<typeof loadZstd> => loadZstd('A model file with zstd');

/** Flama 2 writes LZMA without the container of xz. */
async function unpackPlainLzma(bytes: Uint8Array, onChunk: OnChunk): Promise<void> {
  const { decompressFile } = await requirePeer<{
    decompressFile: (input: object, output: object) => void;
  }>('lzma-purejs', 'Reading an lzma model file');
  if (Buffer.from(bytes.subarray(0, 5)).readUInt32LE(1) > MAX_LZMA_DICTIONARY_BYTES) {
    throw new Error('its dictionary is too large');
  }
  let offset = 0;
  let slice = Buffer.alloc(SLICE_BYTES);
  let filled = 0;
  const readByte = (): number => {
    if (offset >= bytes.length) throw new Error('it ends too soon');
    return bytes[offset++] ?? 0;
  };
  const flush = (): void => {
    onChunk(slice.subarray(0, filled));
    slice = Buffer.alloc(SLICE_BYTES);
    filled = 0;
  };
  const writeByte = (byte: number): void => {
    slice[filled++] = byte;
    if (filled === SLICE_BYTES) flush();
  };
  decompressFile({ readByte }, { writeByte, flush });
  flush();
}

/** Each decompressor hands over its output piece by piece, so that it can be stopped at a limit. */
const DECOMPRESSORS: Record<
  Codec,
  (bytes: Uint8Array, onChunk: OnChunk, bytesLeft: number) => unknown
> = {
  none: (bytes, onChunk) => onChunk(bytes),
  zlib: (bytes, onChunk) => drain(createInflate({ chunkSize: SLICE_BYTES }).end(bytes), onChunk),
  gzip: (bytes, onChunk) => drain(createGunzip({ chunkSize: SLICE_BYTES }).end(bytes), onChunk),
  async zstd(bytes, onChunk, bytesLeft) {
    // The library cannot be stopped midway. Blocks are mostly full, so a bound of twice the limit
    // lets every file through that fits.
    const bound = zstdBound(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    if (bound > 2 * bytesLeft + ZSTD_SLACK_BYTES) throw new LimitExceeded();
    onChunk(await (await zstd()).decompress(Buffer.from(bytes)));
  },
  async lzma(bytes, onChunk) {
    if (bytes[0] !== XZ_FIRST_BYTE) return unpackPlainLzma(bytes, onChunk);
    const { XzReadableStream } = await requirePeer<{
      XzReadableStream: new (input: unknown) => AsyncIterable<Uint8Array>;
    }>('xz-decompress', 'Reading an lzma model file');
    await drain(new XzReadableStream(Readable.toWeb(Readable.from(slicesOf(bytes)))), onChunk);
  },
  async bz2(bytes, onChunk) {
    const unpack = await requirePeer<() => NodeJS.ReadWriteStream>(
      'unbzip2-stream',
      'Reading a bz2 model file',
    );
    await new Promise((resolve, reject) => {
      const stream = unpack().on('data', onChunk).on('error', reject).on('end', resolve);
      drain(slicesOf(bytes), (slice) => stream.write(slice))
        .then(() => stream.end())
        .catch(reject);
    });
  },
};

/** Unpacks the parts of one file, up to a size that they share. */
export class Unpacker {
  #bytesLeft: number;

  constructor(private readonly limit: number) {
    this.#bytesLeft = limit;
  }

  async unpack(codec: Codec, bytes: Uint8Array, part: string): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    try {
      await DECOMPRESSORS[codec](
        bytes,
        (chunk) => {
          this.#bytesLeft -= chunk.length;
          if (this.#bytesLeft < 0) throw new LimitExceeded();
          chunks.push(chunk);
        },
        this.#bytesLeft,
      );
    } catch (error) {
      if (error instanceof LimitExceeded || this.#bytesLeft < 0) throw tooLarge(this.limit);
      if (error instanceof BootError) throw error;
      throw damaged(`${part} cannot be unpacked as ${codec} (${messageOf(error)})`, error);
    }
    return Buffer.concat(chunks);
  }
}

export const tooLarge = (limit: number): ModelFileError =>
  new ModelFileError(
    `holds more than ${formatSize(limit)}.`,
    'Use a smaller model, or fewer artifacts.',
  );

export async function compress(codec: 'zstd' | 'zlib', bytes: Buffer): Promise<Buffer> {
  return codec === 'zlib' ? promisify(deflate)(bytes) : (await zstd()).compress(bytes);
}
