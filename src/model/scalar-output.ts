import { isDate } from 'node:util/types';
import { DEFAULT_SCALE, formatDecimal, parseDecimal } from './decimal.js';
import type { FieldSpec } from './field-spec.js';
import { fromText } from './from-text.js';

/**
 * Gives a value in the form that its declared type has on the wire, or undefined if it has none.
 */
export type ScalarOutput = (value: unknown) => unknown;

/** SQLite and MariaDB give an instant to raw SQL in this form. */
const SQL_INSTANT = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/;
const numberFromText = fromText({ kind: 'number', options: {} });

const asText: ScalarOutput = (value) => {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' || isDate(value) ? value : undefined;
};

/** Drivers give 64-bit integers and exact sums as text. */
const asNumber: ScalarOutput = (value) => {
  const number = numberFromText(value);
  return Number.isFinite(number) ? number : undefined;
};

const asInteger: ScalarOutput = (value) => {
  const number = numberFromText(value);
  return Number.isInteger(value) || Number.isSafeInteger(number) ? number : undefined;
};

/** SQLite and MariaDB have no booleans. */
const BOOLEANS = new Map<unknown, boolean>([
  ...[true, 1, '1'].map((form) => [form, true] as const),
  ...[false, 0, '0'].map((form) => [form, false] as const),
]);

const asInstant: ScalarOutput = (value) => {
  if (typeof value !== 'string') return isDate(value) ? value : undefined;
  if (SQL_INSTANT.test(value)) return new Date(`${value.replace(' ', 'T')}Z`);
  return Number.isNaN(Date.parse(value)) ? undefined : value;
};

function asDecimal(scale: number): ScalarOutput {
  return (value) => {
    if (typeof value === 'number') return Number.isFinite(value) ? value.toFixed(scale) : undefined;
    const parts = typeof value === 'string' ? parseDecimal(value) : undefined;
    if (!parts) return asNumber(value) === undefined ? undefined : value;
    return parts.fraction.length <= scale ? formatDecimal(parts, scale) : value;
  };
}

const OUTPUTS: Partial<Record<FieldSpec['kind'], ScalarOutput>> = {
  string: asText,
  email: asText,
  uuid: asText,
  time: asText,
  integer: asInteger,
  // JSON has no NaN, and writes it as null.
  number: (value) => (typeof value === 'number' ? value : asNumber(value)),
  boolean: (value) => BOOLEANS.get(value),
  bigint: (value) => (asNumber(value) === undefined ? undefined : String(value)),
  date: (value) => (isDate(value) ? value.toISOString().slice(0, 10) : asText(value)),
  datetime: asInstant,
};

/**
 * Returns a field's output conversion, or undefined if its kind takes any value or has its own
 * writer.
 */
export function scalarOutputOf({ kind, options }: FieldSpec): ScalarOutput | undefined {
  return kind === 'decimal' ? asDecimal(options.scale ?? DEFAULT_SCALE) : OUTPUTS[kind];
}
