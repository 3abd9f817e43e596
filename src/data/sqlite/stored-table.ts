import type { QueryRunner, Table as StoredTable } from 'typeorm';
import { changedDefinition, clausesOf, type Clause } from '../schema/column-clauses.js';
import { INLINE_KEY_NAME } from '../schema/column-sql.js';
import { rowsOf } from '../schema/rows-of.js';
import type { ColumnChange } from '../schema/schema-dialect.js';
import { quote } from '../sql/quote.js';

const QUOTED = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]/;
const COMMENT = /--.*|\/\*[^]*?\*\//;

/**
 * Version 0.1.0 gave its foreign keys no name. These match how it spelt them, and the primary key
 * of their table.
 */
const UNNAMED_KEY = /^REFERENCES "[^"]+" \("[^"]+"\) ON DELETE (NO ACTION|CASCADE|SET NULL)$/;
const PRIMARY_KEY = /^ PRIMARY KEY \("[^"]+"(, "[^"]+"| AUTOINCREMENT)?\)$/;

/** A table as its CREATE TABLE statement has it. */
interface TableSql {
  /** The definitions of its columns, and then those of its constraints. */
  readonly definitions: string[];
  /** What follows them, such as WITHOUT ROWID. */
  readonly tail: string;
  readonly columns: readonly { readonly name: string; readonly hidden: number }[];
}

async function readTableSql(runner: QueryRunner, table: string): Promise<TableSql> {
  const [{ sql } = { sql: '' }] = await rowsOf<{ sql: string }>(
    runner,
    "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?",
    table,
  );
  const definitions: string[] = [];
  let depth = 0;
  let start = 0;
  const tokens = new RegExp(`${QUOTED.source}|${COMMENT.source}|[(),]`, 'g');
  for (const { 0: token, index } of sql.matchAll(tokens)) {
    if (token === '(') depth++;
    const opensList = token === '(' && depth === 1;
    const endsDefinition = (token === ',' || token === ')') && depth === 1;
    if (endsDefinition) definitions.push(sql.slice(start, index));
    if (opensList || endsDefinition) start = index + 1;
    if (token === ')') depth--;
  }
  const columns = await rowsOf<TableSql['columns'][number]>(
    runner,
    'SELECT name, hidden FROM pragma_table_xinfo(?)',
    table,
  );
  return { definitions, tail: sql.slice(start), columns };
}

function clausesAt({ definitions, columns }: TableSql, column: string): [number, Clause[]] {
  const position = columns.findIndex(({ name }) => name === column);
  const bare = (definitions[position] ?? '').replace(
    new RegExp(`(${QUOTED.source})|${COMMENT.source}`, 'g'),
    (_, quoted: string | undefined) => quoted ?? ' ',
  );
  return [position, clausesOf(bare, QUOTED)];
}

/** Gives Tenon's own foreign keys their name. TypeORM does not read one that is part of a column. */
export async function nameTenonKeys(runner: QueryRunner, table: StoredTable): Promise<void> {
  if (table.foreignKeys.length === 0) return;
  const stored = await readTableSql(runner, table.name);
  const isTenonTable = PRIMARY_KEY.test(stored.definitions.at(-1) ?? '');
  const isTenonKey = ({ text }: Clause): boolean =>
    text.startsWith(`CONSTRAINT ${quote(INLINE_KEY_NAME)}`) ||
    (isTenonTable && UNNAMED_KEY.test(text));
  for (const key of table.foreignKeys) {
    const [, clauses] = clausesAt(stored, key.columnNames.join());
    if (clauses.some(isTenonKey)) key.name = INLINE_KEY_NAME;
  }
}

/** Returns the table's definitions with the change made. */
function changedDefinitions(stored: TableSql, change: ColumnChange): string[] {
  const [position, clauses] = clausesAt(stored, change.column);
  const definitions = stored.definitions.with(position, ` ${changedDefinition(clauses, change)}`);
  if (typeof change.foreignKey !== 'string') return definitions;
  // The key that is being replaced may stand apart from its column.
  const separateKey = new RegExp(`\\bFOREIGN\\s+KEY\\s*\\(\\W*${change.column}\\W*\\)`, 'i');
  return definitions.filter(
    (text, index) => index < stored.columns.length || !separateKey.test(text),
  );
}

/**
 * Alters a column by rebuilding its table, as section 7 of SQLite's page on ALTER TABLE describes.
 * SQLite has no other way.
 */
export async function rebuild(runner: QueryRunner, change: ColumnChange): Promise<undefined> {
  const { table } = change;
  const stored = await readTableSql(runner, table);
  const indexesAndTriggers = await rowsOf<{ sql: string }>(
    runner,
    "SELECT sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE AND type <> 'table' AND sql IS NOT NULL",
    table,
  );
  const definitions = changedDefinitions(stored, change).join(',');
  // A full-text index or a trigger's table may refer to rows by their rowid.
  const names = [
    ...(/WITHOUT\s+ROWID/i.test(stored.tail) ? [] : ['_rowid_']),
    ...stored.columns.filter(({ hidden }) => !hidden).map(({ name }) => quote(name)),
  ].join(', ');
  await runner.query(`CREATE TABLE tenon_rebuilt (${definitions})${stored.tail}`);
  // The counter moves along, so that the ids of deleted rows are still never used again.
  if (/\bAUTOINCREMENT\b/i.test(definitions)) {
    await runner.query("UPDATE sqlite_sequence SET name = 'tenon_rebuilt' WHERE name = ?", [table]);
  }
  // OR ABORT overrides a constraint's own ON CONFLICT clause, which could skip or replace rows.
  await runner.query(
    `INSERT OR ABORT INTO tenon_rebuilt (${names}) SELECT ${names} FROM ${quote(table)}`,
  );
  await runner.query(`DROP TABLE ${quote(table)}`);
  // Without the pragma, a view of the table that was just dropped would make the renaming fail.
  await runner.query('PRAGMA legacy_alter_table = ON');
  try {
    await runner.query(`ALTER TABLE tenon_rebuilt RENAME TO ${quote(table)}`);
  } finally {
    await runner.query('PRAGMA legacy_alter_table = OFF');
  }
  for (const { sql } of indexesAndTriggers) await runner.query(sql);
}
