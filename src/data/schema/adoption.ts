import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { diffSchemas } from './diff.js';
import { migrationFailed } from './migration-attempt.js';
import type { RecordedMigration } from './migration.js';
import { tablesIn } from './steps.js';
import { readTables, snapshotOf } from './stored-schema.js';

const ADDITIONS = ['createTable', 'addColumn', 'addIndex', 'run'];

type Stored = Awaited<ReturnType<typeof readTables>>;

const tablesOf = (
  migrations: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<Stored> => readTables(runner, dialect, tablesIn(migrations.flatMap(({ up }) => up)));

/** One that only moves data leaves no trace in the schema, so it is taken not to have run. */
const lastMatch = (
  migrations: readonly RecordedMigration[],
  stored: Stored,
  dialect: Dialect,
): number =>
  migrations.findLastIndex(
    ({ up, after }) =>
      tablesIn(up).length > 0 &&
      [...stored.keys()].every((name) => after.has(name)) &&
      diffSchemas(snapshotOf(stored, after, dialect), after).length === 0,
  );

/** The next pending migrations whose work `synchronize` has done first. One that moves data always runs. */
export async function overtaken(
  migrations: readonly RecordedMigration[],
  pending: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<RecordedMigration[]> {
  const mover = pending.findIndex(({ up }) => up.some(({ op }) => op === 'run'));
  const plain = mover < 0 ? pending : pending.slice(0, mover);
  return plain.slice(0, lastMatch(plain, await tablesOf(migrations, runner, dialect), dialect) + 1);
}

/**
 * For a database with no record of migrations, those whose work it already shows, as one that
 * `synchronize` made does. Running them would drop and add columns that hold its data.
 */
export async function alreadyInEffect(
  migrations: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<RecordedMigration[]> {
  const stored = await tablesOf(migrations, runner, dialect);
  if (stored.size === 0) return [];
  const last = lastMatch(migrations, stored, dialect);
  const risky = migrations.find(({ up }) =>
    tablesIn(up.filter(({ op }) => !ADDITIONS.includes(op))).some((table) => stored.has(table)),
  );
  if (last >= 0 || !risky) return migrations.slice(0, last + 1);
  return migrationFailed(
    `The database has tables that no migration made, and that match none of them. ${risky.name} could destroy their data.`,
    'Boot once with "synchronize" to bring them into line with the models, and then run the migrations.',
  );
}
