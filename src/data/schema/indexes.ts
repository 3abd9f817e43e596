import type { Table as StoredTable } from 'typeorm';
import { createIndexSql } from './column-sql.js';
import { isSameIndex, isTenonName } from './definitions.js';
import { objectName, type EditContext } from './edit-context.js';
import type { NamedIndex } from './schema-dialect.js';
import type { StepOf } from './steps.js';
import { indexesOf, readTable } from './stored-schema.js';

function namedIndex(context: EditContext, { table, index }: StepOf<'addIndex'>): NamedIndex {
  const parts = index.whereNull === undefined ? index.columns : [...index.columns, 'live'];
  return { ...index, name: objectName(context, index.unique ? 'uq' : 'ix', table, parts) };
}

/** Adds an index, unless an equal one is already there, whoever made it. */
export async function addIndex(
  context: EditContext,
  step: StepOf<'addIndex'>,
  stored: StoredTable,
): Promise<void> {
  const { runner, dialect, journal } = context;
  if (indexesOf(stored).some((existing) => isSameIndex(existing, step.index))) return;
  const index = namedIndex(context, step);
  await dialect.schema.createIndex(runner, step.table, index);
  journal.record(`the index ${index.name} was added`, async () =>
    dialect.schema.dropIndex(
      runner,
      (await readTable(runner, dialect, step.table)) ?? stored,
      index,
    ),
  );
}

/**
 * Builds an index on PostgreSQL while the table takes writes. It needs a runner outside any
 * transaction.
 */
export async function addIndexConcurrently(
  context: EditContext,
  step: StepOf<'addIndex'>,
): Promise<void> {
  const { runner, dialect } = context;
  const index = namedIndex(context, step);
  // A build that fails or is cut off leaves an invalid index behind.
  const dropInvalid = (): Promise<unknown> =>
    runner.query(`DROP INDEX CONCURRENTLY IF EXISTS ${dialect.quote(index.name)}`);
  await dropInvalid();
  const stored = await readTable(runner, dialect, step.table);
  if (stored && indexesOf(stored).some((existing) => isSameIndex(existing, index))) return;
  try {
    await runner.query(createIndexSql(step.table, index, true));
  } catch (error) {
    await dropInvalid().catch(() => context.journal.record(`an invalid index ${index.name}`));
    throw error;
  }
}

export async function dropIndex(
  { runner, dialect, journal, logger }: EditContext,
  step: StepOf<'dropIndex'>,
  stored: StoredTable,
): Promise<void> {
  for (const index of indexesOf(stored).filter((existing) => isSameIndex(existing, step.index))) {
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
