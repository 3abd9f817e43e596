// Avro's object container file. Its blocks are framed here, since the library's own header loses the logical types
// of longs, and its decoder takes a file that is cut short for a whole one.
import { randomBytes } from 'node:crypto';
import { open } from 'node:fs/promises';
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import type { Type } from 'avsc';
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
const MARKER_SIZE = 16;
/** Writers end a block at 64 KB to a few MB. */
const MAX_BLOCK = 256 * 1024 * 1024;
const MAX_HEADER = 8 * 1024 * 1024;

const library = (): Promise<Avro> => requirePeer('avsc', 'Avro or Iceberg');

/** Every long is a bigint: the library's own is a double, which is not exact past 2^53. */
function exactType(avro: Avro, schema: unknown): Type {
  const long: unknown = avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer(value: bigint) {
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64LE(value);
      return bytes;
    },
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint',
    compare: (one: bigint, other: bigint) => Math.sign(Number(one - other)),
  });
  const typeHook = (given: unknown): unknown =>
    given === 'long' || (given as { type?: unknown }).type === 'long' ? long : undefined;
  return avro.Type.forSchema(schema as never, { typeHook: typeHook as never });
}

const framing = ({ Type: types }: Avro): Record<'number' | 'bytes' | 'meta', Type> => ({
  number: types.forSchema('long'),
  bytes: types.forSchema('bytes'),
  meta: types.forSchema({ type: 'map', values: 'string' }),
});

/** A file is its header and any number of blocks. */
export async function avroEncoder(
  schema: unknown,
  codec: 'null' | 'deflate',
  metadata: Readonly<Record<string, string>> = {},
): Promise<{ header: Buffer; block: (records: readonly unknown[]) => Promise<Buffer> }> {
  const avro = await library();
  const type = exactType(avro, schema);
  const { number, bytes, meta } = framing(avro);
  const marker = randomBytes(MARKER_SIZE);
  const own = { 'avro.schema': JSON.stringify(schema), 'avro.codec': codec };
  return {
    header: Buffer.concat([MAGIC, meta.toBuffer({ ...metadata, ...own }), marker]),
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
      return promisify(inflateRaw)(block, { maxOutputLength: MAX_BLOCK });
    case 'snappy': {
      const snappy = await requirePeer<{ uncompress(bytes: Buffer, most: number): Buffer }>(
        'snappyjs',
        'Avro with snappy',
      );
      // A checksum follows.
      return snappy.uncompress(block.subarray(0, -4), MAX_BLOCK);
    }
    case 'zstandard': {
      const zstd = await loadZstd('Avro with zstandard');
      if (zstdBound(block) > 2 * MAX_BLOCK) throw new Error('a block is too large');
      return zstd.decompress(block);
    }
    default:
      throw new Error(`its codec is ${codec}, and not deflate, snappy or zstandard`);
  }
}

type AvroRecord = Record<string, unknown>;

/** Gives what is kept of a record. `reread` decodes all of it again, from bytes that take far less memory. */
type Keep<T> = (record: AvroRecord, reread: () => AvroRecord) => T;

export interface AvroBlock<T = AvroRecord> {
  /** These two are the same for each. */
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

function decode(type: Type, bytes: Buffer, at: number): Decoded {
  const decoded: Decoded = type.decode(bytes, at);
  if (decoded.offset < 0) throw new Error('it is cut short');
  return decoded;
}

const rereader = (type: Type, bytes: Buffer, at: number) => (): AvroRecord =>
  decode(type, bytes, at).value as AvroRecord;

async function* blocksOf<T>(source: Source, keep: Keep<T>): AsyncIterable<AvroBlock<T>> {
  const avro = await library();
  const { number, meta } = framing(avro);
  const start = await source.read(0, MAX_HEADER);
  if (!start.subarray(0, 4).equals(MAGIC)) throw new Error('it is not an Avro file');
  const { value: header, offset } = decode(meta, start, 4) as Decoded<Record<string, string>>;
  const marker = start.subarray(offset, offset + MARKER_SIZE);
  const schema: unknown = JSON.parse(header['avro.schema'] ?? '');
  const type = exactType(avro, schema);
  yield { header, schema, records: [] };
  for (let at = offset + MARKER_SIZE; at < source.size;) {
    const frame = await source.read(at, 20);
    const count = decode(number, frame, 0) as Decoded<number>;
    const { value: length, offset: used } = decode(number, frame, count.offset) as Decoded<number>;
    if (length < 0 || length > MAX_BLOCK || count.value > MAX_BLOCK / 16) {
      throw new Error(`a block is damaged, or larger than ${formatSize(MAX_BLOCK)}`);
    }
    const block = await source.read(at + used, length + MARKER_SIZE);
    if (!block.subarray(length).equals(marker)) throw new Error('it is cut short or damaged');
    const bytes = await unpack(header['avro.codec'] ?? 'null', block.subarray(0, length));
    const records: T[] = [];
    for (let place = 0; records.length < count.value;) {
      const record = decode(type, bytes, place) as Decoded<AvroRecord>;
      records.push(keep(record.value, rereader(type, bytes, place)));
      place = record.offset;
    }
    yield { header, schema, records };
    at += used + block.length;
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

/** The first block has no records, so that an empty file gives its schema too. */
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

/** A whole file, as one block. */
export async function decodeAvro<T>(
  bytes: Buffer,
  label: string,
  keep: Keep<T>,
): Promise<AvroBlock<T>> {
  const source: Source = {
    size: bytes.length,
    read: (at, length) => bytes.subarray(at, at + length),
  };
  const blocks: AvroBlock<T>[] = [];
  try {
    for await (const block of blocksOf(source, keep)) blocks.push(block);
  } catch (cause) {
    throw unreadable(label, cause);
  }
  return { ...(blocks[0] as AvroBlock<T>), records: blocks.flatMap(({ records }) => records) };
}
