import { databaseUrl, POOL_SIZE, SQLITE_PRAGMAS, sqliteFile } from '../fixtures.js';

type Row = Record<string, unknown>;
/** Prepares a statement with `?` for each parameter. */
type Prepare = (sql: string) => (...values: unknown[]) => Row[] | Promise<Row[]>;

async function sqlite(file: string): Promise<Prepare> {
  const { default: Database } = await import('better-sqlite3');
  const database = new Database(file).exec(SQLITE_PRAGMAS);
  return (sql) => {
    const statement = database.prepare<unknown[], Row>(sql);
    return (...values) => statement.all(...values);
  };
}

async function postgres(): Promise<Prepare> {
  const { default: pg } = await import('pg');
  pg.types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({ connectionString: databaseUrl, max: POOL_SIZE });
  let statements = 0;
  return (sql) => {
    let count = 0;
    const name = `s${statements++}`;
    const text = sql.replaceAll('?', () => `$${++count}`);
    // Prepared, a page gets a generic plan that walks the whole table.
    const query = sql.includes(' LIMIT ') ? { text } : { name, text };
    return async (...values) => (await pool.query<Row>({ ...query, values })).rows;
  };
}

const prepare = await (sqliteFile ? sqlite(sqliteFile) : postgres());
const COLUMNS = 'id, name, category, price, stock';

export const get = prepare(`SELECT ${COLUMNS} FROM products WHERE id = ?`);
export const page = prepare(
  `SELECT ${COLUMNS} FROM products WHERE category = ? ORDER BY id LIMIT ? OFFSET ?`,
);
export const count = prepare('SELECT COUNT(*) AS n FROM products WHERE category = ?');
export const insert = prepare(
  `INSERT INTO products (name, category, price, stock) VALUES (?, ?, ?, ?) RETURNING ${COLUMNS}`,
);
