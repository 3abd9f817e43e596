import { createHash } from 'node:crypto';
import { isRecord } from '../../core/index.js';
import type { Signature } from '../onnx/signature.js';
import { damaged, ModelFileError } from './file-error.js';

type Values = Readonly<Record<string, unknown>>;

/** What a model file says of its model. A bare `.onnx` file has no `id` or `timestamp`. */
export interface ModelMeta {
  readonly id?: string;
  /** When the model was packed, in ISO 8601. */
  readonly timestamp?: string;
  readonly framework: { readonly lib: string; readonly version: string };
  readonly model: {
    /** The class of the model that was trained. */
    readonly obj: string;
    readonly info?: unknown;
    readonly params?: Values | null;
    readonly metrics?: Values | null;
  };
  readonly extra?: Values | null;
}

/** What `inspect` and a model's `GET /` show. */
export interface MlModelInfo {
  readonly meta: ModelMeta;
  readonly artifacts: readonly { readonly name: string; readonly size: number }[];
  /** The inputs and outputs of the model. Only an ONNX model has a signature. */
  readonly signature?: Signature;
}

/** The member of the metadata that only Tenon's files have. */
export interface TenonMeta {
  readonly version: number;
  readonly columns?: readonly string[] | null;
  readonly sha256: string;
}

export const FORMAT_VERSION = 1;
export const BLANK_CHECKSUM = '0'.repeat(64);
export const MAX_SIZE_BYTES = 1024 ** 3;
export const MAX_ARTIFACTS = 1000;

/**
 * Hashes the metadata with zeros for its checksum, each artifact's name and content, and the model.
 */
export function checksumOf(
  blankMeta: Buffer,
  artifacts: ReadonlyMap<string, Buffer>,
  model: Buffer,
): string {
  const hash = createHash('sha256').update(blankMeta);
  for (const [name, content] of artifacts) hash.update(name).update(content);
  return hash.update(model).digest('hex');
}

/**
 * Copies the metadata, and replaces the last occurrence of one checksum with another of the same
 * length.
 */
export function withChecksum(meta: Buffer, oldChecksum: string, newChecksum: string): Buffer {
  const copy = Buffer.from(meta);
  copy.write(newChecksum, Math.max(0, meta.lastIndexOf(oldChecksum)));
  return copy;
}

export function checkArtifactName(name: string): void {
  if (/^\.{0,2}$|[/\\:\p{Cc}]/u.test(name) || Buffer.byteLength(name) > 255) {
    throw new ModelFileError(
      `has an artifact named ${JSON.stringify(name.slice(0, 300))}, which is not a plain file name.`,
      'Name it without a folder, in at most 255 bytes.',
    );
  }
}

/**
 * Python writes `Infinity` and `NaN`, which JSON lacks. The first group matches strings, so that
 * they are left alone.
 */
const NOT_FINITE = /("[^"\\]*(?:\\.[^"\\]*)*"?)|-?Infinity|NaN/g;

export function parsePythonJson(bytes: Buffer): unknown {
  try {
    try {
      return JSON.parse(bytes.toString());
    } catch {
      return JSON.parse(
        bytes.toString().replace(NOT_FINITE, (_, text: string | undefined) => text ?? 'null'),
      );
    }
  } catch (cause) {
    throw damaged('its metadata is not JSON', cause);
  }
}

/** Only the members that Tenon relies on are checked. The rest is passed on as it is. */
const isModelMeta = (value: unknown): value is ModelMeta =>
  isRecord(value) &&
  isRecord(value.framework) &&
  typeof value.framework.lib === 'string' &&
  isRecord(value.model);

export function checkMeta(value: unknown): { meta: ModelMeta; tenonMeta: TenonMeta | undefined } {
  const { tenon, ...meta } = isRecord(value) ? value : {};
  if (!isModelMeta(meta)) throw damaged('its metadata names no framework or model');
  if (tenon === undefined) return { meta, tenonMeta: undefined };
  const { version, sha256 } = isRecord(tenon) ? tenon : {};
  if (typeof version !== 'number' || typeof sha256 !== 'string') {
    throw damaged('its metadata has no version or checksum');
  }
  if (version > FORMAT_VERSION) {
    throw new ModelFileError(
      `has format version ${version}, and this Tenon reads up to ${FORMAT_VERSION}.`,
      'Upgrade Tenon.',
      undefined,
      'TENON_NEWER_FORMAT',
    );
  }
  return { meta, tenonMeta: tenon as TenonMeta };
}
