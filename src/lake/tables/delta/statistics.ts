import { isNumeric, type Column, type ColumnType } from '../../engine/column-type.js';
import type { Bounds, NewFile } from '../../engine/session.js';

const DEFAULT_TEXT_LENGTH = 64;
/** A reader that parses a decimal as a double would round a longer one. */
const MAX_EXACT_DIGITS = 15;
/** Matches text, a number, or one of the words that DuckDB writes for a float that JSON lacks. */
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
 * Parses statistics with every number as text, which keeps 64 bits. Statistics are only a hint, so
 * faulty ones count as none, and so does a bound that is not finite.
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

/**
 * Most statistics have no number that would be rounded, and those are parsed several times faster
 * as they are.
 */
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

type BoundEnd = 'min' | 'max';

function numberBound(bound: string, type: ColumnType): string | undefined {
  if (!/^-?\d[\d.e+-]*$/.test(bound)) return undefined;
  const digitCount = bound.replace(/\D/g, '').length;
  if (type.kind === 'decimal' && digitCount > MAX_EXACT_DIGITS) return undefined;
  return type.kind === 'float32' ? String(Math.fround(Number(bound))) : bound;
}

/**
 * Cuts text to `length` characters. A cut maximum gets the last character of Unicode, to stay one.
 */
function textBound(bound: string, end: BoundEnd, length: number): string {
  // The cut goes past any such last characters, so that the rest sorts before the one that is
  // added.
  const [start = ''] = new RegExp(`^.{0,${length}}\\u{10ffff}*`, 'su').exec(bound) ?? [];
  return JSON.stringify(start !== bound && end === 'max' ? `${start}\u{10ffff}` : start);
}

/** Cuts a timestamp to milliseconds, as the protocol says. */
function timestampBound(bound: string, hasZone: boolean): string | undefined {
  const [, day, time, fraction = ''] =
    /^(\d{4}-\d\d-\d\d) ([\d:]{8})\.?(\d*)(\+00)?$/.exec(bound) ?? [];
  if (!day) return undefined;
  const milliseconds = fraction.padEnd(3, '0').slice(0, 3);
  return `"${day}T${String(time)}.${milliseconds}${hasZone ? 'Z' : ''}"`;
}

/** Writes a bound as JSON. Returns undefined for one that a reader might misread. */
function boundJson(
  bound: string | undefined,
  type: ColumnType,
  end: BoundEnd,
  textLength: number,
): string | undefined {
  if (bound === undefined) return undefined;
  if (isNumeric(type)) return numberBound(bound, type);
  switch (type.kind) {
    case 'boolean':
      return String(/^(1|true)$/.test(bound));
    case 'string':
      return textBound(bound, end, Math.max(0, textLength));
    case 'date':
      return /^\d{4}-\d\d-\d\d$/.test(bound) ? `"${bound}"` : undefined;
    case 'datetime':
      return timestampBound(bound, type.timeZone !== null);
    default:
      return undefined;
  }
}

/** Returns the JSON of a file's statistics. Bounds of text are cut to `textLength` characters. */
export function writeStatistics(
  { rows, bounds }: NewFile,
  indexed: readonly Column[],
  textLength = DEFAULT_TEXT_LENGTH,
): string {
  const columns = indexed.map(({ name, type }) => {
    const { min, max, nulls } = bounds.get(name) ?? {};
    return {
      name,
      type,
      min: boundJson(min, type, 'min', textLength),
      max: boundJson(max, type, 'max', textLength),
      nulls,
    };
  });
  const byColumn = (key: BoundEnd | 'nulls'): string => {
    const members = columns.flatMap(({ name, [key]: value }) =>
      value === undefined ? [] : `${JSON.stringify(name)}:${value}`,
    );
    return `{${members.join()}}`;
  };
  // deltalake's PyArrow reader skips a file that has bounds for other columns but not for the one
  // that it filters on. So a file has bounds for all its columns or for none.
  const hasAllBounds = columns.every(
    ({ type, min, max, nulls }) => Boolean(min && max) || nulls === rows || type.kind === 'binary',
  );
  const minAndMax = hasAllBounds
    ? `"minValues":${byColumn('min')},"maxValues":${byColumn('max')},`
    : '';
  return `{"numRecords":${rows},${minAndMax}"nullCount":${byColumn('nulls')}}`;
}
