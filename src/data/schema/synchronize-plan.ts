import type { QueryRunner, Table as StoredTable, TableColumn } from 'typeorm';
import type { Dialect } from '../dialect.js';
import {
  copySnapshot,
  isTenonName,
  type ColumnDefinition,
  type Snapshot,
  type TableDefinition,
} from './definitions.js';
import { diffWithKeyRenames } from './key-renames.js';
import { rowsOf } from './rows-of.js';
import type { Step, StepOf } from './steps.js';
import { foreignKeyOf, readTables, snapshotOf } from './stored-schema.js';

/** What `synchronize` would do to a database. */
export interface SynchronizePlan {
  readonly steps: readonly Step[];
  /** The schema that the steps lead to. */
  readonly target: Snapshot;
  /** The stored columns that no model has, as `table.column`. */
  readonly omitted: readonly string[];
  /** The omitted columns beside which a column of the same type is added. */
  readonly perhapsRenamed: readonly { readonly table: string; readonly column: string }[];
  /** Warnings about what the models ask for and do not get. */
  readonly warnings: readonly string[];
}

const blocksInserts = (column: TableColumn | undefined): boolean =>
  column !== undefined &&
  !column.isNullable &&
  column.default === undefined &&
  !column.isGenerated &&
  !column.generatedType;

/** Gives `target` the stored foreign keys that Tenon did not make. Returns a warning for each that a model contradicts. */
function keepForeignKeys(table: string, stored: StoredTable, target: TableDefinition): string[] {
  return [...target.columns].flatMap(([column, wanted]) => {
    const key = foreignKeyOf(stored, column);
    if (!key || isTenonName(key.name)) return [];
    const { references, onDelete } = key;
    target.columns.set(column, { ...wanted, references, onDelete });
    const agrees = wanted.references === references && (wanted.onDelete ?? 'restrict') === onDelete;
    return agrees || wanted.references === undefined
      ? []
      : `The foreign key of ${table}.${column} differs from its model's, and stays because Tenon did not make it`;
  });
}

/** Whether existing rows break a unique index over the rows that are not soft-deleted. */
async function hasLiveDuplicates(
  runner: QueryRunner,
  dialect: Dialect,
  { table, index: { columns, whereNull } }: StepOf<'addIndex'>,
  stored: StoredTable | undefined,
): Promise<boolean> {
  if (!whereNull || ![...columns, whereNull].every((name) => stored?.findColumnByName(name))) {
    return false;
  }
  const names = columns.map((name) => dialect.quote(name));
  const live = [
    `${dialect.quote(whereNull)} IS NULL`,
    ...names.map((name) => `${name} IS NOT NULL`),
  ];
  const sql = `SELECT 1 FROM ${dialect.quote(table)} WHERE ${live.join(' AND ')} GROUP BY ${names.join(', ')} HAVING COUNT(*) > 1 LIMIT 1`;
  return (await rowsOf(runner, sql)).length > 0;
}

/** Whether the column's stored foreign key is one that Tenon made. */
function hasTenonKey(stored: StoredTable | undefined, column: string): boolean {
  const key = stored && foreignKeyOf(stored, column);
  return key !== undefined && isTenonName(key.name);
}

/** Returns the step, if one is needed, that keeps a column that no model has out of the way. */
function relaxOmitted(
  { table, column }: StepOf<'dropColumn'>,
  from: ColumnDefinition,
  stored: StoredTable | undefined,
): Step[] {
  // Tenon's own key would go on deleting rows, or refusing to, for a relation that no model has.
  const definition = {
    ...from,
    ...(blocksInserts(stored?.findColumnByName(column)) && { nullable: true }),
    ...(hasTenonKey(stored, column) && { references: undefined, onDelete: undefined }),
  };
  const isChanged =
    definition.nullable !== from.nullable || definition.references !== from.references;
  return isChanged ? [{ op: 'alterColumn', table, column, from, definition }] : [];
}

/** Plans the steps towards `wanted`. They drop no table and no column, and no key or index that Tenon did not make. */
export async function planSynchronize(
  wanted: Snapshot,
  runner: QueryRunner,
  dialect: Dialect,
): Promise<SynchronizePlan> {
  const tables = await readTables(runner, dialect, [...wanted.keys()]);
  const current = snapshotOf(tables, wanted, dialect);
  const target = copySnapshot(wanted);
  const warnings = [...target].flatMap(([table, definition]) => {
    const stored = tables.get(table);
    return stored ? keepForeignKeys(table, stored, definition) : [];
  });

  const steps: Step[] = [];
  const omitted: string[] = [];
  const perhapsRenamed: { table: string; column: string }[] = [];
  const changes = diffWithKeyRenames(current, target, (table, column) =>
    hasTenonKey(tables.get(table), column),
  );
  const isRenamed = (table: string, column: string): boolean =>
    changes.some(
      (step) => step.op === 'renameColumn' && step.table === table && step.to === column,
    );
  for (const step of changes) {
    if (step.op === 'run') continue;
    const { table } = step;
    const stored = tables.get(table);
    if (step.op === 'dropColumn') {
      const { column } = step;
      const from = current.get(table)?.columns.get(column);
      omitted.push(`${table}.${column}`);
      if (!from) continue;
      steps.push(...relaxOmitted(step, from, stored));
      const isSuccessor = (change: Step): boolean =>
        change.op === 'addColumn' &&
        change.table === table &&
        dialect.columnType(change.definition).name === stored?.findColumnByName(column)?.type;
      if (changes.some(isSuccessor)) perhapsRenamed.push({ table, column });
    } else if (step.op === 'addIndex' && (await hasLiveDuplicates(runner, dialect, step, stored))) {
      warnings.push(
        `Rows of ${table} that are not deleted share their ${step.index.columns.join(' and ')}, so that is not enforced as unique. Correct those rows, and boot again`,
      );
    } else if (!(step.op === 'alterColumn' && isRenamed(table, step.column))) {
      // A renamed column was read under its old name, for which no type was wanted.
      steps.push(step);
    }
  }
  return { steps, target, omitted, perhapsRenamed, warnings };
}
