import type { QueryRunner, Table as StoredTable, TableColumn } from 'typeorm';
import type { OnDelete } from '../../model/index.js';
import type { Dialect } from '../dialect.js';
import { isSameIndex, isTenonName, type ColumnDefinition, type Snapshot } from './definitions.js';
import { loadTables } from './load-tables.js';
import { rowsOf } from './rows-of.js';
import type { NamedIndex } from './schema-dialect.js';

export interface StoredForeignKey extends Pick<ColumnDefinition, 'references' | 'onDelete'> {
  readonly name: string;
}

/** Strips the schema or database that TypeORM may put before a table's name. */
export const unqualified = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

/** Reads the database's description of the tables, by name. Tables that do not exist are left out. */
export async function readTables(
  runner: QueryRunner,
  { schema }: Dialect,
  names: readonly string[],
): Promise<Map<string, StoredTable>> {
  const tables = await loadTables(runner, names);
  for (const table of tables) await schema.amend?.(runner, table);
  const composite = tables.flatMap((table) =>
    table.indices
      .filter(({ columnNames }) => columnNames.length > 1)
      .map((index) => ({ table, index })),
  );
  const rows =
    composite.length === 0 ? [] : await rowsOf<Record<string, string>>(runner, schema.indexColumns);
  for (const { table, index } of composite) {
    const order = rows
      .filter((row) => row.table_name === table.name && row.index_name === index.name)
      .map((row) => row.column_name);
    index.columnNames.sort((a, b) => order.indexOf(a) - order.indexOf(b));
  }
  return new Map(
    tables.map((table) => [
      names.includes(table.name) ? table.name : unqualified(table.name),
      table,
    ]),
  );
}

export const readTable = async (
  runner: QueryRunner,
  dialect: Dialect,
  name: string,
): Promise<StoredTable | undefined> => (await readTables(runner, dialect, [name])).get(name);

/**
 * Marks the indexes that are invalid, or that have an expression or a condition that TypeORM cannot
 * read. TypeORM takes them for plain indexes.
 */
export function markIrregular(table: StoredTable, irregular: readonly { name: string }[]): void {
  for (const index of table.indices) {
    if (irregular.some(({ name }) => name === index.name)) index.where ||= 'irregular';
  }
}

/**
 * Returns the column of an `IS NULL` condition. Any other condition stays as its text, so that its
 * index equals none that Tenon wants.
 */
function whereNullOf(condition: string): string | undefined {
  if (!condition) return undefined;
  return /^\(?"?([^"\s]+)"? IS NULL\)?$/i.exec(condition)?.[1] ?? condition;
}

export function indexesOf(table: StoredTable): NamedIndex[] {
  return [
    ...table.indices.map(({ name = '', columnNames, isUnique, where }) => ({
      name,
      columns: columnNames,
      unique: isUnique,
      whereNull: whereNullOf(where),
    })),
    ...table.uniques.map(({ name = '', columnNames }) => ({
      name,
      columns: columnNames,
      unique: true,
    })),
  ];
}

/** Returns the column's foreign key. If it has several, the one that Tenon made is preferred. */
export function foreignKeyOf(table: StoredTable, column: string): StoredForeignKey | undefined {
  const keys = table.foreignKeys.filter(({ columnNames }) => columnNames.join() === column);
  const key = keys.find(({ name = '' }) => isTenonName(name)) ?? keys[0];
  if (!key) return undefined;
  const onDelete = (key.onDelete ?? '').toLowerCase();
  return {
    name: key.name ?? '',
    references: `${unqualified(key.referencedTableName)}.${key.referencedColumnNames.join()}`,
    onDelete: ['cascade', 'set null'].includes(onDelete) ? (onDelete as OnDelete) : 'restrict',
  };
}

const TEXT_TYPES = ['varchar', 'mediumtext'];

/**
 * Returns the wanted type if the column has it. Otherwise it returns the database's own name for
 * the type, which equals no wanted type.
 */
function typeOf(
  stored: TableColumn,
  wanted: ColumnDefinition | undefined,
  dialect: Dialect,
): ColumnDefinition {
  const name = wanted && dialect.columnType(wanted).name;
  if (
    wanted?.type === 'string' &&
    TEXT_TYPES.includes(stored.type) &&
    TEXT_TYPES.includes(name ?? '')
  ) {
    // TypeORM leaves out a length that is its own default.
    return {
      ...wanted,
      length: stored.type === 'varchar' ? Number(stored.length || 255) : undefined,
    };
  }
  if (wanted === undefined || stored.type !== name) {
    // The cast is deliberate: this name must lie outside the public union of column types.
    return { type: `stored ${stored.type}` as never };
  }
  return wanted.type === 'decimal'
    ? { ...wanted, precision: stored.precision ?? undefined, scale: stored.scale ?? 0 }
    : wanted;
}

/**
 * Describes the stored tables in the terms of `wanted`. Defaults, and indexes that someone else
 * made, do not count as differences.
 */
export function snapshotOf(
  tables: ReadonlyMap<string, StoredTable>,
  wanted: Snapshot,
  dialect: Dialect,
): Snapshot {
  const snapshot: Snapshot = new Map();
  for (const [name, { columns: wantedColumns, indexes: wantedIndexes }] of wanted) {
    const table = tables.get(name);
    if (!table) continue;
    const columns = table.columns.map((column): [string, ColumnDefinition] => {
      const { references, onDelete } = foreignKeyOf(table, column.name) ?? {};
      const type = typeOf(column, wantedColumns.get(column.name), dialect);
      return [
        column.name,
        {
          ...type,
          primary: column.isPrimary,
          nullable: column.isNullable && !column.isPrimary,
          references,
          onDelete,
        },
      ];
    });
    const isManaged = (index: NamedIndex): boolean =>
      isTenonName(index.name) ||
      wantedIndexes.some((wantedIndex) => isSameIndex(wantedIndex, index));
    snapshot.set(name, { columns: new Map(columns), indexes: indexesOf(table).filter(isManaged) });
  }
  return snapshot;
}
