import { writeFile } from 'node:fs/promises';
import {
  ROW_ID,
  ROWS_PER_FILE,
  type ScannedFile,
  type StoredColumn,
} from '../../engine/session.js';
import { asTableValue, partitionValue } from '../../engine/sql/stored-values.js';
import type { Connection } from './connection.js';
import { duckDbDialect } from './dialect.js';
import { FILE_INDEX, fileList } from './file-lists.js';
import { aliased, cast, exactPath, textLiteral, typeName } from './syntax.js';

/** Resolves to a join clause that leaves out the deleted rows, or to nothing if there are none. */
async function withoutDeleted(
  connection: Connection,
  files: readonly ScannedFile[],
): Promise<string> {
  const ranges = files.flatMap(({ deleted }, index) =>
    deleted.map(([first, last]) => `${index},${first},${last}\n`),
  );
  if (ranges.length === 0) return '';
  const path = await connection.temporaryFile();
  await writeFile(path, ranges.join(''));
  const listed = `read_csv(${exactPath(path)}, auto_detect = false, header = false, columns = {'file': 'BIGINT', 'low': 'BIGINT', 'high': 'BIGINT'})`;
  return ` ANTI JOIN (SELECT file, unnest(generate_series(low, high)) AS place FROM ${listed}) d ON d.file = ${FILE_INDEX} AND d.place = f.file_row_number`;
}

/**
 * Resolves to a query for the rows of a table's files, with `ROW_ID`. A column that an older file
 * lacks is null there.
 */
export async function scan(
  connection: Connection,
  files: readonly ScannedFile[],
  columns: readonly StoredColumn[],
): Promise<string> {
  const [first] = files;
  if (!first) {
    const nulls = columns.map(({ name, type }) => aliased(cast('NULL', type), name));
    return `SELECT ${nulls.join(', ')}, CAST(NULL AS BIGINT) AS ${ROW_ID} WHERE false`;
  }
  const stored: string[] = [];
  const list = await fileList(connection, files);
  const items = columns.map((column, position) => {
    const { name, key, storedType, constant } = column;
    if (first.partition.has(name)) {
      const value = partitionValue(duckDbDialect, list.partition(name), storedType);
      return aliased(asTableValue(duckDbDialect, value, column), name);
    }
    const index = columns.findIndex((other) => other.key === key);
    if (index === position) {
      stored.push(
        `${textLiteral(key)}: {name: 'c${index}', type: ${textLiteral(typeName(storedType))}, default_value: NULL}`,
      );
    }
    return aliased(asTableValue(duckDbDialect, constant ?? `f.c${index}`, column), name);
  });
  const id = `${list.ordinal} * ${ROWS_PER_FILE} + f.file_row_number`;
  const source = `read_parquet(${list.paths}, schema = MAP {${stored.join(', ')}}, hive_partitioning = false)`;
  return `SELECT ${items.join(', ')}, ${id} AS ${ROW_ID} FROM ${source} f${list.join}${await withoutDeleted(connection, files)}`;
}
