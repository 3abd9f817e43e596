import type { QueryRunner } from 'typeorm';
import { hasRows } from '../schema/data-loss.js';
import { rowsOf } from '../schema/rows-of.js';
import { quote } from '../sql/quote.js';

/** A column whose values compare correctly only in one canonical form. */
interface CanonicalColumn {
  readonly table: string;
  readonly column: string;
  /** The SQL of its value in that form, which is null for a value that has none. */
  readonly form: string;
}

function canonicalFormSql(type: string, column: string): string | undefined {
  const isText = `typeof(${column}) = 'text'`;
  const day = `substr(${column}, 1, 10)`;
  // A day that does not exist, such as 31 February, comes back from date() as another.
  const isDay = `${isText} AND date(${day}, '+0 days') = ${day}`;
  // strftime would drop the digits after the milliseconds.
  const isExact = `${column} NOT GLOB '*.[0-9][0-9][0-9][0-9]*'`;
  const scale = /^decimal\(\d+,(\d+)\)$/.exec(type)?.[1];
  if (scale) return `CASE WHEN typeof(${column}) = 'real' THEN round(${column}, ${scale}) END`;
  return {
    datetime: `CASE WHEN ${isDay} AND ${isExact} THEN strftime('%Y-%m-%d %H:%M:%f', ${column}) END`,
    date: `CASE WHEN ${isDay} THEN ${day} END`,
    time: `CASE WHEN ${isText} AND ${column} NOT GLOB '*.*[1-9]*' THEN time(${column}) END`,
    uuid_text: `CASE WHEN ${isText} THEN lower(${column}) END`,
  }[type];
}

async function canonicalColumns(
  runner: QueryRunner,
  tables: readonly string[],
): Promise<CanonicalColumn[]> {
  const columns: CanonicalColumn[] = [];
  for (const table of new Set(tables)) {
    const sql = 'SELECT name, type FROM pragma_table_info(?)';
    for (const { name, type } of await rowsOf<{ name: string; type: string }>(runner, sql, table)) {
      const form = canonicalFormSql(type.toLowerCase(), quote(name));
      if (form) columns.push({ table, column: quote(name), form });
    }
  }
  return columns;
}

/** Runs a statement without the table's triggers, which a mere conversion must not fire. */
async function withoutTriggers(
  runner: QueryRunner,
  table: string,
  statement: string,
): Promise<void> {
  const triggers = await rowsOf<{ name: string; sql: string }>(
    runner,
    "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE ORDER BY rowid",
    table,
  );
  for (const { name } of triggers) await runner.query(`DROP TRIGGER ${quote(name)}`);
  await runner.query(statement);
  for (const { sql } of triggers) await runner.query(sql);
}

/**
 * Runs `work`, and then converts what it wrote to the column's type, as the other databases do on a
 * write. For example, SQLite keeps `CURRENT_TIMESTAMP` in a date column as it is, where no filter
 * would find it. A column that already held another form is left alone.
 */
export async function convertingWrites(
  runner: QueryRunner,
  tables: readonly string[],
  work: () => Promise<unknown>,
): Promise<void> {
  const alreadyIrregular = new Set<string>();
  for (const { table, column, form } of await canonicalColumns(runner, tables)) {
    if (await hasRows(runner, table, `${column} <> ${form}`)) {
      alreadyIrregular.add(`${table}.${column}`);
    }
  }
  await work();
  for (const { table, column, form } of await canonicalColumns(runner, tables)) {
    const where = `${column} <> ${form}`;
    if (!alreadyIrregular.has(`${table}.${column}`) && (await hasRows(runner, table, where))) {
      await withoutTriggers(
        runner,
        table,
        `UPDATE ${quote(table)} SET ${column} = ${form} WHERE ${where}`,
      );
    }
  }
}
