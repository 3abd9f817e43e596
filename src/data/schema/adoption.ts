import { isDeepStrictEqual } from 'node:util';
import type { QueryRunner, Table as StoredTable } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { hasRows } from './data-loss.js';
import { normalizeColumn } from './definitions.js';
import { diffSchemas } from './diff.js';
import { throwMigrationFailed } from './migration-attempt.js';
import type { RecordedMigration } from './migration.js';
import { tablesIn } from './steps.js';
import { readTables, snapshotOf } from './stored-schema.js';

/** The steps that cannot destroy what a table already holds, and `run`, which names no table. */
const ADDITIVE_STEPS = ['createTable', 'addColumn', 'addIndex', 'run'];

type StoredTables = ReadonlyMap<string, StoredTable>;

const tablesOf = (
  migrations: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<StoredTables> =>
  readTables(runner, dialect, tablesIn(migrations.flatMap(({ up }) => up)));

export const hasAnyTable = async (...args: Parameters<typeof tablesOf>): Promise<boolean> =>
  (await tablesOf(...args)).size > 0;

/** Says whether to overlook a stored column that a migration's schema lacks. */
type IsIgnored = (table: string, column: string) => boolean;

/** A column that no migration knows of was made by hand. */
const isUnknownTo =
  (migrations: readonly RecordedMigration[]): IsIgnored =>
  (table, column) =>
    !migrations.some(({ after }) => after.get(table)?.columns.has(column));

/**
 * Finds the columns that hold no value, as `table.column`. `synchronize` drops no column, so it
 * leaves such columns behind.
 */
async function emptyColumns(
  stored: StoredTables,
  runner: QueryRunner,
  dialect: Dialect,
): Promise<Set<string>> {
  const empty = new Set<string>();
  for (const [table, { columns }] of stored) {
    for (const { name } of columns) {
      if (!(await hasRows(runner, table, `${dialect.quote(name)} IS NOT NULL`))) {
        empty.add(`${table}.${name}`);
      }
    }
  }
  return empty;
}

/**
 * Returns the index of the last migration whose result matches the stored tables, or -1. A
 * migration that only moves data leaves no trace in the schema, so it is taken not to have run.
 */
const lastMatch = (
  migrations: readonly RecordedMigration[],
  stored: StoredTables,
  dialect: Dialect,
  isIgnored: IsIgnored,
): number =>
  migrations.findLastIndex(
    ({ up, after }) =>
      tablesIn(up).length > 0 &&
      [...stored.keys()].every((name) => after.has(name)) &&
      diffSchemas(snapshotOf(stored, after, dialect), after).every(
        (step) => step.op === 'dropColumn' && isIgnored(step.table, step.column),
      ),
  );

/**
 * Whether a migration's result looks like its start, as when it swaps two names or changes a
 * default.
 */
const leavesNoTrace = ({ before, after }: RecordedMigration): boolean =>
  diffSchemas(before, after).every(
    (step) =>
      step.op === 'alterColumn' &&
      isDeepStrictEqual(
        normalizeColumn({ ...step.from, default: undefined }),
        normalizeColumn({ ...step.definition, default: undefined }),
      ),
  );

/**
 * Finds the next pending migrations whose work `synchronize` has already done. A migration that
 * moves data or leaves no trace always runs.
 */
export async function doneBySynchronize(
  migrations: readonly RecordedMigration[],
  pending: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<RecordedMigration[]> {
  const firstToRun = pending.findIndex(
    (migration) => migration.up.some(({ op }) => op === 'run') || leavesNoTrace(migration),
  );
  const candidates = firstToRun < 0 ? pending : pending.slice(0, firstToRun);
  const stored = await tablesOf(migrations, runner, dialect);
  return candidates.slice(0, lastMatch(candidates, stored, dialect, isUnknownTo(migrations)) + 1);
}

/**
 * Finds the migrations whose work a database with no record of migrations already shows, as when
 * `synchronize` made it. Running them would drop and add columns that hold its data.
 */
export async function alreadyInEffect(
  migrations: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<RecordedMigration[]> {
  const stored = await tablesOf(migrations, runner, dialect);
  if (stored.size === 0) return [];
  let last = lastMatch(migrations, stored, dialect, () => false);
  const risky = migrations.find(({ up }) =>
    tablesIn(up.filter(({ op }) => !ADDITIVE_STEPS.includes(op))).some((table) =>
      stored.has(table),
    ),
  );
  if (last < 0 && risky) {
    const empty = await emptyColumns(stored, runner, dialect);
    const isUnknown = isUnknownTo(migrations);
    last = lastMatch(
      migrations,
      stored,
      dialect,
      (table, column) => isUnknown(table, column) || empty.has(`${table}.${column}`),
    );
  }
  if (last >= 0 || !risky) return migrations.slice(0, last + 1);
  return throwMigrationFailed(
    `The database has tables that no migration made, and that match none of them. ${risky.name} could destroy their data.`,
    'Boot once with "synchronize" to bring them into line with the models, and then run the migrations.',
  );
}
