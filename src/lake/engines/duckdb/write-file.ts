import { appendFile, writeFile } from 'node:fs/promises';
import {
  isNested,
  mapLeaves,
  Types,
  type Column,
  type ColumnType,
} from '../../engine/column-type.js';
import { retyped } from '../../engine/sql/convert.js';
import { csvCell, csvHeading, jsonMember } from '../../engine/sql/written-cells.js';
import { invalidData } from '../../errors.js';
import { writeAvro } from '../../files/avro-write.js';
import type { FileWriteOptions, WrittenFormat } from '../../files/formats.js';
import { prependByteOrderMark } from '../../files/text-file.js';
import { MAX_SHEET_ROWS, writeSheet } from '../../files/xlsx/write-sheet.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { aliased, literal, quoteName, textLiteral } from './syntax.js';

/** A query that is to be written to a local file. */
interface FileOutput {
  readonly connection: Connection;
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly path: string;
  readonly options: FileWriteOptions;
}

function dateFormatOf({ kind }: ColumnType, options: FileWriteOptions): string | undefined {
  if (kind === 'date') return options.dateFormat;
  return kind === 'datetime' ? options.datetimeFormat : undefined;
}

function csvItem(column: Column, options: FileWriteOptions): string {
  const format = dateFormatOf(column.type, options);
  return aliased(
    format
      ? `strftime(${quoteName(column.name)}, ${textLiteral(format)})`
      : csvCell(duckDbDialect, column, options),
    csvHeading(column.name, options),
  );
}

/** Runs DuckDB's `COPY` with the settings that are defined, and resolves to the count of rows. */
async function copy(
  { connection, path }: FileOutput,
  query: string,
  settings: Readonly<Record<string, string | number | boolean | undefined>>,
): Promise<number> {
  const clauses = Object.entries(settings).flatMap(([key, value]) =>
    value === undefined ? [] : `${key} ${literal(value)}`,
  );
  const [result] = await connection.rows(
    `COPY (${query}) TO ${textLiteral(path)} (${clauses.join(', ')})`,
  );
  return Number(result?.Count);
}

const select = ({ sql, columns }: FileOutput, itemOf: (column: Column) => string): string =>
  `SELECT ${columns.map(itemOf).join(', ')} FROM (${sql})`;

const selectAs = ({ sql, columns }: FileOutput, typeOf: (type: ColumnType) => ColumnType): string =>
  retyped(duckDbDialect, sql, columns, typeOf);

async function writeCsvFile(output: FileOutput): Promise<number> {
  const { options } = output;
  const query = select(output, (column) => csvItem(column, options));
  const rows = await copy(output, query, {
    FORMAT: 'csv',
    PRESERVE_ORDER: true,
    HEADER: options.header ?? true,
    DELIMITER: options.delimiter,
    NULLSTR: options.nullValue,
    COMPRESSION: options.compression ?? 'none',
  });
  if (options.bom) await prependByteOrderMark(output.path);
  return rows;
}

function writeJsonFile(output: FileOutput, { isArray }: { isArray: boolean }): Promise<number> {
  const query = select(output, (column) => aliased(jsonMember(duckDbDialect, column), column.name));
  return copy(output, query, {
    FORMAT: 'json',
    ARRAY: isArray,
    COMPRESSION: output.options.compression ?? 'none',
  });
}

function writeParquetFile(output: FileOutput): Promise<number> {
  const { compression = 'zstd', rowGroupSize } = output.options;
  const query = selectAs(output, (type) => type);
  return copy(output, query, {
    FORMAT: 'parquet',
    COMPRESSION: compression === 'none' ? 'uncompressed' : compression,
    ROW_GROUP_SIZE: rowGroupSize,
  });
}

const sheetType = (type: ColumnType): ColumnType =>
  isNested(type) || type.kind === 'binary' || type.kind === 'duration' ? Types.string : type;

async function writeXlsxFile(output: FileOutput): Promise<number> {
  const { connection, columns, path, options } = output;
  const rows = await connection.rows(`${selectAs(output, sheetType)} LIMIT ${MAX_SHEET_ROWS}`);
  if (rows.length >= MAX_SHEET_ROWS) {
    throw invalidData(
      `A sheet holds ${MAX_SHEET_ROWS - 1} rows under its header, and the frame has more.`,
      'Write CSV or Parquet.',
    );
  }
  await writeFile(path, await writeSheet(columns, rows, options));
  return rows.length;
}

const avroType = (type: ColumnType): ColumnType =>
  mapLeaves(type, (leaf) => {
    if (leaf.kind === 'duration') return Types.int64;
    return leaf.kind === 'datetime' ? { ...leaf, unit: 'us' } : leaf;
  });

function writeAvroFile(output: FileOutput): Promise<number> {
  const { connection, path, options } = output;
  const columns = output.columns.map((column) => ({ ...column, type: avroType(column.type) }));
  return connection.stream(selectAs(output, avroType), (result) =>
    writeAvro(columns, result.yieldRows(), options, (bytes) => appendFile(path, bytes)),
  );
}

const WRITERS: Record<WrittenFormat, (output: FileOutput) => Promise<number>> = {
  csv: writeCsvFile,
  json: (output) => writeJsonFile(output, { isArray: true }),
  ndjson: (output) => writeJsonFile(output, { isArray: false }),
  parquet: writeParquetFile,
  xlsx: writeXlsxFile,
  avro: writeAvroFile,
};

/** Writes a query's rows to a local file, and resolves to their count. */
export async function writeFlatFile(
  connection: Connection,
  sql: string,
  path: string,
  format: WrittenFormat,
  options: FileWriteOptions,
): Promise<number> {
  const columns = await connection.describe(sql);
  return WRITERS[format]({ connection, sql, columns, path, options });
}
