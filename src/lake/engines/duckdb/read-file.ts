import { mapLeaves, Types, type Column, type ColumnType } from '../../engine/column-type.js';
import type { FileReading } from '../../engine/session.js';
import { emptyFileQuery, typedGrid } from '../../engine/sql/text-columns.js';
import { avroToJson } from '../../files/avro-read.js';
import { declaredFor } from '../../files/header.js';
import { orcToParquet } from '../../files/orc.js';
import { unpacked } from '../../files/text-file.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { openGrid } from './grid.js';
import { readJson } from './read-json.js';
import {
  aliased,
  cast,
  exactPath,
  MAX_LINE_BYTES,
  quoteName,
  textLiteral,
  typeName,
} from './syntax.js';

const withBytesAsText = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) => (leaf.kind === 'binary' ? Types.string : leaf));

/** Returns a query for the JSON lines that `avroToJson` has written. */
function avroQuery(path: string, columns: readonly Column[]): string {
  // The JSON reader would keep `\x00` as four bytes. Only a cast from text decodes it.
  const types = columns.map(
    ({ type }, index) => `'c${index}': ${textLiteral(typeName(withBytesAsText(type)))}`,
  );
  const items = columns.map(({ name, type }, index) => aliased(cast(`c${index}`, type), name));
  return `SELECT ${items.join(', ')}
    FROM read_json(${exactPath(path)}, format = 'newline_delimited', hive_partitioning = false, maximum_object_size = ${MAX_LINE_BYTES}, columns = {${types.join(', ')}})`;
}

/** Resolves to a query for a Parquet, ORC or Avro file, whose columns already have types. */
export async function typedFile(connection: Connection, reading: FileReading): Promise<string> {
  const { label, format } = reading;
  const unpackedPath = await unpacked(reading, () => connection.temporaryFile());
  const path = format === 'parquet' ? unpackedPath : await connection.temporaryFile();
  connection.label(path, label);
  if (format === 'orc') await orcToParquet(unpackedPath, label, path, connection.signal);
  if (format !== 'avro') {
    return `SELECT * FROM read_parquet(${exactPath(path)}, hive_partitioning = false)`;
  }
  return avroQuery(path, await avroToJson(unpackedPath, label, path));
}

/** Resolves to a query for one file. Columns that are declared get their declared names. */
export async function readFile(connection: Connection, reading: FileReading): Promise<string> {
  const { format, declared } = reading;
  if (format === 'csv' || format === 'xlsx') {
    const grid = await openGrid(connection, reading);
    return grid ? typedGrid(connection, grid, reading) : emptyFileQuery(duckDbDialect, reading);
  }
  if (format === 'json' || format === 'ndjson') return readJson(connection, reading);
  const source = await typedFile(connection, reading);
  const columns = await connection.describe(source);
  const items = columns.map(({ name }) =>
    aliased(quoteName(name), declaredFor(name, declared)?.name ?? name),
  );
  return `SELECT ${items.join(', ')} FROM (${source})`;
}
