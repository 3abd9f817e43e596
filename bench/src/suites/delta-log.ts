import { randomUUID } from 'node:crypto';
import {
  copyFileSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { timed } from '../lake/timed.js';
import { compiled } from '../load.js';
import { fromRoot, pythonTools } from '../python.js';
import { interleaved, median, row, verdict } from '../report.js';

const COMMITS = 30;
const FILES_PER_COMMIT = 10_000;
const PARTITIONS = 1000;
const COLUMNS = ['id', 'customer', 'product', 'quantity', 'cents'];

function definitionActions(): object[] {
  const field = (name: string, type: string): object => ({
    name,
    type,
    nullable: true,
    metadata: {},
  });
  const fields = [...COLUMNS.map((name) => field(name, 'long')), field('day', 'date')];
  const metaData = {
    id: randomUUID(),
    format: { provider: 'parquet', options: {} },
    schemaString: JSON.stringify({ type: 'struct', fields }),
    partitionColumns: ['day'],
    configuration: {},
  };
  return [{ protocol: { minReaderVersion: 1, minWriterVersion: 2 } }, { metaData }];
}

/** The statistics say that the file has one row, whose values are all `value`. */
function addFile(table: string, source: string, value: number): object {
  const day = new Date((value % PARTITIONS) * 86_400_000).toISOString().slice(0, 10);
  const path = `day=${day}/part-00000-${randomUUID()}-c000.snappy.parquet`;
  mkdirSync(dirname(join(table, path)), { recursive: true });
  linkSync(source, join(table, path));
  const all = (each: number): object => Object.fromEntries(COLUMNS.map((name) => [name, each]));
  const stats = { numRecords: 1, minValues: all(value), maxValues: all(value), nullCount: all(0) };
  const { size } = statSync(source);
  return {
    add: {
      path,
      partitionValues: { day },
      size,
      modificationTime: 0,
      dataChange: true,
      stats: JSON.stringify(stats),
    },
  };
}

/** Its data files are links to one file of zeros, since each query gives only one row. */
async function writeTable(folder: string): Promise<string> {
  const table = join(folder, 't');
  const zeros = join(folder, 'zeros.parquet');
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run(
    `COPY (SELECT ${COLUMNS.map((name) => `0::BIGINT AS ${name}`).join()}) TO '${zeros}'`,
  );
  mkdirSync(join(table, '_delta_log'), { recursive: true });
  for (let version = 0; version < COMMITS; version++) {
    // A file can have only some 65,000 links.
    const source = join(folder, `${version}.parquet`);
    copyFileSync(zeros, source);
    const adds = Array.from({ length: FILES_PER_COMMIT }, (_, index) =>
      addFile(table, source, version * FILES_PER_COMMIT + index),
    );
    const actions = version === 0 ? [...definitionActions(), ...adds] : adds;
    writeFileSync(
      join(table, '_delta_log', `${String(version).padStart(20, '0')}.json`),
      actions.map((action) => JSON.stringify(action)).join('\n'),
    );
  }
  return table;
}

export async function deltaLog(): Promise<void> {
  const python = (await pythonTools())('python');
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  const table = await writeTable(folder);
  const tenon = (query: string): ReturnType<typeof timed> =>
    timed(1, process.execPath, compiled('lake/plan'), query, table);
  const programs = {
    'tenon, filter': () => tenon('filter'),
    'tenon, limit': () => tenon('limit'),
    deltalake: () => timed(1, python, fromRoot('bench/python/find_row.py'), table),
  };
  const names = Object.keys(programs);
  const megabytes = new Map<string, number>();
  const seconds = await interleaved(names, (name) => {
    const result = programs[name as keyof typeof programs]();
    megabytes.set(name, Math.max(megabytes.get(name) ?? 0, result.megabytes));
    return result.seconds;
  });
  console.log('\nplanning a query on a Delta log of 300,000 files');
  for (const [index, name] of names.entries()) {
    row(
      name,
      `${median(seconds[index] ?? []).toFixed(1)} s`,
      `${megabytes.get(name)?.toFixed(0) ?? ''} MB`,
    );
  }
  verdict(
    'a gigabyte',
    Math.max(megabytes.get('tenon, filter') ?? NaN, megabytes.get('tenon, limit') ?? NaN) / 1024,
    { most: 1 },
  );
  rmSync(folder, { recursive: true });
}
