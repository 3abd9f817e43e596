import type { Column, ColumnType } from '../column-type.js';
import type { Row } from '../session.js';

/** Marks an error that a query of ours raises about the data. */
export const DATA_FAULT = 'tenon-data:';

/** The SQL in which engines differ. Conversions are written once in these terms, so that all engines read a value alike. */
export interface Dialect {
  readonly name: (name: string) => string;
  readonly text: (value: string) => string;
  readonly cast: (sql: string, type: ColumnType) => string;
  /** Null for a value that does not fit. It rounds a number. */
  readonly tryCast: (sql: string, type: ColumnType, from?: ColumnType) => string;
  /** `message` is the pieces of SQL that make up its text. */
  readonly fail: (message: readonly string[], fix: string) => string;
  /** Whether a regular expression matches all of it. */
  readonly fullMatch: (sql: string, pattern: string) => string;
  readonly replaceAll: (sql: string, pattern: string, replacement: string) => string;
  /** Text in the quotes of JSON. */
  readonly quoted: (sql: string) => string;
  readonly utf8: (sql: string) => string;
  /** A time in no zone, by the first of these `strptime` formats that fits. Otherwise null. */
  readonly parse: (sql: string, formats: readonly string[]) => string;
  readonly timeOfDay: (moment: string) => string;
  readonly dayAt: (date: string, time: string) => string;
  /** The instant at which a clock in that zone showed it. */
  readonly inZone: (moment: string, timeZone: string) => string;
  readonly fromMicros: (count: string) => string;
  readonly toMicros: (duration: string) => string;
  readonly field: (struct: string, name: string) => string;
  readonly struct: (fields: readonly (readonly [name: string, sql: string])[]) => string;
  readonly list: (items: readonly string[]) => string;
  readonly first: (list: string) => string;
  readonly mapItems: (list: string, variable: string, item: string) => string;
  /** In a select list, a row for each item. */
  readonly unnest: (list: string) => string;
  readonly isJson: (sql: string) => string;
  /** Keys that the type does not have are dropped, and those that the text does not have are null. */
  readonly fromJson: (sql: string, type: ColumnType) => string;
}

/** What can be asked about values. */
export interface Querier {
  readonly dialect: Dialect;
  rows(sql: string): Promise<Row[]>;
  describe(sql: string): Promise<Column[]>;
}

export const matches = (dialect: Dialect, sql: string, pattern: string): string =>
  dialect.fullMatch(sql, `(?i)${pattern}`);

export const trimmed = (dialect: Dialect, sql: string): string =>
  `nullif(trim(BOTH ${dialect.text(' \t\u00a0')} FROM ${sql}), '')`;

/** Null for the texts that mean it. */
export const withoutNulls = (
  dialect: Dialect,
  cell: string,
  nullValues: readonly string[] = [],
): string =>
  nullValues.length === 0
    ? cell
    : `CASE WHEN ${nullValues.map((value) => `${cell} <> ${dialect.text(value)}`).join(' AND ')} THEN ${cell} END`;
