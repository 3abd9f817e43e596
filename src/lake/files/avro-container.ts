// Avro's object container file. Its blocks are framed here, since the library's own header loses the logical types
// of longs, and its decoder takes a file that is cut short for a whole one.
import { randomBytes } from 'node:crypto';
import { open } from 'node:fs/promises';
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import type { Schema, Type } from 'avsc';
import {
  BootError,
  formatSize,
  loadZstd,
  messageOf,
  requirePeer,
  zstdBound,
} from '../../core/index.js';
import { invalidData } from '../errors.js';

type Avro = typeof import('avsc');

const MAGIC = Buffer.from('Obj\x01');
const MARKER_BYTES = 16;
/** Writers end a block at 64 KB to a few MB. */
const MAX_BLOCK_BYTES = 256 * 1024 * 1024;
const MAX_HEADER_BYTES = 8 * 1024 * 1024;

/** A block begins with its count of records and its length, of up to ten bytes each. */
const MAX_FRAME_BYTES = 20;

const loadAvro = (): Promise<Avro> => requirePeer('avsc', 'Avro or Iceberg');

/**
 * Returns a type in which every long is a bigint. The library's own long is a double, which is not
 * exact past 2^53.
 */
function exactType(avro: Avro, schema: unknown): Type {
  const long = avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer(value: bigint) {
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64LE(value);
      return bytes;
    },
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint',
    compare: (a: bigint, b: bigint) => Math.sign(Number(a - b)),
  });
  const typeHook = (inner: unknown): Type | undefined =>
    inner === 'long' || (inner as { type?: unknown }).type === 'long' ? long : undefined;
  return avro.Type.forSchema(schema as Schema, { typeHook });
}

const framing = ({ Type: types }: Avro): Record<'number' | 'bytes' | 'meta', Type> => ({
  number: types.forSchema('long'),
  bytes: types.forSchema('bytes'),
  meta: types.forSchema({ type: 'map', values: 'string' }),
});

/** Creates the encoder for one file, which is its header followed by any number of blocks. */
export async function avroEncoder(
  schema: unknown,
  codec: 'null' | 'deflate',
  metadata: Readonly<Record<string, string>> = {},
): Promise<{ header: Buffer; block: (records: readonly unknown[]) => Promise<Buffer> }> {
  const avro = await loadAvro();
  const type = exactType(avro, schema);
  const { number, bytes, meta } = framing(avro);
  const marker = randomBytes(MARKER_BYTES);
  const avroMetadata = { 'avro.schema': JSON.stringify(schema), 'avro.codec': codec };
  return {
    header: Buffer.concat([MAGIC, meta.toBuffer({ ...metadata, ...avroMetadata }), marker]),
    async block(records) {
      const plain = Buffer.concat(records.map((record) => type.toBuffer(record)));
      const packed = codec === 'null' ? plain : await promisify(deflateRaw)(plain);
      return Buffer.concat([number.toBuffer(records.length), bytes.toBuffer(packed), marker]);
    },
  };
}

async function unpack(codec: string, block: Buffer): Promise<Buffer> {
  switch (codec) {
    case 'null':
      return block;
    case 'deflate':
      return promisify(inflateRaw)(block, { maxOutputLength: MAX_BLOCK_BYTES });
    case 'snappy': {
      const snappy = await requirePeer<{ uncompress(bytes: Buffer, maxBytes: number): Buffer }>(
        'snappyjs',
        'Avro with snappy',
      );
      // A checksum follows.
      return snappy.uncompress(block.subarray(0, -4), MAX_BLOCK_BYTES);
    }
    case 'zstandard': {
      const zstd = await loadZstd('Avro with zstandard');
      if (zstdBound(block) > 2 * MAX_BLOCK_BYTES) throw new Error('a block is too large');
      return zstd.decompress(block);
    }
    default:
      throw new Error(`its codec is ${codec}, and not deflate, snappy or zstandard`);
  }
}

type AvroRecord = Record<string, unknown>;

/**
 * Returns what is kept of a record. `reread` decodes all of it again, from bytes that take far less
 * memory.
 */
type Keep<T> = (record: AvroRecord, reread: () => AvroRecord) => T;

