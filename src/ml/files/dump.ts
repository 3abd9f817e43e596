import { randomUUID } from 'node:crypto';
import { writeAtomically } from '../../core/index.js';
import { planOf } from '../onnx/signature.js';
import { CODECS, compress, tooLarge } from './codecs.js';
import { PROTOCOL } from './container.js';
import { aboutFile, FileFault } from './file-error.js';
import { graphOfBare, metaOfGraph, readBytes } from './load.js';
import {
  BLANK_CHECKSUM,
  checkArtifactName,
  checksumOf,
  FORMAT_VERSION,
  MAX_ARTIFACTS,
  MAX_SIZE,
  withChecksum,
  type ModelMeta,
} from './meta.js';

/** What `dump` stores beside the model. */
export interface DumpOptions {
  /** A random UUID by default. */
  readonly id?: string;
  /** Now by default. */
  readonly timestamp?: Date;
  readonly params?: Readonly<Record<string, unknown>>;
  readonly metrics?: Readonly<Record<string, unknown>>;
  readonly extra?: Readonly<Record<string, unknown>>;
  /** By plain file name, a path or the content. */
  readonly artifacts?: Readonly<Record<string, string | Uint8Array>>;
  /** Names for the values of a row, so that it can be sent as a record. */
  readonly columns?: readonly string[];
  /** `zstd` by default. */
  readonly compression?: 'zstd' | 'zlib';
}

const CODEC_IDS = new Map<string, number>(
  Object.entries(CODECS).map(([id, name]) => [name, Number(id)]),
);
const INHERITED = 0;
const BINARY = 0;

/** Big-endian numbers, each after its size in bytes. */
const numbers = (...pairs: (readonly [size: number, value: number])[]): Buffer =>
  Buffer.from(
    pairs.map(([size, value]) => value.toString(16).padStart(size * 2, '0')).join(''),
    'hex',
  );

const bytesOf = (given: string | Uint8Array): Promise<Buffer> =>
  typeof given === 'string'
    ? aboutFile(given, () => readBytes(given))
    : Promise.resolve(Buffer.from(given));

async function encode(
  meta: Buffer,
  artifacts: ReadonlyMap<string, Buffer>,
  model: Buffer,
  codec: 'zstd' | 'zlib',
): Promise<Buffer> {
  const entries: Buffer[] = [];
  for (const [name, content] of artifacts) {
    const packed = await compress(codec, content);
    entries.push(
      numbers([4, Buffer.byteLength(name)], [8, packed.length]),
      Buffer.from(name),
      packed,
    );
  }
  const parts = [
    [numbers([1, INHERITED]), await compress(codec, meta)],
    [numbers([1, INHERITED], [4, artifacts.size]), ...entries],
    [numbers([1, INHERITED], [1, BINARY]), await compress(codec, model)],
  ].map((pieces) => Buffer.concat(pieces));
  const body = [numbers(...parts.map(({ length }) => [8, length] as const)), ...parts];
  const size = body.reduce((sum, { length }) => sum + length, 0);
  return Buffer.concat([
    numbers([4, PROTOCOL], [4, CODEC_IDS.get(codec) ?? 0], [8, size]),
    ...body,
  ]);
}

/**
 * Packs an ONNX model, given as a path or as bytes, into a `.flm` file. The file is replaced whole or not at all.
 *
 * @example
 * await dump('iris.onnx', 'iris.flm', { metrics: { accuracy: 0.97 } });
 */
export async function dump(
  model: string | Uint8Array,
  file: string,
  options: DumpOptions = {},
): Promise<ModelMeta> {
  const {
    id = randomUUID(),
    timestamp = new Date(),
    params = null,
    metrics = null,
    extra = null,
    columns,
    compression = 'zstd',
  } = options;
  if (!['zstd', 'zlib'].includes(compression)) {
    throw new RangeError('"compression" must be zstd or zlib.');
  }
  const bytes = await bytesOf(model);
  const found = await aboutFile(typeof model === 'string' ? model : 'The model', () => {
    if (bytes[0] === 0) throw new FileFault('is packed already.', 'Give an ONNX model.');
    const graph = graphOfBare(bytes);
    planOf(graph, columns);
    return metaOfGraph(graph);
  });
  const meta = {
    id,
    timestamp: timestamp.toISOString(),
    ...found,
    model: { ...found.model, params, metrics },
    extra,
  };
  const blank = Buffer.from(
    JSON.stringify({
      ...meta,
      tenon: { version: FORMAT_VERSION, columns, sha256: BLANK_CHECKSUM },
    }),
  );
  await aboutFile(file, async () => {
    const artifacts = new Map<string, Buffer>();
    for (const [name, given] of Object.entries(options.artifacts ?? {})) {
      checkArtifactName(name);
      artifacts.set(name, await bytesOf(given));
    }
    if (artifacts.size > MAX_ARTIFACTS) {
      throw new FileFault(
        `would have more than ${MAX_ARTIFACTS} artifacts.`,
        'Put them into one archive.',
      );
    }
    if (
      [blank, bytes, ...artifacts.values()].reduce((sum, { length }) => sum + length, 0) > MAX_SIZE
    ) {
      throw tooLarge(MAX_SIZE);
    }
    const signed = withChecksum(blank, BLANK_CHECKSUM, checksumOf(blank, artifacts, bytes));
    await writeAtomically(file, await encode(signed, artifacts, bytes, compression));
  });
  return meta;
}
