import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'pg';
import type { QueryRunner } from 'typeorm';
import { createIndexSql } from '../schema/column-sql.js';
import { isTenonName } from '../schema/definitions.js';
import { triggersUsing, type StoredTrigger } from '../schema/dependents.js';
import { inTransaction } from '../schema/in-transaction.js';
import { loadTables } from '../schema/load-tables.js';
import { retryWhileLocked, type LockWait } from '../schema/lock-retries.js';
import { rowsOf } from '../schema/rows-of.js';
import type { ColumnChange, Dependent, Removal, SchemaDialect } from '../schema/schema-dialect.js';
import { markIrregular } from '../schema/stored-schema.js';
import { quote } from '../sql/quote.js';
import { exemptFromLimit, isPooled } from './client.js';

/** The advisory lock needs a number that no other program locks. This one spells "tenon". */
const LOCK_KEY = 0x74656e6f6e;
const LOCK_POLL_MS = 100;
const LOCK_NOT_AVAILABLE = '55P03';
const DEADLOCK_DETECTED = '40P01';

/**
 * Runs `work` in a transaction that holds the lock of all instances. The lock and the settings end with
 * the transaction: a pooler would keep those of a session after the app has gone.
 */
async function inLockedTransaction<T>(
  runner: QueryRunner,
  work: () => Promise<T>,
  wait: LockWait,
): Promise<T> {
  for (;;) {
    const outcome = await inTransaction(runner, async () => {
      await runner.query(
        'SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = 0; ' +
          `SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL lock_timeout = ${wait.timeoutMs}`,
      );
      const sql = `SELECT pg_try_advisory_xact_lock(${LOCK_KEY}) AS held`;
      const [lock] = await rowsOf<{ held: boolean }>(runner, sql);
      return lock?.held ? { result: await work() } : undefined;
    });
    if (outcome) return outcome.result;
    // Waiting inside the transaction would deadlock with an index that the holder builds concurrently.
    await sleep(LOCK_POLL_MS);
  }
}

/** The statement that moves a column's counter past `id`, or else past the column's highest value. */
export function advanceId(table: string, column: string, id?: number): [string, unknown[]] {
  const highest = id === undefined ? `MAX(${quote(column)}) FROM ${quote(table)}` : '$3::bigint';
  // A counter that was never used has no last value, but may start high. Only nextval shows that.
  const sql = `
    SELECT setval(counter, GREATEST(highest, nextval(counter) - 1))
    FROM CAST(pg_get_serial_sequence($1, $2) AS regclass) counter, (SELECT ${highest}) ids (highest)
    WHERE CASE WHEN has_sequence_privilege(counter, 'UPDATE') AND has_sequence_privilege(counter, 'SELECT, USAGE')
      THEN highest > COALESCE(pg_sequence_last_value(counter), 0) END`;
  return [sql, [quote(table), column, ...(id === undefined ? [] : [id])]];
}

/** Reads the highest value of each table's auto-increment key. */
async function highestIds(
  runner: QueryRunner,
  tables: readonly string[],
): Promise<{ table: string; column: string; highest: unknown }[]> {
  const keys = await rowsOf<{ relname: string; attname: string }>(
    runner,
    `SELECT t.relname, a.attname FROM pg_class t JOIN pg_index x ON x.indrelid = t.oid AND x.indisprimary
     JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = ANY (x.indkey)
     WHERE t.relnamespace = current_schema()::regnamespace AND t.relname = ANY ($1)
       AND pg_get_serial_sequence(t.oid::regclass::text, a.attname) IS NOT NULL`,
    tables,
  );
  const found = [];
  for (const { relname: table, attname: column } of keys) {
    const sql = `SELECT MAX(${quote(column)})::text AS highest FROM ${quote(table)}`;
    const [row] = await rowsOf<{ highest: unknown }>(runner, sql);
    found.push({ table, column, highest: row?.highest });
  }
  return found;
}

/**
 * Runs `work`, and then moves each counter past the ids that `work` has inserted explicitly. Unlike
 * the other databases, PostgreSQL does not do so itself.
 */
async function advancingCounters(
  runner: QueryRunner,
  tables: readonly string[],
  work: () => Promise<unknown>,
): Promise<void> {
  const before = await highestIds(runner, tables);
  await work();
  for (const { table, column, highest } of await highestIds(runner, tables)) {
    const isUnchanged = before.some((old) => old.table === table && old.highest === highest);
    if (!isUnchanged) await runner.query(...advanceId(table, column));
  }
}

/**
 * Finds what a removal would drop or break. PostgreSQL itself protects views, but it drops indexes
 * and constraints with their column, and does not read the code of functions.
 */
