import { isNumeric, type Column } from '../../engine/column-type.js';
import type { Bounds, NewFile } from '../../engine/session.js';

const DEFAULT_TEXT_LENGTH = 64;
/** Text, a number, or one of the words that DuckDB writes for a float that JSON lacks. */
const JSON_VALUE = /"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)|(NaN|-?Infinity)/g;

type ByColumn = Readonly<Record<string, unknown>> | null | undefined;

export interface Statistics {
  readonly rows: number | undefined;
  bounds(physicalName: string): Bounds;
}

export interface ParsedStatistics {
  readonly numRecords?: unknown;
  readonly minValues?: ByColumn;
  readonly maxValues?: ByColumn;
  readonly nullCount?: ByColumn;
  readonly tightBounds?: boolean | null;
}

/**
 * Every number becomes text, which keeps 64 bits. Statistics are only a hint, so faulty ones count as none, and so
 * does a bound that is not finite.
 */
export function parseStatistics(text: string | null | undefined): ParsedStatistics {
  const quoted = (text ?? '{}').replace(JSON_VALUE, (whole, number?: string, word?: string) => {
    if (word) return 'null';
    return number ? `"${number}"` : whole;
  });
  try {
    return { ...(JSON.parse(quoted) as object) };
  } catch {
    return {};
  }
}

/** Most statistics have no number that would be rounded, and those are parsed several times faster as they are. */
function parseQuickly(text: string | null | undefined): ParsedStatistics {
  if (!text || /[:\s-]\d[\d.]{15}/.test(text)) return parseStatistics(text);
  try {
    return (JSON.parse(text) as ParsedStatistics | null) ?? {};
  } catch {
    return parseStatistics(text);
  }
}

const asText = (value: unknown): string | undefined =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;

function asCount(value: unknown): number | undefined {
  const count = Number(asText(value));
  return Number.isNaN(count) ? undefined : count;
}

export function readStatistics(text: string | null | undefined): Statistics {
  const parsed = parseQuickly(text);
  return {
    rows: asCount(parsed.numRecords),
    bounds: (name) => ({
      min: asText(parsed.minValues?.[name]),
      max: asText(parsed.maxValues?.[name]),
      nulls: asCount(parsed.nullCount?.[name]),
    }),
  };
}

/** As JSON. Undefined where no bound is better than one that a reader might misread. */
function boundJson(
  { type }: Column,
  bounds: Bounds,
  end: 'min' | 'max',
  textLength: number,
): string | undefined {
  const bound = bounds[end];
  if (bound === undefined) return undefined;
  if (type.kind === 'boolean') return String(/^(1|true)$/.test(bound));
  if (isNumeric(type)) {
    return /^-?\d[\d.e+-]*$/.test(bound) &&
      !(type.kind === 'decimal' && bound.replace(/\D/g, '').length > 15)
      ? type.kind === 'float32'
        ? String(Math.fround(Number(bound)))
        : bound
      : undefined;
  }
  if (type.kind === 'string') {
    // What follows this start sorts before the last character of Unicode.
    const [start = ''] = new RegExp(`^.{0,${textLength}}\\u{10ffff}*`, 'su').exec(bound) ?? [];
    return JSON.stringify(start !== bound && end === 'max' ? `${start}\u{10ffff}` : start);
  }
  if (type.kind === 'date') return /^\d{4}-\d\d-\d\d$/.test(bound) ? `"${bound}"` : undefined;
  const [, day, time, fraction = ''] =
    /^(\d{4}-\d\d-\d\d) ([\d:]{8})\.?(\d*)(\+00)?$/.exec(bound) ?? [];
  // The protocol has them cut to milliseconds.
  return type.kind === 'datetime' && day
    ? `"${day}T${String(time)}.${fraction.padEnd(3, '0').slice(0, 3)}${type.timeZone === null ? '' : 'Z'}"`
    : undefined;
}

/** Bounds of text are cut to `textLength` characters. */
export function writeStatistics(
  { rows, bounds }: NewFile,
  indexed: readonly Column[],
  textLength = DEFAULT_TEXT_LENGTH,
): string {
  const bound = (column: Column, found: Bounds, end: 'min' | 'max'): string | undefined =>
    boundJson(column, found, end, Math.max(0, textLength));
  const object = (
    valueOf: (column: Column, found: Bounds) => string | number | undefined,
  ): string => {
    const members = indexed.map((column) => [
      JSON.stringify(column.name),
      valueOf(column, bounds.get(column.name) ?? {}),
    ]);
    return `{${members
      .filter(([, value]) => value !== undefined)
      .map((member) => member.join(':'))
      .join()}}`;
  };
  // deltalake's PyArrow reader skips a file that has bounds for other columns but not for the one it filters on.
  const isWhole = indexed.every((column) => {
    const found = bounds.get(column.name) ?? {};
    const isBounded = bound(column, found, 'min') && bound(column, found, 'max');
    return Boolean(isBounded) || found.nulls === rows || column.type.kind === 'binary';
  });
  const ends = (isWhole ? (['min', 'max'] as const) : []).map(
    (end) => `"${end}Values":${object((column, found) => bound(column, found, end))},`,
  );
  return `{"numRecords":${rows},${ends.join('')}"nullCount":${object((_, { nulls }) => nulls)}}`;
}
