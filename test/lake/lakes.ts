import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { AppOptions } from 'tenonjs';
import { fromRows, fromTable, Lake, Pipelines, type Frame, type Target } from 'tenonjs/etl';
import { start, temporaryFolder } from '../support/apps.js';

/** `npm run test:spark` runs the same suites on Spark. */
const url = process.env.TENON_TEST_SPARK_URL;
export const isSpark = Boolean(url);

/** Chooses by engine, for raw SQL and for the wording of an engine's own errors. */
export const byEngine = <T>(duckDb: T, spark: T) => (isSpark ? spark : duckDb);

/** Declares one suite for each table format. `first` is the version of a new table. */
export function onEachFormat(
  suite: (tools: { openLake: typeof openLake; first: number }) => void,
  formats: ('delta' | 'iceberg')[] = ['delta', 'iceberg'],
) {
  describe.each(formats)('%s', (format) =>
    suite({
      openLake: (options) => openLake({ ...options, etl: { format, ...options?.etl } }),
      first: format === 'delta' ? 0 : 1,
    }),
  );
}

/** Starts an app with a lake in an empty folder. */
export async function openLake(options: AppOptions = {}) {
  const root = options.etl?.root ?? temporaryFolder();
  const engine = isSpark && options.etl?.engine !== 'duckdb' && ({ engine: 'spark', url } as const);
  const app = await start({ ...options, etl: { root, ...engine, ...options.etl } });
  const lake = app.get(Lake);
  const read = async (source: string | Frame) => {
    const frame = typeof source === 'string' ? fromTable(source) : source;
    // Spark cannot sort by a map.
    const columns = (await lake.columns(frame)).filter(({ type }) => type.kind !== 'map');
    return lake.rows<any>(frame.sort(...columns.map(({ name }) => name)));
  };
  const logFile = (table: string, version: number) =>
    join(root, table, '_delta_log', `${String(version).padStart(20, '0')}.json`);
  return {
    app,
    root,
    lake,
    logFile,
    pipelines: app.get(Pipelines),
    /** Reads the rows, sorted by all their columns. */
    read,
    /** Reads each row as its values with spaces between them. */
    lines: async (source: string | Frame) =>
      (await read(source)).map((row) => Object.values(row).map(String).join(' ')),
    write: (rows: object[] | Frame, target: Target) =>
      lake.write(Array.isArray(rows) ? fromRows(rows) : rows, target),
    actions: (table: string, version: number): any[] =>
      readFileSync(logFile(table, version), 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    dataFiles: (table: string) =>
      readdirSync(join(root, table), { recursive: true, encoding: 'utf8' })
        .filter((name) => /part-.*parquet$/.test(name))
        .sort(),
    save(name: string, content: string | Buffer) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), content);
      return join(root, name);
    },
  };
}
