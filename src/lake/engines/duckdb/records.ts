// Reads and writes a table format's own Parquet files, whose rows the format handles as JSON.
import type { Column } from '../../engine/column-type.js';
import type { MemberPath, RecordReading } from '../../engine/metadata-files.js';
import type { Row } from '../../engine/session.js';
import type { Connection } from './connection.js';
import { exactPath, quoteName, textLiteral, typeName } from './syntax.js';
import { jsonLine, writeTemporaryText } from './temporary-text.js';

/** A row group is held in memory until it is written. */
const ROWS_PER_GROUP = 20_000;

/** Keeps the member paths that the file has. */
async function presentPaths(
  connection: Connection,
  source: string,
  paths: readonly MemberPath[],
): Promise<MemberPath[]> {
  const rows = await connection.rows(
    `SELECT column_name, column_type FROM (DESCRIBE FROM ${source})`,
  );
  const types = new Map(rows.map((row) => [row.column_name, String(row.column_type)]));
  return paths.filter(([column, member]) =>
    new RegExp(`(^STRUCT\\(|, )"?${member}"? `).test(types.get(column) ?? ''),
  );
}

/** Gives `take` the rows a batch at a time, so that a file of any size can be read. */
export async function readRecords(
  connection: Connection,
  path: string,
  { asText, omitted }: RecordReading,
  take: (records: Row[]) => void,
): Promise<void> {
  const source = `read_parquet(${exactPath(path)}, hive_partitioning = false)`;
  let query = `FROM ${source}`;
  for (const memberPath of await presentPaths(connection, source, [...asText, ...omitted])) {
    const [column, member] = memberPath.map(quoteName) as [string, string];
    const value = asText.includes(memberPath) ? `to_json(t.${column}.${member})` : 'NULL';
    const updated = `struct_update(t.${column}, ${member} := CAST(${value} AS VARCHAR))`;
    query = `SELECT * REPLACE (CASE WHEN t.${column} IS NOT NULL THEN ${updated} END AS ${column}) FROM (${query}) t`;
  }
  await connection.streamLazily(`SELECT to_json(t) FROM (${query}) t`, async (result) => {
    for await (const chunk of result) {
      take(chunk.getColumnValues(0).map((json) => JSON.parse(json as string) as Row));
    }
  });
}

/**
 * Writes records as Parquet, and resolves to their count. A member that does not fit its type
 * becomes null.
 */
export async function writeRecords(
  connection: Connection,
  records: Iterable<Row>,
  columns: readonly Column[],
  path: string,
): Promise<number> {
  const { path: lines, count } = await writeTemporaryText(connection, records, jsonLine);
  const structure = Object.fromEntries(
    columns.map((column) => [column.name, typeName(column.type)]),
  );
  const query = `SELECT unnest(from_json(json, ${textLiteral(JSON.stringify(structure))})) FROM read_ndjson_objects(${exactPath(lines)})`;
  await connection.run(
    `COPY (${query}) TO ${textLiteral(path)} (FORMAT parquet, ROW_GROUP_SIZE ${ROWS_PER_GROUP})`,
  );
  return count;
}
