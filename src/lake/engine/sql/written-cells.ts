// Formats values for the CSV and JSON files that an engine writes.
import type { FileWriteOptions } from '../../files/formats.js';
import { isFloat, isNested, isText, Types, type Column, type ColumnType } from '../column-type.js';
import type { Dialect } from './dialect.js';
import { MOMENT } from './text-values.js';

/**
 * Matches the start of text that a spreadsheet would run. A plain number with a sign is harmless.
 */
const FORMULA = '\\s*[-=+@\\t\\r＝＋－＠]';
const SIGNED_NUMBER = '[-+]\\d+([.,]\\d+)?';

/** Formats a datetime as ISO 8601 in UTC, with a fraction only where there is one. */
function isoText(dialect: Dialect, value: string, type: ColumnType): string {
  if (type.kind !== 'datetime') return value;
  const text = dialect.cast(dialect.cast(value, MOMENT), Types.string);
  const zone = type.timeZone === null ? '' : " || 'Z'";
  return `replace(${text}, ' ', 'T')${zone}`;
}

export const csvHeading = (name: string, { escapeFormulas = true }: FileWriteOptions): string =>
  escapeFormulas && new RegExp(`^${FORMULA}`).test(name) ? `'${name}` : name;

export function csvCell(
  dialect: Dialect,
  { name, type }: Column,
  { escapeFormulas = true, decimal }: FileWriteOptions,
): string {
  const value = dialect.name(name);
  if (isNested(type)) return `to_json(${value})`;
  if (type.kind === 'binary') return `hex(${value})`;
  if (type.kind === 'datetime') return isoText(dialect, value, type);
  const raw = dialect.tryCast(value, Types.string, type);
  if (decimal === ',' && /^(float|decimal)/.test(type.kind)) return `replace(${raw}, '.', ',')`;
  if (!isText(type) || !escapeFormulas) return raw;
  const isFormula = dialect.fullMatch(raw, `(?s)${FORMULA}.*`);
  const isNumber = dialect.fullMatch(raw, SIGNED_NUMBER);
  return `CASE WHEN ${isFormula} AND NOT ${isNumber} THEN ${dialect.text("'")} || ${raw} ELSE ${raw} END`;
}

/**
 * Returns SQL for a column's value in JSON, which has no NaN and whose readers round long decimals.
 */
export function jsonMember(dialect: Dialect, { name, type }: Column): string {
  const value = dialect.name(name);
  if (type.kind === 'decimal') return dialect.cast(value, Types.string);
  return isFloat(type)
    ? `CASE WHEN abs(${value}) < CAST('inf' AS DOUBLE) THEN ${value} END`
    : isoText(dialect, value, type);
}
