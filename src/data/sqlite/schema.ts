import type { QueryRunner } from 'typeorm';
import { ServiceUnavailableError } from '../../core/index.js';
import type { ColumnChange, SchemaDialect } from '../dialect.js';
import { inTransaction } from '../schema/in-transaction.js';

import { convertNumbers } from './convert-numbers.js';

export const quote = (name: string): string => `"${name}"`;

const rows = async <T>(runner: QueryRunner, sql: string, ...parameters: unknown[]): Promise<T[]> =>
  (await runner.query(sql, parameters, true)).records as T[];

/** The column and constraint definitions of a CREATE TABLE statement, and what follows them. */
function splitDefinitions(sql: string): [definitions: string[], tail: string] {
  const definitions: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of sql.matchAll(
    /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[^]*?\*\/|[(),]/g,
  )) {
    if (token === '(' && depth++ === 0) start = index + 1;
    const isLast = token === ')' && --depth === 0;
    if (!isLast && !(token === ',' && depth === 1)) continue;
    definitions.push(sql.slice(start, index));
    start = index + 1;
  }
  return [definitions, sql.slice(start)];
}

/** SQLite cannot alter a column. This is the way round in section 7 of its page on ALTER TABLE. */
async function rebuild(runner: QueryRunner, { table, column, sql }: ColumnChange): Promise<void> {
  const objects = await rows<{ type: string; sql: string }>(
    runner,
    'SELECT type, sql FROM sqlite_master WHERE tbl_name = ? AND sql IS NOT NULL',
    table,
  );
  const columns = await rows<{ name: string; hidden: number }>(
    runner,
    'SELECT name, hidden FROM pragma_table_xinfo(?)',
    table,
  );
  const original = objects.find(({ type }) => type === 'table')?.sql ?? '';
  const [definitions, tail] = splitDefinitions(original);
  definitions[columns.findIndex(({ name }) => name === column)] = sql;
  const names = columns
    .filter(({ hidden }) => !hidden)
    .map(({ name }) => quote(name))
    .join(', ');
  await runner.query(`CREATE TABLE tenon_rebuilt (${definitions.join(',')})${tail}`);
  // The counter moves along, so that the ids of deleted rows are still never used again.
  if (/\bAUTOINCREMENT\b/i.test(original))
    await runner.query("UPDATE sqlite_sequence SET name = 'tenon_rebuilt' WHERE name = ?", [table]);
  await runner.query(`INSERT INTO tenon_rebuilt (${names}) SELECT ${names} FROM ${quote(table)}`);
  await runner.query(`DROP TABLE ${quote(table)}`);
  // Without the pragma, a view of the table that was just dropped would make the renaming fail.
  await runner.query(
    `PRAGMA legacy_alter_table = ON; ALTER TABLE tenon_rebuilt RENAME TO ${quote(table)}; PRAGMA legacy_alter_table = OFF`,
  );
  for (const other of objects) if (other.type !== 'table') await runner.query(other.sql);
}

/** How long to wait for another process's migration, which holds the only writer. */
const PATIENCE = 10 * 60_000;

async function atomically(
  runner: QueryRunner,
  work: () => Promise<void>,
  deadline = Date.now() + PATIENCE,
): Promise<void> {
  const progress = { hasBegun: false };
  try {
    await inTransaction(runner, async () => {
      progress.hasBegun = true;
      await work();
      const [broken] = await rows<{ table: string; parent: string }>(
        runner,
        'PRAGMA foreign_key_check',
      );
      if (broken)
        throw new Error(
          `Rows of ${broken.table} would refer to rows of ${broken.parent} that do not exist.`,
        );
    });
  } catch (error) {
    const isBusy =
      error instanceof ServiceUnavailableError &&
      (error.cause as { code?: string }).code === 'SQLITE_BUSY';
    if (progress.hasBegun || !isBusy || Date.now() > deadline) throw error;
    await atomically(runner, work, deadline);
  }
}

export const sqliteSchema: SchemaDialect = {
  autoIncrement: { key: 'AUTOINCREMENT' },
  dropIndex: (index) => `DROP INDEX ${index}`,
  indexColumns: `
    SELECT m.tbl_name AS table_name, m.name AS index_name, i.name AS column_name
    FROM sqlite_master m, pragma_index_info(m.name) i WHERE m.type = 'index' ORDER BY i.seqno`,
  text: (value) => `'${value.replaceAll("'", "''")}'`,
  // Releasing the runner undoes this. Other processes are kept out by each transaction in turn.
  exclusively: (runner, work) => runner.beforeMigration().then(work),
  atomically,
  convertNumbers,
  alterColumn: rebuild,
};
