import type { FileReading } from '../engine.js';
import { copySheet } from '../files/xlsx/read-sheet.js';
import { DAYS_FROM_1900_TO_1904 } from '../files/xlsx/serial-dates.js';
import type { Grid } from '../sql/text-columns.js';
import type { Connection } from './connection.js';
import { exactPath, MAX_LINE } from './syntax.js';

/** Undefined if the sheet has no rows. `gap` is how many rows to leave out under its header. */
export async function openSheet(
  connection: Connection,
  reading: FileReading,
  gap: number,
): Promise<Grid | undefined> {
  const path = await connection.temporaryFile();
  const sheet = await copySheet(reading, path, connection.signal);
  if (!sheet) return undefined;
  connection.label(path, reading.label);
  const { header, numberColumns, is1904 } = sheet;
  const firstRow = gap > 0 ? (reading.options.skipRows ?? 0) + 1 + gap : 0;
  const items = [
    ...header.headings.map((_, column) => `texts[${column + 1}] AS c${column}`),
    ...[...numberColumns].map((column) => `numbers[${column + 1}] AS n${column}`),
  ];
  return {
    header: header.headings,
    delimiter: ',',
    numberColumns,
    dayOffset: is1904 ? DAYS_FROM_1900_TO_1904 : 0,
    rows: `SELECT ${items.join(', ')}
      FROM read_json(${exactPath(path)}, format = 'newline_delimited', compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${MAX_LINE},
        columns = {'index': 'INTEGER', 'texts': 'VARCHAR[]', 'numbers': 'VARCHAR[]'})
      WHERE index >= ${Math.max(header.bottom + 1, firstRow)}`,
  };
}
