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
  /** The maximum number of characters of a string. MariaDB needs it to index the column. */
  readonly length?: number;
  /** The total number of digits of a decimal. A decimal requires it. */
  readonly precision?: number;
  /** The number of digits after the point of a decimal. A decimal requires it. */
  readonly scale?: number;
  readonly nullable?: boolean;
  /**
   * The default value, in its JSON form. Existing rows get it when the column is added or becomes
   * required.
   */
  readonly default?: unknown;
  readonly primary?: boolean;
  /** Whether the database generates the value by auto-increment. */
  readonly generated?: boolean;
  /** The column that this foreign key refers to, as `table.column`. */
  readonly references?: string;
  /** What happens to this row when the row that it refers to is deleted. `restrict` by default. */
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

/** A whole schema: the tables by their names. */
export type Snapshot = Map<string, TableDefinition>;

/** Makes a copy whose tables and columns can be changed. */
export const copySnapshot = (snapshot: Snapshot): Snapshot =>
  new Map(
    [...snapshot].map(([table, { columns, indexes }]) => [
      table,
      { columns: new Map(columns), indexes },
    ]),
  );

/**
 * Whether a table is one of Tenon's own, which it keeps up to date by itself and leaves out of
 * migrations.
 */
export const isInternal = (table: string): boolean => table.startsWith('tenon_');

/** A hand-written name may end in a date, which must not pass for Tenon's hash. */
const ENDS_IN_DATE = /20\d\d(0[1-9]|1[0-2])[0-3]\d$/;

/** Whether Tenon gave an index or a foreign key its name, and so made it. */
export const isTenonName = (name: string): boolean =>
  /^(ix|uq|fk)_.*_[\da-f]{8}$/.test(name) && !ENDS_IN_DATE.test(name);

/** Whether every row must be given a value for the column, as it is required and has no default. */
export const needsValue = (definition: ColumnDefinition): boolean =>
  !definition.nullable && definition.default === undefined;

export const isSameIndex = (a: IndexDefinition, b: IndexDefinition): boolean =>
  a.unique === b.unique && a.whereNull === b.whereNull && a.columns.join() === b.columns.join();

/**
 * Drops the keys that say nothing and puts the rest in one order, so that two definitions can be
 * compared.
 */
export function normalizeColumn(definition: ColumnDefinition): ColumnDefinition {
  const { type, length, precision, scale, primary, generated, nullable, references, onDelete } =
    definition;
  const entries = Object.entries({
    ...{ length, precision, scale, primary, generated, nullable },
    default: definition.default ?? undefined,
    references,
    onDelete: onDelete === 'restrict' ? undefined : onDelete,
  });
  const meaningful = entries.filter(
    ([key, value]) => value !== undefined && (value !== false || key === 'default'),
  );
  return { type, ...Object.fromEntries(meaningful) };
}

/**
 * Whether an alteration changes a primary key. Only the foreign key of such a column may change.
 */
export function changesPrimaryKey(from: ColumnDefinition, to: ColumnDefinition): boolean {
  const withoutKey = (definition: ColumnDefinition): string =>
    JSON.stringify(normalizeColumn({ ...definition, references: undefined, onDelete: undefined }));
  return (from.primary === true || to.primary === true) && withoutKey(from) !== withoutKey(to);
}

// Nothing in a safe name needs escaping. PostgreSQL silently truncates names of over 63 bytes.
const SAFE_NAME = /^[\p{L}_][\p{L}\p{N}_-]*$/u;
export const isSafeName = (name: string): boolean =>
  SAFE_NAME.test(name) && Buffer.byteLength(name) <= 63;
export const NAME_FIX = 'Use up to 63 letters, digits, hyphens and underscores.';
