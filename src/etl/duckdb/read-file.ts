import type { FileReading } from '../engine.js';
import { declaredFor } from '../files/header.js';
import { sheetToCsv } from '../files/xlsx.js';
import type { Connection } from './connection.js';
import { aliased } from './convert.js';
import { readCsv } from './read-csv.js';
import { readJson } from './read-json.js';
import { exactPath, name } from './syntax.js';

/** A query for one file, with the declared names for the columns that have one. */
export async function readFile(connection: Connection, reading: FileReading): Promise<string> {
  const { path, label, format, options, declared } = reading;
  if (format === 'csv') return readCsv(connection, reading);
  if (format === 'json' || format === 'jsonl') return readJson(connection, reading);
  if (format === 'xlsx') {
    const csv = await connection.temporaryFile();
    const pointed = await sheetToCsv(reading, csv);
    return readCsv(
      connection,
      { ...reading, path: csv, options: { ...options, delimiter: ',' } },
      pointed,
    );
  }
  connection.label(path, label);
  const source = `read_parquet(${exactPath(path)}, hive_partitioning = false)`;
  const columns = await connection.describe(`FROM ${source}`);
  return `SELECT ${columns.map((column) => aliased(name(column.name), declaredFor(column.name, declared)?.name ?? column.name)).join(', ')} FROM ${source}`;
}