export interface AvroBlock<T = AvroRecord> {
  /** The header and the schema are the same for every block of a file. */
  readonly header: Readonly<Record<string, string>>;
  readonly schema: unknown;
  readonly records: readonly T[];
}

interface Decoded<T = unknown> {
  readonly value: T;
  readonly offset: number;
}

interface Source {
  readonly size: number;
  read(position: number, length: number): Buffer | Promise<Buffer>;
}

function decode(type: Type, bytes: Buffer, position: number): Decoded {
  const decoded: Decoded = type.decode(bytes, position);
  if (decoded.offset < 0) throw new Error('it is cut short');
  return decoded;
}

const rereader = (type: Type, bytes: Buffer, position: number) => (): AvroRecord =>
  decode(type, bytes, position).value as AvroRecord;

async function* blocksOf<T>(source: Source, keep: Keep<T>): AsyncIterable<AvroBlock<T>> {
  const avro = await loadAvro();
  const { number, meta } = framing(avro);
  const start = await source.read(0, MAX_HEADER_BYTES);
  if (!start.subarray(0, 4).equals(MAGIC)) throw new Error('it is not an Avro file');
  const { value: header, offset } = decode(meta, start, 4) as Decoded<Record<string, string>>;
  const marker = start.subarray(offset, offset + MARKER_BYTES);
  const schema: unknown = JSON.parse(header['avro.schema'] ?? '');
  const type = exactType(avro, schema);
  yield { header, schema, records: [] };
  for (let position = offset + MARKER_BYTES; position < source.size;) {
    const frame = await source.read(position, MAX_FRAME_BYTES);
    const count = decode(number, frame, 0) as Decoded<number>;
    const { value: length, offset: frameBytes } = decode(
      number,
      frame,
      count.offset,
    ) as Decoded<number>;
    if (length < 0 || length > MAX_BLOCK_BYTES || count.value > MAX_BLOCK_BYTES / 16) {
      throw new Error(`a block is damaged, or larger than ${formatSize(MAX_BLOCK_BYTES)}`);
    }
    const block = await source.read(position + frameBytes, length + MARKER_BYTES);
    if (!block.subarray(length).equals(marker)) throw new Error('it is cut short or damaged');
    const bytes = await unpack(header['avro.codec'] ?? 'null', block.subarray(0, length));
    const records: T[] = [];
    for (let recordStart = 0; records.length < count.value;) {
      const record = decode(type, bytes, recordStart) as Decoded<AvroRecord>;
      records.push(keep(record.value, rereader(type, bytes, recordStart)));
      recordStart = record.offset;
    }
    yield { header, schema, records };
    position += frameBytes + block.length;
  }
}

function unreadable(label: string, cause: unknown): unknown {
  if (cause instanceof BootError || (cause as NodeJS.ErrnoException).syscall) return cause;
  return invalidData(
    `${label} cannot be read: ${messageOf(cause)}.`,
    'Copy it again, or check its format.',
    cause,
  );
}

/**
 * Reads a file block by block. The first block has no records, so that an empty file gives its
 * schema too.
 */
export async function* readAvro(path: string, label: string): AsyncIterable<AvroBlock> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const read = async (position: number, length: number): Promise<Buffer> =>
      (await file.read(Buffer.alloc(Math.min(length, size - position)), { position })).buffer;
    yield* blocksOf({ size, read }, (record) => record);
  } catch (cause) {
    throw unreadable(label, cause);
  } finally {
    await file.close();
  }
}

/** Decodes a whole file as one block. */
export async function decodeAvro<T>(
  bytes: Buffer,
  label: string,
  keep: Keep<T>,
): Promise<AvroBlock<T>> {
  const source: Source = {
    size: bytes.length,
    read: (position, length) => bytes.subarray(position, position + length),
  };
  const blocks: AvroBlock<T>[] = [];
  try {
    for await (const block of blocksOf(source, keep)) blocks.push(block);
  } catch (cause) {
    throw unreadable(label, cause);
  }
  return { ...(blocks[0] as AvroBlock<T>), records: blocks.flatMap(({ records }) => records) };
}
