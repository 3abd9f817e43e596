import type { QueryRunner } from 'typeorm';
import { messageOf } from '../../core/index.js';
import { createIndexSql } from '../schema/column-sql.js';
import { inTransaction } from '../schema/in-transaction.js';
import { retryWhileLocked } from '../schema/lock-retries.js';
import { rowsOf } from '../schema/rows-of.js';
import type { SchemaDialect } from '../schema/schema-dialect.js';
import { markIrregular } from '../schema/stored-schema.js';
import { quote } from '../sql/quote.js';
import { convertNumbers } from './convert-numbers.js';
import { notingDeletes, takeDeleteActions } from './delete-actions.js';
import { dependents } from './dependents.js';
import { convertingWrites } from './stored-forms.js';
import { nameTenonKeys, rebuild } from './stored-table.js';

/**
 * Lists what refers to a table that does not exist. SQLite lets a table be dropped from under
 * anything.
 */
async function brokenReferences(runner: QueryRunner): Promise<string[]> {
  const keys = await rowsOf<{ child: string; parent: string }>(
    runner,
    `SELECT m.name AS child, k."table" AS parent FROM sqlite_master m, pragma_foreign_key_list(m.name) k
     WHERE m.type = 'table' AND k."table" COLLATE NOCASE NOT IN (SELECT name FROM sqlite_master)`,
  );
  const broken = keys.map(({ child, parent }) => `the foreign key from ${child} to ${parent}`);
  // Renaming any column has SQLite compile every view and trigger.
  await runner.query('CREATE TABLE tenon_probe (a)');
  await runner.query('ALTER TABLE tenon_probe RENAME COLUMN a TO b').catch((error: unknown) => {
    const [, subject] = /error in ((?:view|trigger) .+?):/.exec(messageOf(error)) ?? [];
    if (subject === undefined) throw error;
    broken.push(`the ${subject}`);
  });
  await runner.query('DROP TABLE tenon_probe');
  return broken;
}

async function checkForeignKeys(runner: QueryRunner): Promise<void> {
  const [broken] = await rowsOf<{ table: string; parent: string }>(
    runner,
    'PRAGMA foreign_key_check',
  );
  if (broken) {
    throw new Error(
      `Rows of ${broken.table} would refer to rows of ${broken.parent} that do not exist.`,
    );
  }
}

export const sqliteSchema: SchemaDialect = {
  autoIncrement: { key: 'AUTOINCREMENT' },
  indexColumns: `
    SELECT m.tbl_name AS table_name, m.name AS index_name, i.name AS column_name
    FROM sqlite_master m, pragma_index_info(m.name) i WHERE m.type = 'index' ORDER BY i.seqno`,
  stringLiteral: (value) => `'${value.replaceAll("'", "''")}'`,

  async amend(runner, table) {
    await nameTenonKeys(runner, table);
    const irregular = await rowsOf<{ name: string }>(
      runner,
      'SELECT name FROM pragma_index_list(?) x WHERE partial OR EXISTS (SELECT 1 FROM pragma_index_info(x.name) WHERE cid = -2)',
      table.name,
    );
    markIrregular(table, irregular);
  },

  // Releasing the runner undoes `beforeMigration`. Each transaction in turn keeps other processes
  // out.
  exclusively: (runner, work) => runner.beforeMigration().then(work),

  // Another process's migration holds the only writer, and so keeps the transaction from beginning.
  atomically(runner, work, wait) {
    let hasBegun = false;
    const attempt = (): ReturnType<typeof work> =>
      inTransaction(runner, () => {
        hasBegun = true;
        return work();
      });
    return retryWhileLocked(attempt, ({ code }) => !hasBegun && code === 'SQLITE_BUSY', wait);
  },

  async runCustom(runner, { work, tables, onDone }) {
    await convertingWrites(runner, tables, () => notingDeletes(runner, work));
    await onDone();
  },

  async watch(runner, dropsTables) {
    const brokenBefore = dropsTables ? await brokenReferences(runner) : [];
    return async () => {
      const brokenAfter = dropsTables ? await brokenReferences(runner) : [];
      const broken = brokenAfter.filter((subject) => !brokenBefore.includes(subject));
      if (broken.length > 0) {
        throw new Error(
          `Dropping a table would break ${broken.join(' and ')}. Drop that first, with schema.run.`,
        );
      }
      await takeDeleteActions(runner);
      await checkForeignKeys(runner);
    };
  },

  dependents,
  beforeKeysChange: takeDeleteActions,
  convertNumbers,
  alterColumn: rebuild,

  async createIndex(runner, table, index) {
    await runner.query(createIndexSql(table, index));
  },

  async dropIndex(runner, _, { name }) {
    await runner.query(`DROP INDEX ${quote(name)}`);
    return undefined;
  },
};
