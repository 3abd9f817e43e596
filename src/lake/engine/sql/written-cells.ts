// How values stand in the CSV and JSON files that an engine writes.
import type { FileWriteOptions } from '../../files/formats.js';
import { isFloat, isNested, isText, Types, type Column, type ColumnType } from '../column-type.js';
import type { Dialect } from './dialect.js';
import { MOMENT } from './text-values.js';

/** What a spreadsheet would run. A plain number with a sign is harmless. */
const FORMULA = '\\s*[-=+@\\t\\r＝＋－＠]';
const SIGNED_NUMBER = '[-+]\\d+([.,]\\d+)?';

/** ISO 8601 in UTC, with a fraction only where there is one. */
function isoText(dialect: Dialect, value: string, type: ColumnType): string {
  if (type.kind !== 'datetime') return value;
  return `replace(${dialect.cast(dialect.cast(value, MOMENT), Types.string)}, ' ', 'T')${type.timeZone === null ? '' : " || 'Z'"}`;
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
  return `CASE WHEN ${dialect.fullMatch(raw, `(?s)${FORMULA}.*`)} AND NOT ${dialect.fullMatch(raw, SIGNED_NUMBER)} THEN ${dialect.text("'")} || ${raw} ELSE ${raw} END`;
}

/** JSON has no NaN, and its readers round long decimals. */
export function jsonMember(dialect: Dialect, { name, type }: Column): string {
  const value = dialect.name(name);
  if (type.kind === 'decimal') return dialect.cast(value, Types.string);
  return isFloat(type)
    ? `CASE WHEN abs(${value}) < CAST('inf' AS DOUBLE) THEN ${value} END`
    : isoText(dialect, value, type);
}
