// The table properties that Tenon acts on. The docs list the others, and say why they need nothing.
import type { ParquetTuning } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import { compressionNamed } from '../compression.js';
import type { Field, Metadata } from './metadata.js';

export const COLUMN_METRICS = 'write.metadata.metrics.column.';
const DEFAULT_BOUND_LENGTH = 16;
/** Iceberg's other writers have the same limit, which keeps the manifests of a wide table small. */
const DEFAULT_MEASURED_COLUMNS = 100;

export const isSetTo = ({ properties }: Metadata, name: string, value: string): boolean =>
  String(properties[name]).trim().toLowerCase() === value;

/**
 * Reads a whole number. Throws for any other value, since a guess might delete or record what the
 * table's owner forbids.
 */
export function countProperty(
  { properties, location }: Metadata,
  name: string,
): number | undefined {
  const value = properties[name];
  if (value === undefined) return undefined;
  if (/^\s*\+?\d+\s*$/.test(value)) return Number(value);
  throw invalidTable(
    `${location} has ${name} set to "${value}", which is not a whole number.`,
    'Correct the property.',
  );
}

/**
 * Returns the folder that the properties set for data files. The last two properties are older
 * names.
 */
export function dataPath(metadata: Metadata): string | undefined {
  const { properties } = metadata;
  const usesObjectStorage = isSetTo(metadata, 'write.object-storage.enabled', 'true');
  return (
    properties['write.data.path'] ??
    (usesObjectStorage ? properties['write.object-storage.path'] : undefined) ??
    properties['write.folder-storage.path']
  );
}

export const metadataPath = ({ properties }: Metadata): string | undefined =>
  properties['write.metadata.path'];

export const parquetTuning = ({ properties }: Metadata): ParquetTuning => ({
  compression: compressionNamed(properties['write.parquet.compression-codec']),
  fileSize: Math.max(0, Number(properties['write.target-file-size-bytes'])) || undefined,
});

/** What a manifest records of one column. */
export interface Metrics {
  readonly hasCounts: boolean;
  /** How many characters a bound of text keeps. It is undefined if the column gets no bounds. */
  readonly boundLength: number | undefined;
}

/**
 * Parses a metrics mode. An invalid one gives undefined, since Iceberg's other writers ignore it
 * too.
 */
function parseMetrics(mode: string | undefined): Metrics | undefined {
  const name = mode?.trim().toLowerCase() ?? '';
  if (name === 'none') return { hasCounts: false, boundLength: undefined };
  if (name === 'counts') return { hasCounts: true, boundLength: undefined };
  if (name === 'full') return { hasCounts: true, boundLength: Infinity };
  const length = /^truncate\(([1-9]\d*)\)$/.exec(name)?.[1];
  return length === undefined ? undefined : { hasCounts: true, boundLength: Number(length) };
}

/**
 * Says what a manifest records of a column. `index` is its place among the columns that are not
 * nested.
 */
export function metricsFor(metadata: Metadata, { name }: Field, index: number): Metrics {
  const { properties } = metadata;
  const stated =
    parseMetrics(properties[COLUMN_METRICS + name]) ??
    parseMetrics(properties['write.metadata.metrics.default']);
  if (stated) return stated;
  const limit = countProperty(metadata, 'write.metadata.metrics.max-inferred-column-defaults');
  const isMeasured = index < (limit ?? DEFAULT_MEASURED_COLUMNS);
  return { hasCounts: isMeasured, boundLength: isMeasured ? DEFAULT_BOUND_LENGTH : undefined };
}
