import type { QueryRunner } from 'typeorm';
import { changedDefinition, clausesOf } from '../schema/column-clauses.js';
import { isTenonName } from '../schema/definitions.js';
import { retryWhileLocked } from '../schema/lock-retries.js';
import { rowsOf } from '../schema/rows-of.js';
import type { SchemaDialect } from '../schema/schema-dialect.js';
import { unqualified } from '../schema/stored-schema.js';
import { runCustom } from './custom-step.js';
import { dependents } from './dependents.js';
import { createIndex, dropIndex, hasMarkers, hideMarkers } from './indexes.js';
import { quote } from './quote.js';

const YEAR_IN_SECONDS = 365 * 24 * 3600;
const LOCK_WAIT_TIMEOUT_ERROR = 1205;
const QUOTED = /'(?:[^'\\]|\\[^]|'')*'|`(?:[^`]|``)*`/;

/** The table's columns, indexes and constraints, each as the SQL that would make it again. */
async function definitionsOf(runner: QueryRunner, table: string): Promise<string[]> {
  const [shown] = await rowsOf<{ 'Create Table': string }>(
    runner,
    `SHOW CREATE TABLE ${quote(table)}`,
  );
  return (shown?.['Create Table'] ?? '').split('\n').map((line) => line.trim().replace(/,$/, ''));
}

async function definitionOf(runner: QueryRunner, table: string, start: string): Promise<string> {
  const found = (await definitionsOf(runner, table)).find((line) => line.startsWith(`${start} `));
  if (found === undefined) throw new Error(`The table ${table} has no ${start}.`);
  return found;
}

const stringLiteral = (value: string): string => `'${value.replace(/['\\]/g, '$&$&')}'`;

/**
 * Reads a column's definition. MariaDB shows an emoji in a default as "?", so the true text is read
 * from a row that is given the default.
 */
async function columnDefinitionOf(
  runner: QueryRunner,
  table: string,
  column: string,
): Promise<string> {
  const shown = await definitionOf(runner, table, quote(column));
  const clauses = clausesOf(shown, QUOTED);
  const garbledDefault = clauses.find((clause) => /^DEFAULT '.*\?/s.test(clause.text));
  if (!garbledDefault) return shown;
  await runner.query(
    `CREATE OR REPLACE TEMPORARY TABLE tenon_default SELECT ${quote(column)} FROM ${quote(table)} LIMIT 0`,
  );
  await runner.query('INSERT INTO tenon_default () VALUES ()');
  const [row] = await rowsOf<Record<string, unknown>>(runner, 'SELECT * FROM tenon_default');
  const exactDefault = `DEFAULT ${stringLiteral(String(row?.[column]))}`;
  return clauses
    .map((clause) => (clause === garbledDefault ? exactDefault : clause.text))
    .join(' ');
}

export const mariadbSchema: SchemaDialect = {
  autoIncrement: { column: 'AUTO_INCREMENT' },
  tableOptions: 'ENGINE = InnoDB ROW_FORMAT = DYNAMIC',
  indexColumns: `
    SELECT table_name AS table_name, index_name AS index_name, column_name AS column_name
    FROM information_schema.statistics WHERE table_schema = DATABASE() ORDER BY seq_in_index`,
  stringLiteral,

  async amend(runner, table) {
    if (hasMarkers(table)) {
      hideMarkers(table, await definitionsOf(runner, unqualified(table.name)));
    }
  },

  // The lock, the settings and the retries end with the connection, which is discarded afterwards.
  async exclusively(runner, work, wait) {
    await runner.query(
      `SET max_statement_time = 0, lock_wait_timeout = ${Math.floor(wait.timeoutMs / 1000)}`,
    );
    const [lock] = await rowsOf<{ held: unknown }>(
      runner,
      `SELECT GET_LOCK(CONCAT('tenon.', MD5(DATABASE())), ${YEAR_IN_SECONDS}) AS held`,
    );
    if (Number(lock?.held) !== 1) {
      throw new Error('The lock for changing the schema was not granted.');
    }
    // A statement that has timed out on a lock has done nothing, and leaves its transaction open.
    const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>;
    runner.query = ((...args: unknown[]) =>
      retryWhileLocked(
        () => query(...args),
        ({ errno }) => errno === LOCK_WAIT_TIMEOUT_ERROR,
        wait,
      )) as QueryRunner['query'];
    return work();
  },

  // Each DDL statement commits by itself here.
  atomically: (_, work) => work(),

  runCustom,
  dependents,
  createIndex,
  dropIndex,

  // MODIFY replaces the whole definition, so it is given the stored one with only the change made.
  async alterColumn(runner, change) {
    const modify = (sql: string): Promise<unknown> =>
      runner.query(`ALTER TABLE ${quote(change.table)} MODIFY ${sql}`);
    const original = await columnDefinitionOf(runner, change.table, change.column);
    await modify(changedDefinition(clausesOf(original, QUOTED), change));
    return () => modify(original);
  },

  async dropForeignKey(runner, table, name) {
    const original = await definitionOf(runner, table, `CONSTRAINT ${quote(name)}`);
    // An index that exists only for the key has the key's name.
    const dropKeyIndex = isTenonName(name) ? `, DROP INDEX IF EXISTS ${quote(name)}` : '';
    await runner.query(
      `ALTER TABLE ${quote(table)} DROP FOREIGN KEY ${quote(name)}${dropKeyIndex}`,
    );
    return () => runner.query(`ALTER TABLE ${quote(table)} ADD ${original}`);
  },
};
