import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Column } from '../../engine/column-type.js';
import type { Row, Session } from '../../engine/session.js';
import { convert, parseJson } from '../../engine/sql/convert.js';
import { values } from '../../engine/sql/values.js';
import type { Written } from '../../engine/write-report.js';
import { parentOf } from '../../storage/storage.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { readFile } from './read-file.js';
import { readRecords, writeRecords, type RecordReading } from './records.js';
import { scan } from './scan.js';
import { cast, exactPath, literal, quoteName, raiseDataError, textLiteral } from './syntax.js';
import { writeFlatFile } from './write-file.js';
import { writeParquet } from './write-parquet.js';

/** A session in this process, whose connection takes DuckDB's own SQL. */
export interface LocalSession extends Session {
  readonly connection: Connection;
  /** For a table format's own Parquet files, whose rows are JSON to it. */
  readRecords(
    location: string,
    reading: RecordReading,
    take: (records: Row[]) => void,
  ): Promise<void>;
  writeRecords(records: Iterable<Row>, columns: readonly Column[], location: string): Promise<void>;
}

export function duckDbSession(connection: Connection): LocalSession {
  let tables = 0;
  const { storage } = connection;
  const parquetAt = async (location: string): Promise<string> =>
    `read_parquet(${exactPath(await connection.fetch(location))}, hive_partitioning = false)`;
  /** `write` resolves to the count of rows. */
  const published = (
    location: string,
    write: (path: string) => Promise<number>,
  ): Promise<Written> =>
    storage.stage(parentOf(location), async (staging) => {
      const staged = join(staging, 'file.tmp');
      const rows = await write(staged);
      const { size } = await stat(staged);
      await storage.publish(staged, location);
      return { location, rows, files: 1, bytes: size };
    });
  return {
    connection,
    name: quoteName,
    literal,
    cast,
    values: (columns, rows) => values(duckDbDialect, columns, rows),
    convert: (sql, from, to, owner) => convert(sql, from, to, { dialect: duckDbDialect, owner }),
    parseJson: (sql, to, owner) => parseJson(sql, to, { dialect: duckDbDialect, owner }),
    fail: (message, fix) => raiseDataError([textLiteral(message)], fix),

    describe: (sql) => connection.describe(sql),
    rows: (sql, options) => connection.rows(sql, options?.asText),
    async materialise(sql) {
      const table = `tenon_${tables++}`;
      await connection.rows(`CREATE TEMPORARY TABLE ${table} AS SELECT * FROM (${sql})`);
      return `SELECT * FROM temp.main.${table}`;
    },

    scan: (files, columns) => scan(connection, files, columns),
    writeParquet: (...given) => writeParquet(connection, ...given),
    readFile: async (reading) =>
      readFile(connection, { ...reading, path: await connection.fetch(reading.path) }),
    writeFile: (sql, location, format, options) =>
      published(location, (path) => writeFlatFile(connection, sql, path, format, options)),
    writeTemp: (sql, location) =>
      published(location, (path) =>
        writeFlatFile(connection, sql, path, 'parquet', { compression: 'snappy' }),
      ),
    readTemp: async (location) => `SELECT * FROM ${await parquetAt(location)}`,

    readRecords: async (location, reading, take) =>
      readRecords(connection, await connection.fetch(location), reading, take),
    async writeRecords(records, columns, location) {
      await published(location, (path) => writeRecords(connection, records, columns, path));
    },
    close: () => connection.close(),
  };
}
