import type { OnDelete } from '../../model/index.js';

export const COLUMN_TYPES = [
  'string',
  'integer',
  'number',
  'boolean',
  'decimal',
  'bigint',
  'uuid',
  'date',
  'time',
  'datetime',
  'json',
] as const;

/** A column, in terms that hold for every database. */
export interface ColumnDefinition {
  readonly type: (typeof COLUMN_TYPES)[number];
  /** For a string: the most characters, which MariaDB needs to index it. */
  readonly length?: number;
  /** For a decimal, both are required. */
  readonly precision?: number;
  readonly scale?: number;
  readonly nullable?: boolean;
  /** As it is on the wire. Existing rows get it when the column is added or becomes required. */
  readonly default?: unknown;
  readonly primary?: boolean;
  /** The database counts it up. */
  readonly generated?: boolean;
  /** As `table.column`. */
  readonly references?: string;
  /** `restrict` by default. */
  readonly onDelete?: OnDelete;
}

export interface IndexDefinition {
  readonly columns: readonly string[];
  readonly unique: boolean;
  /** The index holds only the rows in which this column is null. */
  readonly whereNull?: string;
}

export interface TableDefinition {
  columns: Map<string, ColumnDefinition>;
  indexes: IndexDefinition[];
}

/** Tables by their names. */
export type Snapshot = Map<string, TableDefinition>;

/** A copy whose tables and columns can be changed. */
export const copyOf = (snapshot: Snapshot): Snapshot =>
  new Map(
    [...snapshot].map(([table, { columns, indexes }]) => [
      table,
      { columns: new Map(columns), indexes },
    ]),
  );

/** Tenon's own tables, which it keeps up to date by itself and leaves out of migrations. */
export const isInternal = (table: string): boolean => table.startsWith('tenon_');

/** People put a date where Tenon puts a hash. */
const ENDS_IN_DATE = /20\d\d(0[1-9]|1[0-2])[0-3]\d$/;

/** Whether Tenon gave an index or a foreign key its name, and so made it. */
export const isTenonName = (name: string): boolean =>
  /^(ix|uq|fk)_.*_[\da-f]{8}$/.test(name) && !ENDS_IN_DATE.test(name);

export const isSameIndex = (a: IndexDefinition, b: IndexDefinition): boolean =>
  a.unique === b.unique && a.whereNull === b.whereNull && a.columns.join() === b.columns.join();

/** Without the keys that say nothing, and with the rest in one order, so that two can be compared. */
export function tidy(definition: ColumnDefinition): ColumnDefinition {
  const { type, length, precision, scale, primary, generated, nullable, references, onDelete } =
    definition;
  const entries = Object.entries({
    ...{ type, length, precision, scale, primary, generated, nullable },
    default: definition.default ?? undefined,
    references,
    onDelete: onDelete === 'restrict' ? undefined : onDelete,
  });
  return Object.fromEntries(
    entries.filter(([key, value]) => value !== undefined && (value !== false || key === 'default')),
  ) as unknown as ColumnDefinition;
}

/** Of a column in a primary key, only the foreign key can change. */
export function changesPrimaryKey(from: ColumnDefinition, to: ColumnDefinition): boolean {
  const withoutKey = (definition: ColumnDefinition): string =>
    JSON.stringify(tidy({ ...definition, references: undefined, onDelete: undefined }));
  return (from.primary === true || to.primary === true) && withoutKey(from) !== withoutKey(to);
}

// PostgreSQL cuts longer names short without a word. Nothing in such a name needs escaping.
const SAFE_NAME = /^[\p{L}_][\p{L}\p{N}_-]*$/u;
export const isSafeName = (name: string): boolean =>
  SAFE_NAME.test(name) && Buffer.byteLength(name) <= 63;
export const NAME_FIX = 'Use up to 63 letters, digits, hyphens and underscores.';
