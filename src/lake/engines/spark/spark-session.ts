import { mapLeaves, Types, type Column } from '../../engine/column-type.js';
import type { FileReading, Session } from '../../engine/session.js';
import { convert, parseJson, retyped } from '../../engine/sql/convert.js';
import { values } from '../../engine/sql/values.js';
import { sizeOf, type Written } from '../../engine/write-report.js';
import type { FileWriteOptions, WrittenFormat } from '../../files/formats.js';
import type { LocalSession } from '../duckdb/duckdb-session.js';
import { builderCall, builderCast } from './builders.js';
import type { Cluster } from './cluster.js';
import { sparkDialect } from './dialect.js';
import { measure, writeParts, type Measured, type Part } from './parts.js';
import { readOnCluster } from './read-file.js';
import { scan } from './scan.js';
import { literal, quoteName, raiseDataError, textLiteral } from './syntax.js';
import { writingOf } from './write-file.js';
import { writeParquet } from './write-parquet.js';

const PARQUET = { format: 'parquet', options: { compression: 'snappy' } };

interface Engines {
  readonly cluster: Cluster;
  readonly local: LocalSession;
  readonly warn: (message: string) => void;
}

/** Returns a Parquet type that means the same to both engines. A duration is a count of microseconds. */
const portable = (type: Column['type']): Column['type'] =>
  mapLeaves(type, (leaf) => {
    if (leaf.kind === 'datetime') return { ...leaf, unit: 'us' };
    if (leaf.kind === 'duration') return Types.int64;
    return leaf.kind === 'time' || leaf.kind === 'enum' ? Types.string : leaf;
  });

/** Returns a query that turns portable columns back into the types of `columns`. */
function restored(sql: string, columns: readonly Column[], dialect = sparkDialect): string {
  const items = columns.map((column) => {
    const quoted = dialect.name(column.name);
    const to = {
      name: column.name,
      type: mapLeaves(column.type, (leaf) => (leaf.kind === 'duration' ? Types.duration() : leaf)),
    };
    const value = convert(`t.${quoted}`, portable(column.type), to, {
      dialect,
      owner: 'The frame',
    });
    return `${value} AS ${quoted}`;
  });
  return `SELECT ${items.join(', ')} FROM (${sql}) t`;
}

/** Writes a query as portable Parquet. Every column is cast, since one of nothing but null has no type that Parquet knows. */
async function store(
  cluster: Cluster,
  sql: string,
  folder: string,
  hint = '',
): Promise<{ parts: Part[]; columns: Column[] }> {
  const columns = await cluster.describe(sql);
  const query = { sql: `SELECT ${hint} * FROM (${retyped(sparkDialect, sql, columns, portable)})` };
  return { columns, parts: await writeParts(cluster, { query }, folder, PARQUET) };
}

const readParquet = async (cluster: Cluster, location: string): Promise<string> =>
  `SELECT * FROM ${await cluster.view({ format: 'parquet', paths: [location] })}`;

async function materialise(cluster: Cluster, sql: string): Promise<string> {
  const folder = cluster.scratch();
  const { columns } = await store(cluster, sql, folder);
  return restored(await readParquet(cluster, folder), columns);
}

async function readFile({ cluster, local, warn }: Engines, reading: FileReading): Promise<string> {
  const onCluster = await readOnCluster(cluster, reading);
  if (onCluster !== undefined) return onCluster;
  warn(`${reading.label} is read by this process, since Spark cannot read such a file.`);
  const sql = await local.readFile(reading);
  const copy = `${cluster.scratch()}.parquet`;
  const columns = await local.describe(sql);
  await local.writeTemp(retyped(local.connection.dialect, sql, columns, portable), copy);
  return restored(await readParquet(cluster, copy), columns);
}

/** One task writes the file, after the others have computed its rows. */
async function writeFile(
  { cluster, local, warn }: Engines,
  sql: string,
  location: string,
  format: WrittenFormat,
  options: FileWriteOptions,
): Promise<Written> {
  const { connection } = local;
  const folder = cluster.scratch();
  const { parts, columns } = await store(cluster, sql, folder, '/*+ COALESCE(1) */');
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
  // The rows are sorted by their position, since Spark reads a large file in pieces.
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
  await cluster.storage.move(file.location, location);
  return { location, rows: whole.rows, files: 1, bytes: file.size };
}

async function writeTemp(
  { cluster, local }: Engines,
  sql: string,
  location: string,
): Promise<Written> {
  // An attempt that was cut short may have left some files.
  await cluster.storage.remove(location);
  const { parts } = await store(cluster, sql, location);
  const files = await measure(local.connection, parts, []);
  return {
    location,
    rows: files.reduce((sum, { rows }) => sum + rows, 0),
    files: files.length,
    bytes: sizeOf(files),
  };
}

/** Opens a session on a cluster. `local` reads footers, and handles the files that Spark cannot, each with a warning. */
export function sparkSession(
  cluster: Cluster,
  local: LocalSession,
  warn: (message: string) => void,
): Session {
  const engines = { cluster, local, warn };

  return {
    name: quoteName,
    literal,
    hasBackslashEscapes: true,
    cast: builderCast,
    call: builderCall,
    values: (columns, rows) => values(sparkDialect, columns, rows),
    convert: (sql, from, to, owner) => convert(sql, from, to, { dialect: sparkDialect, owner }),
    parseJson: (sql, to, owner) => parseJson(sql, to, { dialect: sparkDialect, owner }),
    fail: (message, fix) => raiseDataError([textLiteral(message)], fix),
    describe: (sql) => cluster.describe(sql),
    rows: (sql, options) => cluster.rows(sql, options?.asText),
    materialise: (sql) => materialise(cluster, sql),
    scan: (files, columns) => scan(cluster, files, columns),
    writeParquet: (sql, plan) => writeParquet(cluster, local.connection, sql, plan),
    readFile: (reading) => readFile(engines, reading),
    writeFile: (sql, location, format, options) =>
      writeFile(engines, sql, location, format, options),
    writeTemp: (sql, location) => writeTemp(engines, sql, location),
    readTemp: (location) => readParquet(cluster, location),
    close: () => cluster.close(),
  };
}
