import { randomUUID } from 'node:crypto';
import { writeAtomically } from '../../core/index.js';
import { planOf } from '../onnx/signature.js';
import { CODECS, compress, tooLarge } from './codecs.js';
import { PROTOCOL } from './container.js';
import { ModelFileError, withFileName } from './file-error.js';
import { metaOfGraph, readBareGraph, readBytes } from './load.js';
import {
  BLANK_CHECKSUM,
  checkArtifactName,
  checksumOf,
  FORMAT_VERSION,
  MAX_ARTIFACTS,
  MAX_SIZE_BYTES,
  withChecksum,
  type ModelMeta,
} from './meta.js';

/** What `dump` stores beside the model. */
export interface DumpOptions {
  /** The model's id. A random UUID by default. */
  readonly id?: string;
  /** The time that is recorded in the file. The current time by default. */
  readonly timestamp?: Date;
  readonly params?: Readonly<Record<string, unknown>>;
  readonly metrics?: Readonly<Record<string, unknown>>;
  readonly extra?: Readonly<Record<string, unknown>>;
  /**
   * Files to store with the model. Each key is a plain file name, and each value is a path or the
   * content.
   */
  readonly artifacts?: Readonly<Record<string, string | Uint8Array>>;
  /** Names for the values of a row, so that it can be sent as a record. */
  readonly columns?: readonly string[];
  /** The compression codec. `zstd` by default. */
  readonly compression?: 'zstd' | 'zlib';
}

const CODEC_IDS = new Map<string, number>(
  Object.entries(CODECS).map(([id, name]) => [name, Number(id)]),
);
const INHERITED_CODEC = 0;
const BINARY_MODEL = 0;

/** Encodes big-endian numbers. Each pair is a size in bytes and a value. */
const bigEndian = (...pairs: (readonly [size: number, value: number])[]): Buffer =>
  Buffer.from(
    pairs.map(([size, value]) => value.toString(16).padStart(size * 2, '0')).join(''),
    'hex',
  );

const totalLength = (buffers: readonly Buffer[]): number =>
  buffers.reduce((sum, { length }) => sum + length, 0);

const bytesOf = (pathOrBytes: string | Uint8Array): Promise<Buffer> =>
  typeof pathOrBytes === 'string'
    ? withFileName(pathOrBytes, () => readBytes(pathOrBytes))
    : Promise.resolve(Buffer.from(pathOrBytes));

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
      bigEndian([4, Buffer.byteLength(name)], [8, packed.length]),
      Buffer.from(name),
      packed,
    );
  }
  const parts = [
    [bigEndian([1, INHERITED_CODEC]), await compress(codec, meta)],
    [bigEndian([1, INHERITED_CODEC], [4, artifacts.size]), ...entries],
    [bigEndian([1, INHERITED_CODEC], [1, BINARY_MODEL]), await compress(codec, model)],
  ].map((pieces) => Buffer.concat(pieces));
  const body = [bigEndian(...parts.map(({ length }) => [8, length] as const)), ...parts];
  return Buffer.concat([
    bigEndian([4, PROTOCOL], [4, CODEC_IDS.get(codec) ?? 0], [8, totalLength(body)]),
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
  const graphMeta = await withFileName(typeof model === 'string' ? model : 'The model', () => {
    if (bytes[0] === 0) throw new ModelFileError('is packed already.', 'Give an ONNX model.');
    const graph = readBareGraph(bytes);
    planOf(graph, columns);
    return metaOfGraph(graph);
  });
  const meta = {
    id,
    timestamp: timestamp.toISOString(),
    ...graphMeta,
    model: { ...graphMeta.model, params, metrics },
    extra,
  };
  const blankMeta = Buffer.from(
    JSON.stringify({
      ...meta,
      tenon: { version: FORMAT_VERSION, columns, sha256: BLANK_CHECKSUM },
    }),
  );
  await withFileName(file, async () => {
    const artifacts = new Map<string, Buffer>();
    for (const [name, pathOrBytes] of Object.entries(options.artifacts ?? {})) {
      checkArtifactName(name);
      artifacts.set(name, await bytesOf(pathOrBytes));
    }
    if (artifacts.size > MAX_ARTIFACTS) {
      throw new ModelFileError(
        `would have more than ${MAX_ARTIFACTS} artifacts.`,
        'Put them into one archive.',
      );
    }
    if (totalLength([blankMeta, bytes, ...artifacts.values()]) > MAX_SIZE_BYTES) {
      throw tooLarge(MAX_SIZE_BYTES);
    }
    const signed = withChecksum(blankMeta, BLANK_CHECKSUM, checksumOf(blankMeta, artifacts, bytes));
    await writeAtomically(file, await encode(signed, artifacts, bytes, compression));
  });
  return meta;
}
