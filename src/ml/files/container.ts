import { isRecord, optionalPeer } from '../../core/index.js';
import { CODECS, type Codec, type Unpacker } from './codecs.js';
import { damaged, ModelFileError } from './file-error.js';
import { checkArtifactName, MAX_ARTIFACTS, parsePythonJson } from './meta.js';

const HEADER_BYTES = 16;
export const PROTOCOL = 2;

/** The parts of a `.flm` file. The model is unpacked only on demand. */
export interface Contents {
  readonly meta: unknown;
  /** The metadata as it was written, which is what the checksum covers. */
  readonly metaBytes: Buffer;
  readonly artifacts: Map<string, Buffer>;
  model(): Promise<Buffer>;
}

class Cursor {
  #offset = 0;

  constructor(private readonly bytes: Buffer) {}

  take(size = this.bytes.length - this.#offset): Buffer {
    if (this.#offset + size > this.bytes.length) {
      throw damaged('a part is longer than what holds it');
    }
    const start = this.#offset;
    this.#offset += size;
    return this.bytes.subarray(start, this.#offset);
  }

  number(size: 1 | 4 | 8): number {
    return size === 8
      ? Number(this.take(8).readBigUInt64BE())
      : this.take(size).readUIntBE(0, size);
  }

  /** Reads a codec's number. Zero stands for the codec of the header. */
  codec(size: 1 | 4, inherited?: Codec): Codec {
    const id = this.number(size);
    const codec = id === 0 ? inherited : (CODECS as Partial<Record<number, Codec>>)[id];
    if (!codec) throw damaged(`it names the unknown compression ${id}`);
    return codec;
  }
}

function checkArtifact(name: string, artifacts: ReadonlyMap<string, Buffer>): void {
  checkArtifactName(name);
  if (artifacts.has(name)) throw damaged(`it has the artifact "${name}" twice`);
  if (artifacts.size >= MAX_ARTIFACTS) {
    throw new ModelFileError(
      `has more than ${MAX_ARTIFACTS} artifacts.`,
      'Put them into one archive.',
    );
  }
}

async function readArtifacts(
  cursor: Cursor,
  codec: Codec,
  count: number,
  unpacker: Unpacker,
): Promise<Map<string, Buffer>> {
  const artifacts = new Map<string, Buffer>();
  while (artifacts.size < count) {
    const nameSize = cursor.number(4);
    const size = cursor.number(8);
    const name = cursor.take(nameSize).toString();
    checkArtifact(name, artifacts);
    artifacts.set(name, await unpacker.unpack(codec, cursor.take(size), `the artifact "${name}"`));
  }
  return artifacts;
}

async function readProtocol1(body: Cursor, codec: Codec, unpacker: Unpacker): Promise<Contents> {
  const metaSize = body.number(8);
  const modelSize = body.number(8);
  const count = body.number(4);
  const artifactsSize = body.number(8);
  const metaBytes = await unpacker.unpack(codec, body.take(metaSize), 'its metadata');
  const model = body.take(modelSize);
  return {
    metaBytes,
    meta: parsePythonJson(metaBytes),
    artifacts: await readArtifacts(new Cursor(body.take(artifactsSize)), codec, count, unpacker),
    model: () => unpacker.unpack(codec, model, 'its model'),
  };
}

async function readProtocol2(body: Cursor, codec: Codec, unpacker: Unpacker): Promise<Contents> {
  const metaSize = body.number(8);
  const artifactsSize = body.number(8);
  const modelSize = body.number(8);
  const meta = new Cursor(body.take(metaSize));
  const artifacts = new Cursor(body.take(artifactsSize));
  const model = new Cursor(body.take(modelSize));
  const metaBytes = await unpacker.unpack(meta.codec(1, codec), meta.take(), 'its metadata');
  const modelCodec = model.codec(1, codec);
  const kind = model.number(1);
  if (kind > 1) throw damaged(`its model is of the unknown kind ${kind}`);
  return {
    metaBytes,
    meta: parsePythonJson(metaBytes),
    artifacts: await readArtifacts(
      artifacts,
      artifacts.codec(1, codec),
      artifacts.number(4),
      unpacker,
    ),
    model: () => unpacker.unpack(modelCodec, model.take(), 'its model'),
  };
}

/** Reads a whole file of Flama 1.0, or the member `model` of the archives that followed it. */
async function readCompressedJson(bytes: Uint8Array, unpacker: Unpacker): Promise<Contents> {
  const document = parsePythonJson(await unpacker.unpack('zlib', bytes, 'its model'));
  const { meta, model } = isRecord(document) ? document : {};
  return {
    meta,
    metaBytes: Buffer.alloc(0),
    artifacts: new Map(),
    model: () => Promise.resolve(Buffer.from(String(model))),
  };
}

/** Reads the tar archive that Flama wrote from 1.1 until it had protocols. */
async function readArchive(bytes: Buffer, codec: Codec, unpacker: Unpacker): Promise<Contents> {
  const tar = await unpacker.unpack(codec, bytes, 'its archive');
  const { parseTar } = await optionalPeer(
    'nanotar',
    'Reading a model file of an early Flama',
    () => import('nanotar'),
  );
  const notAModel = new ModelFileError(
    'is an archive, but holds no model.',
    'Give a .flm or .onnx file.',
  );
  if (tar.toString('latin1', 257, 262) !== 'ustar') throw notAModel;
  let entries;
  try {
    entries = parseTar(new Uint8Array(tar));
  } catch (cause) {
    throw damaged('its archive cannot be read', cause);
  }
  const artifacts = new Map<string, Buffer>();
  for (const { name, type, data = [] } of entries) {
    if (type !== 'file' || name === 'model') continue;
    const artifactName = name.replace(/^artifacts\//, '');
    checkArtifact(artifactName, artifacts);
    artifacts.set(artifactName, Buffer.from(data));
  }
  const model = entries.find(({ name }) => name === 'model');
  if (!model) throw notAModel;
  if (!model.data?.length) {
    throw new ModelFileError(
      'has an empty model, as early releases of Flama save a small one.',
      'Pack the original with tenon_ml.dump(model, path).',
    );
  }
  return { ...(await readCompressedJson(model.data, unpacker)), artifacts };
}

/** These are zlib's headers, one for each level of compression. */
const ZLIB_STARTS = ['\x78\x01', '\x78\x5e', '\x78\x9c', '\x78\xda'];

const ARCHIVES: readonly [string, Codec][] = [
  ['BZh', 'bz2'],
  ['\x1f\x8b', 'gzip'],
  ['\xfd7zXZ', 'lzma'],
];

/**
 * Reads any version of the format. It returns undefined if the bytes do not begin as a `.flm` file
 * does.
 */
export async function readContainer(
  bytes: Buffer,
  unpacker: Unpacker,
): Promise<Contents | undefined> {
  const start = bytes.toString('latin1', 0, 8);
  const [, archiveCodec] = ARCHIVES.find(([magic]) => start.startsWith(magic)) ?? [];
  if (archiveCodec) return readArchive(bytes, archiveCodec, unpacker);
  if (ZLIB_STARTS.includes(start.slice(0, 2))) return readCompressedJson(bytes, unpacker);
  if (!start.startsWith('\0\0\0')) return undefined;
  if (bytes.length < HEADER_BYTES) {
    throw new ModelFileError(`is cut short: it has ${bytes.length} bytes.`);
  }
  const file = new Cursor(bytes);
  const protocol = file.number(4);
  if (protocol === 0) throw damaged('its header is blank');
  if (protocol > PROTOCOL) {
    throw new ModelFileError(
      `has protocol ${protocol}, and this Tenon reads up to ${PROTOCOL}.`,
      'Upgrade Tenon.',
    );
  }
  const codec = file.codec(4);
  const size = HEADER_BYTES + file.number(8);
  if (bytes.length < size) {
    throw new ModelFileError(`is cut short: it has ${bytes.length} of its ${size} bytes.`);
  }
  if (bytes.length > size) {
    throw damaged(`it has ${bytes.length} bytes, and its header says ${size}`);
  }
  return (protocol === 1 ? readProtocol1 : readProtocol2)(file, codec, unpacker);
}
