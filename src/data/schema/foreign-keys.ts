import { referenceSql } from './column-sql.js';
import { hasRows } from './data-loss.js';
import type { ColumnDefinition, Snapshot } from './definitions.js';
import { objectName, type EditContext } from './edit-context.js';
import { tablesIn, type Step } from './steps.js';
import { foreignKeyOf, readTable, unqualified } from './stored-schema.js';

type KeyColumn = readonly [table: string, column: string, definition: ColumnDefinition];

export async function addForeignKey(
  context: EditContext,
  ...[table, column, definition]: KeyColumn
): Promise<void> {
  const { runner, dialect, journal } = context;
  const name = objectName(context, 'fk', table, [column]);
  await runner.query(
    `ALTER TABLE ${dialect.quote(table)} ADD CONSTRAINT ${dialect.quote(name)} ` +
      `FOREIGN KEY (${dialect.quote(column)}) ${referenceSql(dialect, definition)}`,
  );
  journal.record(`the foreign key of ${table}.${column} was added`, async () =>
    dialect.schema.dropForeignKey?.(runner, table, name),
  );
}

/**
 * Drops a foreign key. It does nothing on a database whose foreign keys are part of their columns.
 */
export async function dropForeignKey(
  context: EditContext,
  table: string,
  name: string,
): Promise<void> {
  const { runner, dialect, journal } = context;
  if (!dialect.schema.dropForeignKey) return;
  const undo = await dialect.schema.dropForeignKey(runner, table, name);
  journal.record(`the foreign key ${name} of ${table} was dropped`, undo);
}

/**
 * Finds the existing columns of the steps' tables that lack a foreign key that `target` gives them.
 */
async function missingKeys(
  { runner, dialect }: EditContext,
  steps: readonly Step[],
  target: Snapshot,
): Promise<KeyColumn[]> {
  if (!dialect.schema.dropForeignKey) return [];
  const missing: KeyColumn[] = [];
  for (const table of tablesIn(steps)) {
    const keys = [...(target.get(table)?.columns ?? [])].filter(([, { references }]) => references);
    const stored = keys.length > 0 ? await readTable(runner, dialect, table) : undefined;
    for (const [column, definition] of keys) {
      if (stored?.findColumnByName(column) && !foreignKeyOf(stored, column)) {
        missing.push([table, column, definition]);
      }
    }
  }
  return missing;
}

/** Adds the new foreign keys. They come last, when the tables and rows that they refer to exist. */
export async function addMissingKeys(
  context: EditContext,
  steps: readonly Step[],
  target: Snapshot,
): Promise<void> {
  for (const key of await missingKeys(context, steps, target)) await addForeignKey(context, ...key);
}

/** Whether the column refers to some rows, and all of those exist. */
async function isSatisfied(
  { runner, dialect }: EditContext,
  ...[table, column, { references = '' }]: KeyColumn
): Promise<boolean> {
  const [parent = '', parentColumn = ''] = references.split('.');
  const key = `${dialect.quote(table)}.${dialect.quote(column)}`;
  const parentRow = `SELECT 1 FROM ${dialect.quote(parent)} p WHERE p.${dialect.quote(parentColumn)} = ${key}`;
  return (
    (await runner.hasTable(parent)) &&
    (await hasRows(runner, table, `${key} IS NOT NULL`)) &&
    !(await hasRows(runner, table, `${key} IS NOT NULL AND NOT EXISTS (${parentRow})`))
  );
}

/**
 * Before the `run` step at `position`, adds the new keys whose `onDelete` that step could set off.
 * A key that the rows do not satisfy yet still waits, so that tables can be filled in any order.
 */
export async function addCascadingKeys(
  context: EditContext,
  steps: readonly Step[],
  position: number,
  target: Snapshot,
): Promise<void> {
  const reshaping = steps.slice(position).filter(({ op }) => !/^add|Index$/.test(op));
  const unsettled = tablesIn(reshaping);
  for (const key of await missingKeys(context, steps.slice(0, position), target)) {
    const [table, , { onDelete, references = '' }] = key;
    const isSettled = !unsettled.some(
      (name) => name === table || references.startsWith(`${name}.`),
    );
    if (onDelete && isSettled && (await isSatisfied(context, ...key))) {
      await addForeignKey(context, ...key);
    }
  }
}

/**
 * Drops the foreign keys to `table` from tables that later steps drop, since tables that are
 * dropped together may refer to one another.
 */
export async function dropKeysToTable(
  context: EditContext,
  table: string,
  laterSteps: readonly Step[],
): Promise<void> {
  for (const laterTable of tablesIn(laterSteps.filter(({ op }) => op === 'dropTable'))) {
    const stored = await readTable(context.runner, context.dialect, laterTable);
    for (const { name = '', referencedTableName } of stored?.foreignKeys ?? []) {
      if (unqualified(referencedTableName) === table) {
        await dropForeignKey(context, laterTable, name);
      }
    }
  }
}
