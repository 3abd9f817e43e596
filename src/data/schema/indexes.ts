import type { Table as StoredTable } from 'typeorm';
import { createIndexSql } from './column-sql.js';
import { isSameIndex, isTenonName } from './definitions.js';
import { objectName, type Editing } from './editing.js';
import type { NamedIndex } from './schema-dialect.js';
import type { StepOf } from './steps.js';
import { indexesOf, readTable } from './stored-schema.js';

function named(editing: Editing, { table, index }: StepOf<'addIndex'>): NamedIndex {
  const parts = index.whereNull === undefined ? index.columns : [...index.columns, 'live'];
  return { ...index, name: objectName(editing, index.unique ? 'uq' : 'ix', table, parts) };
}

/** An equal index that is already there serves, whoever made it. */
export async function addIndex(
  editing: Editing,
  step: StepOf<'addIndex'>,
  stored: StoredTable,
): Promise<void> {
  const { runner, dialect, journal } = editing;
  if (indexesOf(stored).some((other) => isSameIndex(other, step.index))) return;
  const index = named(editing, step);
  await dialect.schema.createIndex(runner, step.table, index);
  journal.record(`the index ${index.name} was added`, async () =>
    dialect.schema.dropIndex(
      runner,
      (await readTable(runner, dialect, step.table)) ?? stored,
      index,
    ),
  );
}

/** PostgreSQL's way to build an index while the table takes writes. It needs a runner outside any transaction. */
export async function addIndexConcurrently(
  editing: Editing,
  step: StepOf<'addIndex'>,
): Promise<void> {
  const { runner, dialect } = editing;
  const index = named(editing, step);
  // A build that fails or is cut off leaves an invalid index behind.
  const dropInvalid = (): Promise<unknown> =>
    runner.query(`DROP INDEX CONCURRENTLY IF EXISTS ${dialect.quote(index.name)}`);
  await dropInvalid();
  const stored = await readTable(runner, dialect, step.table);
  if (stored && indexesOf(stored).some((other) => isSameIndex(other, index))) return;
  try {
    await runner.query(createIndexSql(step.table, index, true));
  } catch (error) {
    await dropInvalid().catch(() => editing.journal.record(`an invalid index ${index.name}`));
    throw error;
  }
}

export async function dropIndex(
  { runner, dialect, journal, logger }: Editing,
  step: StepOf<'dropIndex'>,
  stored: StoredTable,
): Promise<void> {
  for (const index of indexesOf(stored).filter((other) => isSameIndex(other, step.index))) {
    if (isTenonName(index.name)) {
      const undo = await dialect.schema.dropIndex(runner, stored, index);
      journal.record(`the index ${index.name} was dropped`, undo);
    } else {
      logger.warn(
        `The index ${index.name} of ${step.table} stays, because Tenon did not make it. To drop it, use schema.run`,
      );
    }
  }
}
