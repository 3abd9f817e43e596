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
import { damaged, FileFault } from './file-error.js';

/** By the number that a file gives each. */
export const CODECS = { 1: 'bz2', 2: 'lzma', 3: 'zlib', 4: 'zstd', 255: 'none' } as const;
export type Codec = (typeof CODECS)[keyof typeof CODECS] | 'gzip';

/** Small, so that a large file is unpacked in many turns of the event loop. */
const SLICE = 64 * 1024;

const SLACK = 256 * 1024;
const XZ_START = 0xfd;
/** That of the highest preset. */
const LARGEST_DICTIONARY = 64 * 1024 * 1024;

class RoomExceeded extends Error {}

type Take = (chunk: Uint8Array) => void;

async function* slicesOf(bytes: Uint8Array): AsyncIterable<Uint8Array> {
  for (let at = 0; at < bytes.length; at += SLICE) {
    yield bytes.subarray(at, at + SLICE);
    await new Promise(setImmediate);
  }
}

async function drain(chunks: AsyncIterable<unknown>, take: Take): Promise<void> {
  for await (const chunk of chunks) take(chunk as Uint8Array);
}

const zstd = (): ReturnType<typeof loadZstd> => loadZstd('A model file with zstd');

/** Flama 2 writes LZMA without the container of xz. */
async function plainLzma(bytes: Uint8Array, take: Take): Promise<void> {
  const { decompressFile } = await requirePeer<{
    decompressFile: (from: object, to: object) => void;
  }>('lzma-purejs', 'Reading an lzma model file');
  if (Buffer.from(bytes.subarray(0, 5)).readUInt32LE(1) > LARGEST_DICTIONARY) {
    throw new Error('its dictionary is too large');
  }
  let at = 0;
  let slice = Buffer.alloc(SLICE);
  let filled = 0;
  const readByte = (): number => {
    if (at >= bytes.length) throw new Error('it ends too soon');
    return bytes[at++] ?? 0;
  };
  const flush = (): void => {
    take(slice.subarray(0, filled));
    slice = Buffer.alloc(SLICE);
    filled = 0;
  };
  const writeByte = (byte: number): void => {
    slice[filled++] = byte;
    if (filled === SLICE) flush();
  };
  decompressFile({ readByte }, { writeByte, flush });
  flush();
}

/** Each hands over its output piece by piece, so that it can be stopped at a limit. */
const READERS: Record<Codec, (bytes: Uint8Array, take: Take, room: number) => unknown> = {
  none: (bytes, take) => take(bytes),
  zlib: (bytes, take) => drain(createInflate({ chunkSize: SLICE }).end(bytes), take),
  gzip: (bytes, take) => drain(createGunzip({ chunkSize: SLICE }).end(bytes), take),
  async zstd(bytes, take, room) {
    // The library cannot be stopped midway. Blocks are mostly full, so twice the room lets every file through that fits.
    if (zstdBound(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)) > 2 * room + SLACK) {
      throw new RoomExceeded();
    }
    take(await (await zstd()).decompress(Buffer.from(bytes)));
  },
  async lzma(bytes, take) {
    if (bytes[0] !== XZ_START) return plainLzma(bytes, take);
    const { XzReadableStream } = await requirePeer<{
      XzReadableStream: new (input: unknown) => AsyncIterable<Uint8Array>;
    }>('xz-decompress', 'Reading an lzma model file');
    await drain(new XzReadableStream(Readable.toWeb(Readable.from(slicesOf(bytes)))), take);
  },
  async bz2(bytes, take) {
    const unpack = await requirePeer<() => NodeJS.ReadWriteStream>(
      'unbzip2-stream',
      'Reading a bz2 model file',
    );
    await new Promise((resolve, reject) => {
      const stream = unpack().on('data', take).on('error', reject).on('end', resolve);
      drain(slicesOf(bytes), (slice) => stream.write(slice))
        .then(() => stream.end())
        .catch(reject);
    });
  },
};

/** Unpacks the parts of one file, up to a size that they share. */
export class Unpacker {
  #room: number;

  constructor(private readonly limit: number) {
    this.#room = limit;
  }

  async unpack(codec: Codec, bytes: Uint8Array, part: string): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    try {
      await READERS[codec](
        bytes,
        (chunk) => {
          if ((this.#room -= chunk.length) < 0) throw new RoomExceeded();
          chunks.push(chunk);
        },
        this.#room,
      );
    } catch (error) {
      if (error instanceof RoomExceeded || this.#room < 0) throw tooLarge(this.limit);
      if (error instanceof BootError) throw error;
      throw damaged(`${part} cannot be unpacked as ${codec} (${messageOf(error)})`, error);
    }
    return Buffer.concat(chunks);
  }
}

export const tooLarge = (limit: number): FileFault =>
  new FileFault(
    `holds more than ${formatSize(limit)}.`,
    'Use a smaller model, or fewer artifacts.',
  );

export async function compress(codec: 'zstd' | 'zlib', bytes: Buffer): Promise<Buffer> {
  return codec === 'zlib' ? promisify(deflate)(bytes) : (await zstd()).compress(bytes);
}
