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
import { prependMark } from '../../files/text-file.js';
import { MAX_SHEET_ROWS, writeSheet } from '../../files/xlsx/write-sheet.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { aliased, literal, quoteName, textLiteral } from './syntax.js';

function csvItem(column: Column, options: FileWriteOptions): string {
  const format = { date: options.dateFormat, datetime: options.datetimeFormat }[
    column.type.kind as string
  ];
  return aliased(
    format
      ? `strftime(${quoteName(column.name)}, ${textLiteral(format)})`
      : csvCell(duckDbDialect, column, options),
    csvHeading(column.name, options),
  );
}

async function copy(
  connection: Connection,
  sql: string,
  path: string,
  settings: Readonly<Record<string, string | number | boolean | undefined>>,
): Promise<number> {
  const given = Object.entries(settings).flatMap(([key, value]) =>
    value === undefined ? [] : `${key} ${literal(value)}`,
  );
  const [result] = await connection.rows(
    `COPY (${sql}) TO ${textLiteral(path)} (${given.join(', ')})`,
  );
  return Number(result?.Count);
}

export async function writeFlatFile(
  connection: Connection,
  sql: string,
  path: string,
  format: WrittenFormat,
  options: FileWriteOptions,
): Promise<number> {
  const columns = await connection.describe(sql);
  const select = (item: (column: Column) => string): string =>
    `SELECT ${columns.map(item).join(', ')} FROM (${sql})`;
  const as = (typeOf: (type: ColumnType) => ColumnType): string =>
    retyped(duckDbDialect, sql, columns, typeOf);
  const { compression, delimiter, header = true, nullValue, rowGroupSize } = options;
  switch (format) {
    case 'csv': {
      const rows = await copy(
        connection,
        select((column) => csvItem(column, options)),
        path,
        {
          FORMAT: 'csv',
          PRESERVE_ORDER: true,
          HEADER: header,
          DELIMITER: delimiter,
          NULLSTR: nullValue,
          COMPRESSION: compression ?? 'none',
        },
      );
      if (options.bom) await prependMark(path);
      return rows;
    }
    case 'json':
    case 'ndjson':
      return copy(
        connection,
        select((column) => aliased(jsonMember(duckDbDialect, column), column.name)),
        path,
        {
          FORMAT: 'json',
          ARRAY: format === 'json',
          COMPRESSION: compression ?? 'none',
        },
      );
    case 'parquet':
      return copy(
        connection,
        as((type) => type),
        path,
        {
          FORMAT: 'parquet',
          COMPRESSION: compression?.replace(/^none$/, 'uncompressed') ?? 'zstd',
          ROW_GROUP_SIZE: rowGroupSize,
        },
      );
    case 'xlsx': {
      const rows = await connection.rows(
        `${as((type) => (isNested(type) || /binary|duration/.test(type.kind) ? Types.string : type))} LIMIT ${MAX_SHEET_ROWS}`,
      );
      if (rows.length >= MAX_SHEET_ROWS) {
        throw invalidData(
          `A sheet holds ${MAX_SHEET_ROWS - 1} rows under its header, and the frame has more.`,
          'Write CSV or Parquet.',
        );
      }
      await writeFile(path, await writeSheet(columns, rows, options));
      return rows.length;
    }
    case 'avro': {
      const stored = (type: ColumnType): ColumnType =>
        mapLeaves(type, (leaf) =>
          leaf.kind === 'duration'
            ? Types.int64
            : leaf.kind === 'datetime'
              ? { ...leaf, unit: 'us' }
              : leaf,
        );
      const types = columns.map((column) => ({ ...column, type: stored(column.type) }));
      return connection.stream(as(stored), (result) =>
        writeAvro(types, result.yieldRows(), options, (bytes) => appendFile(path, bytes)),
      );
    }
  }
}
