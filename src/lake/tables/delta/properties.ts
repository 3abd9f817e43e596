// The table properties that Tenon acts on. The docs list the others, and say why they need nothing.
import { parseSize } from '../../../core/index.js';
import type { ParquetTuning } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import { compressionNamed } from '../compression.js';
import type { Metadata } from './actions.js';

export const DAY_MS = 86_400_000;

const UNIT_MS = new Map([
  ['week', 7 * DAY_MS],
  ['day', DAY_MS],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
  ['millisecond', 1],
  ['microsecond', 1e-3],
  ['nanosecond', 1e-6],
]);

/** Reads `delta.<name>`. It ignores case in the name, as Delta's other writers do. */
export function property({ configuration }: Metadata, name: string): string | undefined {
  const wanted = `delta.${name}`.toLowerCase();
  const found = Object.entries(configuration ?? {}).find(([key]) => key.toLowerCase() === wanted);
  // The protocol has only text here, but some writers leave a number as it is.
  const value = found?.[1];
  return ['number', 'boolean'].includes(typeof value) ? String(value) : (value ?? undefined);
}

/** Reads a boolean property. Returns undefined if the table does not set it. */
export function flag(metadata: Metadata, name: string): boolean | undefined {
  const value = property(metadata, name);
  return value === undefined ? undefined : value.trim().toLowerCase() === 'true';
}

export function integerProperty(metadata: Metadata, name: string): number | undefined {
  const value = property(metadata, name)?.trim();
  return value !== undefined && /^-?\d+$/.test(value) ? Number(value) : undefined;
}

/** Parses an interval such as "interval 1 week 2 days" into milliseconds. Other text gives NaN. */
function parseInterval(text: string): number {
  const terms = text.trim().replace(/^interval\s+/i, '');
  if (!/^(\d+(\.\d+)?\s+[a-z]+\s*)+$/i.test(terms)) return NaN;
  return [...terms.toLowerCase().matchAll(/([\d.]+)\s+([a-z]+?)s?\b/g)].reduce(
    (sum, [, count, unit = '']) => sum + Number(count) * (UNIT_MS.get(unit) ?? NaN),
    0,
  );
}

/**
 * Reads a retention in milliseconds. Throws for a value that is not an interval, since a guess
 * might delete files too early.
 */
export function retention(
  location: string,
  metadata: Metadata,
  name: 'deletedFileRetentionDuration' | 'logRetentionDuration',
): number | undefined {
  const value = property(metadata, name);
  if (value === undefined) return undefined;
  const milliseconds = parseInterval(value);
  if (!Number.isNaN(milliseconds)) return milliseconds;
  throw invalidTable(
    `${location} has delta.${name} set to "${value}", which is not an interval, so nothing was deleted.`,
    'Set it as in "interval 30 days". Months and years are not allowed.',
  );
}

export const parquetTuning = (metadata: Metadata): ParquetTuning => ({
  compression: compressionNamed(property(metadata, 'parquet.compression.codec')),
  fileSize: parseSize(property(metadata, 'targetFileSize')?.replace(/(?<=[kmg])$/i, 'b')),
});
