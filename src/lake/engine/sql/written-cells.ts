// How values stand in the CSV and JSON files that an engine writes.
import type { FileWriteOptions } from '../../files/formats.js';
import { isFloat, isNested, isText, Types, type Column, type ColumnType } from '../column-type.js';
import type { Dialect } from './dialect.js';
import { MOMENT } from './text-values.js';

/** What a spreadsheet would run. A plain number with a sign is harmless. */
const FORMULA = '\\s*[-=+@\\t\\r＝＋－＠]';
const SIGNED_NUMBER = '[-+]\\d+([.,]\\d+)?';

/** ISO 8601 in UTC, with a fraction only where there is one. */
function isoText(to: Dialect, value: string, type: ColumnType): string {
  if (type.kind !== 'datetime') return value;
  return `replace(${to.cast(to.cast(value, MOMENT), Types.string)}, ' ', 'T')${type.timeZone === null ? '' : " || 'Z'"}`;
}

export const csvHeading = (name: string, { escapeFormulas = true }: FileWriteOptions): string =>
  escapeFormulas && new RegExp(`^${FORMULA}`).test(name) ? `'${name}` : name;

export function csvCell(
  to: Dialect,
  { name, type }: Column,
  { escapeFormulas = true, decimal }: FileWriteOptions,
): string {
  const value = to.name(name);
  if (isNested(type)) return `to_json(${value})`;
  if (type.kind === 'binary') return `hex(${value})`;
  if (type.kind === 'datetime') return isoText(to, value, type);
  const raw = to.tryCast(value, Types.string, type);
  if (decimal === ',' && /^(float|decimal)/.test(type.kind)) return `replace(${raw}, '.', ',')`;
  if (!isText(type) || !escapeFormulas) return raw;
  return `CASE WHEN ${to.fullMatch(raw, `(?s)${FORMULA}.*`)} AND NOT ${to.fullMatch(raw, SIGNED_NUMBER)} THEN ${to.text("'")} || ${raw} ELSE ${raw} END`;
}

/** JSON has no NaN, and its readers round long decimals. */
export function jsonMember(to: Dialect, { name, type }: Column): string {
  const value = to.name(name);
  if (type.kind === 'decimal') return to.cast(value, Types.string);
  return isFloat(type)
    ? `CASE WHEN abs(${value}) < CAST('inf' AS DOUBLE) THEN ${value} END`
    : isoText(to, value, type);
}
