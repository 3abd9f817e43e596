import { isDeepStrictEqual } from 'node:util';
import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { hasRows } from './data-loss.js';
import { tidy } from './definitions.js';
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

export const hasAnyTable = async (...args: Parameters<typeof tablesOf>): Promise<boolean> =>
  (await tablesOf(...args)).size > 0;

/** Whether a stored column that a migration's schema lacks is no sign against that migration. */
type IsIgnored = (table: string, column: string) => boolean;

/** A column that no migration knows of was made by hand. */
const isUnknownTo =
  (migrations: readonly RecordedMigration[]): IsIgnored =>
  (table, column) =>
    !migrations.some(({ after }) => after.get(table)?.columns.has(column));

/** `synchronize` drops no column, so it leaves empty ones behind. They are named as `table.column`. */
async function emptyColumns(
  stored: Stored,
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

/** One that only moves data leaves no trace in the schema, so it is taken not to have run. */
const lastMatch = (
  migrations: readonly RecordedMigration[],
  stored: Stored,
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

/** Whether its result looks like its start, as after it has swapped two names or changed a default. */
const leavesNoTrace = ({ before, after }: RecordedMigration): boolean =>
  diffSchemas(before, after).every(
    (step) =>
      step.op === 'alterColumn' &&
      isDeepStrictEqual(
        tidy({ ...step.from, default: undefined }),
        tidy({ ...step.definition, default: undefined }),
      ),
  );

/** The next pending migrations whose work `synchronize` has done first. One that moves data or leaves no trace always runs. */
export async function overtaken(
  migrations: readonly RecordedMigration[],
  pending: readonly RecordedMigration[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<RecordedMigration[]> {
  const mover = pending.findIndex(
    (migration) => migration.up.some(({ op }) => op === 'run') || leavesNoTrace(migration),
  );
  const plain = mover < 0 ? pending : pending.slice(0, mover);
  const stored = await tablesOf(migrations, runner, dialect);
  return plain.slice(0, lastMatch(plain, stored, dialect, isUnknownTo(migrations)) + 1);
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
  let last = lastMatch(migrations, stored, dialect, () => false);
  const risky = migrations.find(({ up }) =>
    tablesIn(up.filter(({ op }) => !ADDITIONS.includes(op))).some((table) => stored.has(table)),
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
  return migrationFailed(
    `The database has tables that no migration made, and that match none of them. ${risky.name} could destroy their data.`,
    'Boot once with "synchronize" to bring them into line with the models, and then run the migrations.',
  );
}
