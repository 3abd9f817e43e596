import { mapLeaves, Types, type Column } from '../../engine/column-type.js';
import type { Session } from '../../engine/session.js';
import { convert, parseJson, retyped } from '../../engine/sql/convert.js';
import { values } from '../../engine/sql/values.js';
import { sizeOf, type Written } from '../../engine/write-report.js';
import type { FileWriteOptions, WrittenFormat } from '../../files/formats.js';
import type { LocalSession } from '../duckdb/duckdb-session.js';
import { builderCall, builderCast } from './builders.js';
import type { Cluster } from './cluster.js';
import { spark } from './dialect.js';
import { measure, writeParts, type Measured, type Part } from './parts.js';
import { readOnCluster } from './read-file.js';
import { scan } from './scan.js';
import { fail, literal, name, text } from './syntax.js';
import { writingOf } from './write-file.js';
import { writeParquet } from './write-parquet.js';

const PARQUET = { format: 'parquet', options: { compression: 'snappy' } };

/** Parquet in which both engines mean the same: a duration is a count of microseconds. */
const portable = (type: Column['type']): Column['type'] =>
  mapLeaves(type, (leaf) => {
    if (leaf.kind === 'datetime') return { ...leaf, unit: 'us' };
    return leaf.kind === 'duration'
      ? Types.int64
      : leaf.kind === 'time' || leaf.kind === 'enum'
        ? Types.string
        : leaf;
  });

/** A session on a cluster. `local` reads footers, and the files that Spark cannot, of which `warn` hears. */
export function sparkSession(
  cluster: Cluster,
  local: LocalSession,
  warn: (message: string) => void,
): Session {
  const { storage } = cluster;
  const { connection } = local;

  /** A column of nothing but null has no type that Parquet knows, until it is cast. */
  async function store(
    sql: string,
    folder: string,
    hint = '',
  ): Promise<{ parts: Part[]; columns: Column[] }> {
    const columns = await cluster.describe(sql);
    const query = { sql: `SELECT ${hint} * FROM (${retyped(spark, sql, columns, portable)})` };
    return { columns, parts: await writeParts(cluster, { query }, folder, PARQUET) };
  }

  const readParquet = async (location: string): Promise<string> =>
    `SELECT * FROM ${await cluster.view({ format: 'parquet', paths: [location] })}`;

  const restored = (sql: string, columns: readonly Column[], dialect = spark): string => {
    const items = columns.map(({ name: own, type }) => {
      const to = {
        name: own,
        type: mapLeaves(type, (leaf) => (leaf.kind === 'duration' ? Types.duration() : leaf)),
      };
      return `${convert(`t.${dialect.name(own)}`, portable(type), to, { dialect, owner: 'The frame' })} AS ${dialect.name(own)}`;
    });
    return `SELECT ${items.join(', ')} FROM (${sql}) t`;
  };

  async function materialise(sql: string): Promise<string> {
    const folder = cluster.scratch();
    const { columns } = await store(sql, folder);
    return restored(await readParquet(folder), columns);
  }

  /** One task writes it, after the others have computed it. */
  async function writeFile(
    sql: string,
    location: string,
    format: WrittenFormat,
    options: FileWriteOptions,
  ): Promise<Written> {
    const folder = cluster.scratch();
    const { parts, columns } = await store(sql, folder, '/*+ COALESCE(1) */');
    const [whole] = (await measure(connection, parts, [])) as [Measured];
    const writing = writingOf(columns, format, options);
    if (!writing) {
      warn(`${location} is written by this process, since Spark cannot write such a file.`);
      return local.writeFile(
        restored(await local.readTemp(whole.location), columns, connection.dialect),
        location,
        format,
        options,
      );
    }
    // Sorted by their place, since Spark reads a large file in pieces.
    const view = await cluster.view(
      { format: 'parquet', paths: [folder] },
      '_metadata.row_index AS _tenon_place',
    );
    const ordered = restored(
      `SELECT * FROM (SELECT /*+ COALESCE(1) */ * FROM ${view}) SORT BY _tenon_place`,
      columns,
    );
    const [file] = (await writeParts(
      cluster,
      { query: { sql: `SELECT ${writing.items} FROM (${ordered})` } },
      cluster.scratch(),
      writing,
    )) as [Part];
    await storage.move(file.location, location);
    return { location, rows: whole.rows, files: 1, bytes: file.size };
  }

  return {
    name,
    literal,
    hasBackslashEscapes: true,
    cast: builderCast,
    call: builderCall,
    values: (columns, rows) => values(spark, columns, rows),
    convert: (sql, from, to, owner) => convert(sql, from, to, { dialect: spark, owner }),
    parseJson: (sql, to, owner) => parseJson(sql, to, { dialect: spark, owner }),
    fail: (message, fix) => fail([text(message)], fix),
    describe: (sql) => cluster.describe(sql),
    rows: (sql, options) => cluster.rows(sql, options?.asText),
    materialise,
    scan: (files, columns) => scan(cluster, files, columns),
    writeParquet: (sql, plan) => writeParquet(cluster, connection, sql, plan),
    async readFile(reading) {
      const own = await readOnCluster(cluster, reading);
      if (own !== undefined) return own;
      warn(`${reading.label} is read by this process, since Spark cannot read such a file.`);
      const sql = await local.readFile(reading);
      const copy = `${cluster.scratch()}.parquet`;
      const columns = await local.describe(sql);
      await local.writeTemp(retyped(connection.dialect, sql, columns, portable), copy);
      return restored(await readParquet(copy), columns);
    },
    writeFile,
    async writeTemp(sql, location) {
      // An attempt that was cut short may have left some.
      await storage.remove(location);
      const files = await measure(connection, (await store(sql, location)).parts, []);
      return {
        location,
        rows: files.reduce((sum, { rows }) => sum + rows, 0),
        files: files.length,
        bytes: sizeOf(files),
      };
    },
    readTemp: readParquet,
    close: () => cluster.close(),
  };
}