async function dependents(runner: QueryRunner, removal: Removal): Promise<Dependent[]> {
  // A trigger's arguments may name columns of its table.
  const triggers = await rowsOf<StoredTrigger>(
    runner,
    `SELECT g.tgname AS name, t.relname AS table_name, f.proname AS routine,
       f.prosrc || replace(' NEW.' || encode(g.tgargs, 'escape'), '\\000', ' NEW.') AS body
     FROM pg_trigger g JOIN pg_class t ON t.oid = g.tgrelid JOIN pg_proc f ON f.oid = g.tgfoid
     WHERE NOT g.tgisinternal AND t.relnamespace = current_schema()::regnamespace`,
  );
  // This finds indexes on expressions, and constraints that cover other columns too.
  const dropped = await rowsOf<{ description: string }>(
    runner,
    `SELECT pg_describe_object(d.classid, d.objid, 0) AS description FROM pg_depend d
     JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
     WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = $1::regclass AND a.attname = $2 AND d.deptype = 'a'
       AND (EXISTS (SELECT 1 FROM pg_index x WHERE d.classid = 'pg_class'::regclass AND x.indexrelid = d.objid)
         OR EXISTS (SELECT 1 FROM pg_constraint c WHERE d.classid = 'pg_constraint'::regclass AND c.oid = d.objid AND cardinality(c.conkey) > 1))`,
    quote(removal.table),
    removal.isDrop ? removal.column : null,
  );
  const handMade = dropped
    .map(({ description }) => ({ description, names: [description.split(/[ "]+/)[1] ?? ''] }))
    .filter(({ names }) => !names.some(isTenonName));
  return [...handMade, ...triggersUsing(triggers, removal)];
}

/**
 * Alters a column. It names the type only if that changes, since a view of the column forbids even
 * restating it.
 */
async function alterColumn(runner: QueryRunner, change: ColumnChange): Promise<undefined> {
  const { table, column, type, nullable, default: defaultSql } = change;
  const name = quote(column);
  const actions = defaultSql === undefined ? [] : ['DROP DEFAULT'];
  if (type !== undefined) {
    const plainType = type.replace(/ COLLATE .*/, '');
    // Not every type can be cast to every other, even in an empty column, but all can by way of text.
    const [storedTable] = await loadTables(runner, [table]);
    const stored = storedTable?.findColumnByName(column)?.type ?? '';
    const canCastDirectly =
      plainType.startsWith(stored) ||
      [stored, plainType].every((typeName) => /^(bigint|numeric|double)/.test(typeName));
    actions.push(`TYPE ${type} USING ${name}${canCastDirectly ? '' : '::text'}::${plainType}`);
  }
  actions.push(nullable ? 'DROP NOT NULL' : 'SET NOT NULL');
  if (typeof defaultSql === 'string') actions.push(`SET DEFAULT ${defaultSql}`);
  await runner.query(
    `ALTER TABLE ${quote(table)} ${actions.map((action) => `ALTER ${name} ${action}`).join(', ')}`,
  );
}

export const postgresSchema: SchemaDialect = {
  autoIncrement: { column: 'GENERATED BY DEFAULT AS IDENTITY' },
  indexColumns: `
    SELECT t.relname AS table_name, i.relname AS index_name, a.attname AS column_name
    FROM pg_index x JOIN pg_class t ON t.oid = x.indrelid JOIN pg_class i ON i.oid = x.indexrelid
    CROSS JOIN unnest(x.indkey) WITH ORDINALITY k (number, place)
    JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.number
    WHERE t.relnamespace = current_schema()::regnamespace AND x.indnatts > 1 ORDER BY k.place`,
  stringLiteral: (value) => `E'${value.replace(/['\\]/g, '$&$&')}'`,

  async amend(runner, table) {
    if (table.indices.length === 0) return;
    const irregular = await rowsOf<{ name: string }>(
      runner,
      `SELECT i.relname AS name FROM pg_index x JOIN pg_class i ON i.oid = x.indexrelid
       WHERE i.relnamespace = current_schema()::regnamespace AND (x.indexprs IS NOT NULL OR NOT x.indisvalid)`,
    );
    markIrregular(table, irregular);
  },

  async exclusively(runner, work) {
    exemptFromLimit((await runner.connect()) as Client);
    return work();
  },

  atomically: (runner, work, wait) =>
    retryWhileLocked(
      () => inLockedTransaction(runner, work, wait),
      ({ code }) => code === LOCK_NOT_AVAILABLE || code === DEADLOCK_DETECTED,
      wait,
    ),

  // A pooler would keep these settings for its next client, and has none of Tenon's limits to lift.
  async liftLimits(runner) {
    if (!isPooled((await runner.connect()) as Client)) {
      await runner.query('SET statement_timeout = 0; SET lock_timeout = 0');
    }
  },

  async runCustom(runner, { work, tables, onDone }) {
    await advancingCounters(runner, tables, work);
    await onDone();
  },

  // A deferred constraint would otherwise fail at the commit, with no word of the migration.
  watch: (runner) =>
    Promise.resolve(async () => {
      await runner.query('SET CONSTRAINTS ALL IMMEDIATE');
    }),

  dependents,
  alterColumn,

  async createIndex(runner, table, index) {
    await runner.query(createIndexSql(table, index));
  },

  async dropIndex(runner, _, { name }) {
    await runner.query(`DROP INDEX ${quote(name)}`);
    return undefined;
  },

  async dropForeignKey(runner, table, name) {
    await runner.query(`ALTER TABLE ${quote(table)} DROP CONSTRAINT ${quote(name)}`);
    return undefined;
  },
};
