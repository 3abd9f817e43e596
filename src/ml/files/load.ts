import { readFile, stat } from 'node:fs/promises';
import { messageOf, parseSize, type Size } from '../../core/index.js';
import { readGraph, type Graph } from '../onnx/graph.js';
import { planOf } from '../onnx/signature.js';
import { tooLarge, Unpacker } from './codecs.js';
import { readContainer } from './container.js';
import { damaged, ModelFileError, withFileName } from './file-error.js';
import {
  BLANK_CHECKSUM,
  checkMeta,
  checksumOf,
  MAX_SIZE_BYTES,
  withChecksum,
  type MlModelInfo,
  type ModelMeta,
} from './meta.js';

/** The contents of a model file, as `load` returns them. */
export interface ModelFile {
  readonly meta: ModelMeta;
  /** The model's bytes, in the ONNX format. */
  readonly model: Buffer;
  readonly artifacts: ReadonlyMap<string, Buffer>;
  /** The names of a row's values. */
  readonly columns?: readonly string[];
}

interface ReadOptions {
  /** The maximum size of the file's contents once they are unpacked. 1 GB by default. */
  readonly maxSize?: Size;
}

const CONVERT_FIX =
  'Convert it with the Python package in Tenon\'s "python" folder: python -m tenon_ml convert old.flm new.flm';

/**
 * These files are often mistaken for models. Each entry has the file's first bytes, the problem and
 * a fix.
 */
const NON_MODEL_FILES: readonly [RegExp, string, string?][] = [
  [/^$/, 'is empty.'],
  [/^version https:\/\/git-lfs/, 'is a Git LFS pointer, and not the model.', 'Run: git lfs pull'],
  [
    // eslint-disable-next-line no-control-regex -- the signatures of pickle, zip and HDF5
    /^(\x80[\x02-\x05]|PK\x03\x04|\x89HDF)/,
    'is a pickle, or a PyTorch or Keras archive.',
    'Load it in Python, and pack it with tenon_ml.dump(model, path).',
  ],
  // eslint-disable-next-line no-control-regex -- a model's first field is its IR version
  [/^[^\x08]/, 'is neither a .flm nor an ONNX file.', 'Give a .flm or .onnx file.'],
];

export async function readBytes(file: string, limit = MAX_SIZE_BYTES): Promise<Buffer> {
  const unreadable = (cause: unknown): never => {
    const isMissing = (cause as NodeJS.ErrnoException).code === 'ENOENT';
    throw new ModelFileError(
      isMissing ? 'does not exist.' : `cannot be read: ${messageOf(cause)}`,
      `Check the path. A relative one starts at ${process.cwd()}.`,
      { cause },
    );
  };
  const stats = await stat(file).catch(unreadable);
  if (!stats.isFile()) throw new ModelFileError('is not a file.', 'Give the path of a file.');
  if (stats.size > limit) throw tooLarge(limit);
  return readFile(file).catch(unreadable);
}

export function readBareGraph(bytes: Buffer): Graph {
  const [, problem, fix] =
    NON_MODEL_FILES.find(([start]) => start.test(bytes.toString('latin1', 0, 32))) ?? [];
  if (problem) throw new ModelFileError(problem, fix);
  return readGraph(bytes);
}

export const metaOfGraph = ({ name, producer, opset }: Graph): ModelMeta => ({
  framework: { lib: 'onnx', version: `opset ${opset}` },
  model: { obj: name, info: { producer } },
});

/** Reads and verifies a model file. The result has no `model` if the model is not ONNX. */
async function read(
  file: string,
  { maxSize = MAX_SIZE_BYTES }: ReadOptions,
): Promise<Omit<ModelFile, 'model'> & { model?: Buffer }> {
  const limit = parseSize(maxSize);
  if (limit === undefined) {
    throw new RangeError(`"maxSize" must be a number of bytes, or a size such as "500mb".`);
  }
  const bytes = await readBytes(file, limit);
  const contents = await readContainer(bytes, new Unpacker(limit));
  if (!contents) {
    return { meta: metaOfGraph(readBareGraph(bytes)), model: bytes, artifacts: new Map() };
  }
  const { artifacts, metaBytes } = contents;
  const { meta, tenonMeta } = checkMeta(contents.meta);
  if (!tenonMeta && meta.framework.lib !== 'onnx') return { meta, artifacts };
  const model = await contents.model();
  if (tenonMeta) {
    const blankMeta = withChecksum(metaBytes, tenonMeta.sha256, BLANK_CHECKSUM);
    if (checksumOf(blankMeta, artifacts, model) !== tenonMeta.sha256) {
      throw damaged('its checksum does not match');
    }
  }
  return { meta, artifacts, model, columns: tenonMeta?.columns ?? undefined };
}

/**
 * Reads a `.flm` file that holds ONNX, or a bare `.onnx` file.
 *
 * @example
 * const { meta, model, artifacts } = await load('iris.flm');
 */
export function load(file: string, options: ReadOptions = {}): Promise<ModelFile> {
  return withFileName(file, async () => {
    const { model, ...rest } = await read(file, options);
    if (model) return { ...rest, model };
    throw new ModelFileError(
      `holds a Python model (${JSON.stringify(rest.meta.framework.lib)}) as Flama saves it, which only Python can run.`,
      CONVERT_FIX,
    );
  });
}

export const listArtifacts = (artifacts: ReadonlyMap<string, Buffer>): MlModelInfo['artifacts'] =>
  [...artifacts].map(([name, content]) => ({ name, size: content.length }));

/** Describes a model file, which may be one of Flama's. It does not run the model. */
export function inspect(file: string, options: ReadOptions = {}): Promise<MlModelInfo> {
  return withFileName(file, async () => {
    const { meta, artifacts, model, columns } = await read(file, options);
    return {
      meta,
      artifacts: listArtifacts(artifacts),
      ...(model && { signature: planOf(readGraph(model), columns).signature }),
    };
  });
}
