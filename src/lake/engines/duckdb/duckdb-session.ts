import type { Session } from '../../engine/session.js';
import { convert, parseJson } from '../../engine/sql/convert.js';
import { values } from '../../engine/sql/values.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { publishFile } from './publish-file.js';
import { readFile } from './read-file.js';
import { scan } from './scan.js';
import { cast, exactPath, literal, quoteName, raiseDataError, textLiteral } from './syntax.js';
import { writeFlatFile } from './write-file.js';
import { writeParquet } from './write-parquet.js';

/** A session in this process, whose connection takes DuckDB's own SQL. */
export interface LocalSession extends Session {
  readonly connection: Connection;
}

export function duckDbSession(connection: Connection): LocalSession {
  let tableCount = 0;
  const { storage } = connection;
  const parquetAt = async (location: string): Promise<string> =>
    `read_parquet(${exactPath(await connection.fetch(location))}, hive_partitioning = false)`;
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
      const table = `tenon_${tableCount++}`;
      await connection.rows(`CREATE TEMPORARY TABLE ${table} AS SELECT * FROM (${sql})`);
      return `SELECT * FROM temp.main.${table}`;
    },

    scan: (files, columns) => scan(connection, files, columns),
    writeParquet: (sql, plan) => writeParquet(connection, sql, plan),
    readFile: async (reading) =>
      readFile(connection, { ...reading, path: await connection.fetch(reading.path) }),
    writeFile: (sql, location, format, options) =>
      publishFile(storage, location, (path) =>
        writeFlatFile(connection, sql, path, format, options),
      ),
    writeTemp: (sql, location) =>
      publishFile(storage, location, (path) =>
        writeFlatFile(connection, sql, path, 'parquet', { compression: 'snappy' }),
      ),
    readTemp: async (location) => `SELECT * FROM ${await parquetAt(location)}`,
    close: () => connection.close(),
  };
}
