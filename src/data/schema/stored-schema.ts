import type { QueryRunner, Table as StoredTable, TableColumn } from 'typeorm';
import type { OnDelete } from '../../model/index.js';
import type { Dialect } from '../dialect.js';
import { isSameIndex, isTenonName, type ColumnDefinition, type Snapshot } from './definitions.js';
import { loadTables } from './load-tables.js';
import type { NamedIndex } from './schema-dialect.js';

export interface StoredForeignKey extends Pick<ColumnDefinition, 'references' | 'onDelete'> {
  readonly name: string;
}

/** What the database says of its tables, by their names. Those that do not exist are left out. */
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
    composite.length === 0
      ? []
      : ((await runner.query(schema.indexColumns, [], true)).records as Record<string, string>[]);
  for (const { table, index } of composite) {
    const order = rows
      .filter((row) => row.table_name === table.name && row.index_name === index.name)
      .map((row) => row.column_name);
    index.columnNames.sort((a, b) => order.indexOf(a) - order.indexOf(b));
  }
  return new Map(
    tables.map((table) => [
      names.includes(table.name) ? table.name : (table.name.split('.').at(-1) ?? ''),
      table,
    ]),
  );
}

export const readTable = async (
  runner: QueryRunner,
  dialect: Dialect,
  name: string,
): Promise<StoredTable | undefined> => (await readTables(runner, dialect, [name])).get(name);

/** TypeORM takes an index that is invalid, or has an expression or a condition that it cannot read, for a plain one. */
export function markIrregular(table: StoredTable, irregular: readonly { name: string }[]): void {
  for (const index of table.indices) {
    if (irregular.some(({ name }) => name === index.name)) index.where ||= 'irregular';
  }
}

/** Any other condition stays as its text, so that such an index equals none that Tenon wants. */
function whereNullOf(condition: string): string | undefined {
  return condition
    ? (/^\(?"?([^"\s]+)"? IS NULL\)?$/i.exec(condition)?.[1] ?? condition)
    : undefined;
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

/** Of several keys on the column, it gives the one that Tenon made. */
export function foreignKeyOf(table: StoredTable, column: string): StoredForeignKey | undefined {
  const keys = table.foreignKeys.filter(({ columnNames }) => columnNames.join() === column);
  const key = keys.find(({ name = '' }) => isTenonName(name)) ?? keys[0];
  if (!key) return undefined;
  const onDelete = (key.onDelete ?? '').toLowerCase();
  return {
    name: key.name ?? '',
    references: `${key.referencedTableName.split('.').at(-1) ?? ''}.${key.referencedColumnNames.join()}`,
    onDelete: ['cascade', 'set null'].includes(onDelete) ? (onDelete as OnDelete) : 'restrict',
  };
}

const TEXT_TYPES = ['varchar', 'mediumtext'];

/** The wanted type if the column has it. Otherwise the database's own name for its type, which equals no other. */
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
    return { type: `stored ${stored.type}` as never };
  }
  return wanted.type === 'decimal'
    ? { ...wanted, precision: stored.precision ?? undefined, scale: stored.scale ?? 0 }
    : wanted;
}

/** The stored tables in the terms of `wanted`. Defaults and indexes of someone else's making are no difference. */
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
    const isOurs = (index: NamedIndex): boolean =>
      isTenonName(index.name) || wantedIndexes.some((other) => isSameIndex(other, index));
    snapshot.set(name, { columns: new Map(columns), indexes: indexesOf(table).filter(isOurs) });
  }
  return snapshot;
}
