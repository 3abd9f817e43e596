// One timed write: load.js <how> <table> <Parquet file> [memory limit]. It prints the seconds, the rows and the peak memory in MB.
import { DuckDBInstance } from '@duckdb/node-api';
import { createApp } from 'tenonjs';
import { fromFile, intoTable, Lake, sql } from 'tenonjs/etl';

const [how, table = '', file = '', memoryLimit] = process.argv.slice(2);

async function bare(): Promise<() => Promise<number>> {
  const connection = await (await DuckDBInstance.create()).connect();
  return async () =>
    (await connection.run(`COPY (FROM '${file}') TO '${table}.parquet'`)).rowsChanged;
}

async function tenon(): Promise<() => Promise<number>> {
  const app = await createApp({ etl: { memoryLimit, scratch: `${table}-scratch` } });
  const lake = app.get(Lake);
  await lake.rows(sql`SELECT 1`);
  const target =
    how === 'append' ? intoTable(table).append() : intoTable(table).upsert({ keys: ['id'] });
  return async () => (await lake.write(fromFile(file), target)).rows;
}

const write = await (how === 'duckdb' ? bare() : tenon());
const start = performance.now();
const rows = await write();
console.log(
  [(performance.now() - start) / 1000, rows, process.resourceUsage().maxRSS / 1024].join(' '),
);
