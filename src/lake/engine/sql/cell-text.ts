// Sheets and JSON have real numbers beside text. The options for spelling describe only the text.
import type { FileReadOptions } from '../../files/formats.js';
import { isFloat, isNumeric, type ColumnType } from '../column-type.js';
import { plainAmount } from './amounts.js';
import type { Dialect } from './dialect.js';
import type { Spelling } from './spellings.js';

/** The SQL for the cells of one column. */
export interface CellSource {
  /** The cell's text. */
  readonly sql: string;
  /** The cell's exact number with a decimal point. It is null for a cell that is not stored as a number. */
  readonly number?: string | undefined;
  /** The days to add to a number that stands for a date, in a workbook that counts from 1904. */
  readonly dayOffset?: number | undefined;
}

/** This fraction is valid with either decimal sign, so it is evidence for neither. */
const ANY_FRACTION = '1e0';

/** Returns SQL for the text from which to learn how a column spells its numbers. */
export function textToProfile(
  dialect: Dialect,
  cell: CellSource,
  options: FileReadOptions,
): string {
  const { sql, number } = cell;
  const text = plainAmount(dialect, sql, options);
  if (number === undefined) return text;
  return `CASE WHEN ${number} IS NULL OR ${sql} IS NULL THEN ${text} WHEN contains(${number}, '.') AND contains(${sql}, '.') THEN '${ANY_FRACTION}' ELSE ${sql} END`;
}

/**
 * Returns SQL for the text from which to read a value of this type. A stored number is written in
 * the column's spelling.
 */
export function textToConvert(
  dialect: Dialect,
  cell: CellSource,
  type: ColumnType,
  { decimal }: Spelling,
  options: FileReadOptions,
): string {
  const { sql, number, dayOffset } = cell;
  if (number !== undefined && dayOffset && type.kind.startsWith('date')) {
    const isDayNumber = dialect.fullMatch(number, '\\d{5}(\\.\\d+)?');
    const shifted = `CAST(CAST(${number} AS DOUBLE) + ${dayOffset} AS STRING)`;
    return `CASE WHEN ${isDayNumber} AND ${sql} IS NOT NULL THEN ${shifted} ELSE ${sql} END`;
  }
  if (!isNumeric(type)) return sql;
  const text = plainAmount(dialect, sql, options);
  if (number === undefined) return text;
  // Only a float keeps the binary noise of a fraction. The text of a whole number may be padded, as in `INV-0042`.
  const digits = isFloat(type)
    ? number
    : `CASE WHEN contains(${number}, '.') THEN ${sql} ELSE ${number} END`;
  const spelt = decimal === '.' ? digits : `replace(${digits}, '.', ',')`;
  return `CASE WHEN ${number} IS NULL OR ${sql} IS NULL THEN ${text} ELSE ${spelt} END`;
}
