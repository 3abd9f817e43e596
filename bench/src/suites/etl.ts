import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { timed } from '../lake/timed.js';
import { compiled } from '../load.js';
import { fromRoot, pythonTools } from '../python.js';
import { interleaved, median, row, verdict } from '../report.js';

const ROWS = 5_000_000;
const CHANGED = 500_000;
const MEMORY_LIMIT = '512mb';

const orders = (ids: string): string =>
  `SELECT id, id % 100000 AS customer, CAST(hash(id) % 100000 / 100 AS DECIMAL(12, 2)) AS total, DATE '2026-01-01' + CAST(id % 365 AS INTEGER) AS day, 'Order ' || hash(id) % 1000000 AS note FROM (${ids}) t(id)`;

async function race(
  title: string,
  peer: string,
  most: number,
  run: (name: string) => number,
): Promise<void> {
  const names = ['tenon', peer];
  const [own = NaN, other = NaN] = (await interleaved(names, run)).map(median);
  console.log(`\n${title}`);
  [own, other].forEach((seconds, index) => row(names[index] ?? '', `${seconds.toFixed(2)} s`));
  verdict(`the time of ${peer}`, own / other, { most });
}

export async function etl(): Promise<void> {
  const python = (await pythonTools())('python');
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  const at = (name: string): string => join(folder, name);
  const connection = await (await DuckDBInstance.create()).connect();
  // Half are spread over the table, and half are new.
  const changes = (rows: number, count: number): string =>
    `SELECT range * ${(2 * rows) / count} FROM range(${count / 2}) UNION ALL FROM range(${rows}, ${rows + count / 2})`;
  const files = {
    small: `FROM range(${ROWS})`,
    large: `FROM range(${10 * ROWS})`,
    few: changes(ROWS, CHANGED),
    many: changes(10 * ROWS, 10 * CHANGED),
  };
  for (const [name, ids] of Object.entries(files)) {
    await connection.run(`COPY (${orders(ids)}) TO '${at(`${name}.parquet`)}'`);
  }
  const load = (
    rows: number,
    how: string,
    table: string,
    file: string,
    ...limit: string[]
  ): ReturnType<typeof timed> =>
    timed(
      rows,
      process.execPath,
      compiled('lake/load'),
      how,
      at(table),
      at(`${file}.parquet`),
      ...limit,
    );
  const fresh = (copyOf?: string): string => {
    for (const name of ['t', 't.parquet']) rmSync(at(name), { recursive: true, force: true });
    if (copyOf) cpSync(at(copyOf), at('t'), { recursive: true });
    return 't';
  };

  await race(
    'an append of 5 million rows',
    'duckdb',
    1.25,
    (name) => load(ROWS, name === 'tenon' ? 'append' : name, fresh(), 'small').seconds,
  );
  load(ROWS, 'append', 'base', 'small');
  await race('an upsert of 500,000 rows into those', 'deltalake', 1, (name) =>
    name === 'tenon'
      ? load(CHANGED, 'upsert', fresh('base'), 'few').seconds
      : timed(
          CHANGED,
          python,
          fromRoot('bench/python/upsert.py'),
          at(fresh('base')),
          at('few.parquet'),
        ).seconds,
  );

  console.log(`\nunder a memory limit of ${MEMORY_LIMIT}`);
  for (const [scale, file, changed] of [
    [1, 'small', 'few'],
    [10, 'large', 'many'],
  ] as const) {
    const results = {
      append: load(scale * ROWS, 'append', fresh(), file, MEMORY_LIMIT),
      upsert: load(scale * CHANGED, 'upsert', 't', changed, MEMORY_LIMIT),
    };
    for (const [how, { seconds, megabytes }] of Object.entries(results)) {
      row(`${how}, ${scale * 5} M`, `${seconds.toFixed(1)} s`, `${megabytes.toFixed(0)} MB`);
    }
  }
  rmSync(folder, { recursive: true });
}
