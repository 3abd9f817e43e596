import type { FileReading } from '../../engine/session.js';
import { nothing, typedGrid } from '../../engine/sql/text-columns.js';
import { avroToJson } from '../../files/avro-read.js';
import { declaredFor } from '../../files/header.js';
import { orcToParquet } from '../../files/orc.js';
import { unpacked } from '../../files/text-file.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { openGrid } from './grid.js';
import { readJson } from './read-json.js';
import { aliased, exactPath, MAX_LINE_BYTES, quoteName, textLiteral, typeName } from './syntax.js';

/** A query for a file whose columns have types of their own. */
export async function typedFile(connection: Connection, reading: FileReading): Promise<string> {
  const { label, format } = reading;
  const own = await unpacked(reading, () => connection.temporaryFile());
  const path = format === 'parquet' ? own : await connection.temporaryFile();
  connection.label(path, label);
  if (format === 'orc') await orcToParquet(own, label, path, connection.signal);
  if (format !== 'avro') {
    return `SELECT * FROM read_parquet(${exactPath(path)}, hive_partitioning = false)`;
  }
  const columns = await avroToJson(own, label, path);
  const types = columns.map(({ type }, index) => `'c${index}': ${textLiteral(typeName(type))}`);
  return `SELECT ${columns.map((column, index) => aliased(`c${index}`, column.name)).join(', ')}
    FROM read_json(${exactPath(path)}, format = 'newline_delimited', hive_partitioning = false, maximum_object_size = ${MAX_LINE_BYTES}, columns = {${types.join(', ')}})`;
}

/** A query for one file, with the declared names for the columns that have one. */
export async function readFile(connection: Connection, reading: FileReading): Promise<string> {
  const { format, declared } = reading;
  if (format === 'csv' || format === 'xlsx') {
    const grid = await openGrid(connection, reading);
    return grid ? typedGrid(connection, grid, reading) : nothing(duckDbDialect, reading);
  }
  if (format === 'json' || format === 'ndjson') return readJson(connection, reading);
  const source = await typedFile(connection, reading);
  const columns = await connection.describe(source);
  return `SELECT ${columns.map((column) => aliased(quoteName(column.name), declaredFor(column.name, declared)?.name ?? column.name)).join(', ')} FROM (${source})`;
}
