import type { FileReading } from '../../engine/session.js';
import type { Grid } from '../../engine/sql/text-columns.js';
import { copySheet } from '../../files/xlsx/read-sheet.js';
import { DAYS_FROM_1900_TO_1904 } from '../../files/xlsx/serial-dates.js';
import type { Connection } from './connection.js';
import { exactPath, MAX_LINE_BYTES, textLiteral } from './syntax.js';

/**
 * Opens a sheet, or resolves to undefined if it has no rows. `gap` is how many rows to leave out
 * under its header, if the caller knows.
 */
export async function openSheet(
  connection: Connection,
  reading: FileReading,
  gap: number | undefined,
): Promise<Grid | undefined> {
  const path = await connection.temporaryFile();
  const { skipRows = 0, nullValues = [], header: hasHeader = true } = reading.options;
  const firstRow = gap === undefined || !hasHeader ? undefined : skipRows + 1 + gap;
  const sheet = await copySheet({ ...reading, firstRow }, path, connection.signal);
  if (!sheet) return undefined;
  connection.label(path, reading.label);
  const { header, numberColumns, is1904 } = sheet;
  const textOf = (column: number): string => {
    const shown = `texts[${column + 1}]`;
    if (!numberColumns.has(column) || nullValues.length === 0) return shown;
    // A number that means null does so also where its format pads it with zeros.
    const number = `numbers[${column + 1}]`;
    return `CASE WHEN ${number} IN (${nullValues.map(textLiteral).join(', ')}) THEN ${number} ELSE ${shown} END`;
  };
  const items = [
    ...header.headings.map((_, column) => `${textOf(column)} AS c${column}`),
    ...[...numberColumns].map((column) => `numbers[${column + 1}] AS n${column}`),
  ];
  return {
    header: header.headings,
    delimiter: ',',
    numberColumns,
    dayOffset: is1904 ? DAYS_FROM_1900_TO_1904 : 0,
    rows: `SELECT ${items.join(', ')}
      FROM read_json(${exactPath(path)}, format = 'newline_delimited', compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${MAX_LINE_BYTES},
        columns = {'index': 'INTEGER', 'texts': 'VARCHAR[]', 'numbers': 'VARCHAR[]'})
      WHERE index >= ${Math.max(header.bottom + 1, firstRow ?? 0)}`,
  };
}
