import type { Column, ColumnType } from '../column-type.js';
import type { Row } from '../session.js';

/** This prefix marks an error that Tenon's own SQL raises about the data. */
export const DATA_FAULT = 'tenon-data:';

/** The SQL in which engines differ. Conversions are written once in these terms, so that all engines read a value alike. */
export interface Dialect {
  readonly name: (name: string) => string;
  readonly text: (value: string) => string;
  readonly cast: (sql: string, type: ColumnType) => string;
  /** Casts a value, and gives null if it does not fit. It rounds a number. */
  readonly tryCast: (sql: string, type: ColumnType, from?: ColumnType) => string;
  /** Fails the query with a data error. The pieces of SQL in `message` make up its text. */
  readonly fail: (message: readonly string[], fix: string) => string;
  /** Tests whether a regular expression matches the whole text. */
  readonly fullMatch: (sql: string, pattern: string) => string;
  readonly replaceAll: (sql: string, pattern: string, replacement: string) => string;
  /** Quotes text as JSON does. */
  readonly quoted: (sql: string) => string;
  readonly utf8: (sql: string) => string;
  /** Parses a time in no zone by the first of these `strptime` formats that fits, or gives null. */
  readonly parse: (sql: string, formats: readonly string[]) => string;
  readonly timeOfDay: (moment: string) => string;
  readonly dayAt: (date: string, time: string) => string;
  /** Gives the instant at which a clock in that zone showed `moment`. */
  readonly inZone: (moment: string, timeZone: string) => string;
  readonly fromMicros: (count: string) => string;
  readonly toMicros: (duration: string) => string;
  readonly field: (struct: string, name: string) => string;
  readonly struct: (fields: readonly (readonly [name: string, sql: string])[]) => string;
  readonly list: (items: readonly string[]) => string;
  readonly first: (list: string) => string;
  readonly mapItems: (list: string, variable: string, item: string) => string;
  /** In a select list, it gives a row for each item. */
  readonly unnest: (list: string) => string;
  readonly isJson: (sql: string) => string;
  /** Parses JSON. Keys that the type lacks are dropped, and those that the text lacks are null. */
  readonly fromJson: (sql: string, type: ColumnType) => string;
}

/** The part of an engine that type inference queries. */
export interface Querier {
  readonly dialect: Dialect;
  rows(sql: string): Promise<Row[]>;
  describe(sql: string): Promise<Column[]>;
}

export const matches = (dialect: Dialect, sql: string, pattern: string): string =>
  dialect.fullMatch(sql, `(?i)${pattern}`);

export const trimmed = (dialect: Dialect, sql: string): string =>
  `nullif(trim(BOTH ${dialect.text(' \t\u00a0')} FROM ${sql}), '')`;

/** Returns SQL that turns the texts in `nullValues` into null. */
export function withoutNulls(
  dialect: Dialect,
  cell: string,
  nullValues: readonly string[] = [],
): string {
  if (nullValues.length === 0) return cell;
  const conditions = nullValues.map((value) => `${cell} <> ${dialect.text(value)}`);
  return `CASE WHEN ${conditions.join(' AND ')} THEN ${cell} END`;
}
