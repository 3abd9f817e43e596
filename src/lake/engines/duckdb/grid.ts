import type { FileReading } from '../../engine/session.js';
import type { Grid } from '../../engine/sql/text-columns.js';
import { sniffLayout, tellGuesses } from '../../files/csv-layout.js';
import { findQuote } from '../../files/stray-quotes.js';
import { prepareText, readStart, withoutStart } from '../../files/text-file.js';
import type { Connection } from './connection.js';
import { openSheet } from './sheet-grid.js';
import { exactPath, MAX_LINE_BYTES, textLiteral } from './syntax.js';

/** How many cells too many a row may have and still be read. */
const SPARE_CELLS = 64;
/** The engine must be told some text for null. If that were the empty one, it would pass over an empty cell too many. */
const NO_NULL = '\u0001\u0002';

export interface RaggedGrid extends Grid {
  /** Slower than `rows`, but it reads rows of any length: with `is_short`, and the cells too many as the list `surplus`. A sheet has none. */
  readonly raggedRows?: string;
  /** The quote character of a CSV file. It is empty if quotes are ordinary characters. */
  readonly quote?: string;
}

async function openCsv(
  connection: Connection,
  reading: FileReading,
): Promise<RaggedGrid | undefined> {
  const temporary = (): Promise<string> => connection.temporaryFile();
  const { label, options, declared } = reading;
  const whole = await prepareText(reading, temporary);
  const names = declared.map((column) => column.name);
  const layout = sniffLayout(await readStart(whole), options, names, label);
  if (!layout) return undefined;
  const { delimiter, titleLines, titleBytes, header } = layout;
  const path = titleBytes > 0 ? await withoutStart(whole, titleBytes, await temporary()) : whole;
  const quote = await findQuote({ path, delimiter, width: header.length, titleLines }, reading);
  // The header was found with quoting on, so it is found again.
  if (quote === '' && options.quote === undefined) {
    return openCsv(connection, {
      ...reading,
      path: whole,
      options: { ...options, quote, encoding: undefined },
    });
  }
  tellGuesses(layout, reading);
  connection.label(path, label, titleLines);

  const cellsUpTo = (count: number): string[] =>
    Array.from({ length: count }, (_, index) => `c${index}`);
  const cells = cellsUpTo(header.length);
  const all = cellsUpTo(header.length + SPARE_CELLS);
  const isSpaced = header.length > 1 && header.slice(1).every((cell) => cell.startsWith(' '));
  const query = (read: readonly string[], items: string, settings: string): string =>
    `SELECT ${cells.map((cell) => `nullif(${isSpaced ? `ltrim(${cell}, ' ')` : cell}, '') AS ${cell}`).join(', ')}${items}
    FROM read_csv(${exactPath(path)}, auto_detect = false, hive_partitioning = false, compression = 'uncompressed', header = ${String(options.header ?? true)},
      delim = ${textLiteral(delimiter)}, quote = ${textLiteral(quote)}, escape = ${textLiteral(quote)}, new_line = '\\n', max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES},
      nullstr = ${textLiteral(NO_NULL)}, columns = {${read.map((cell) => `'${cell}': 'VARCHAR'`).join(', ')}}${settings}) f
    WHERE ${read.map((cell) => `f.${cell} <> ''`).join(' OR ')}`;
  const lastNamed = Math.max(
    0,
    header.findLastIndex((cell) => cell.trim() !== ''),
  );
  return {
    header,
    delimiter,
    quote,
    rows: query(cells, '', ''),
    raggedRows: query(
      all,
      `, f.c${lastNamed} IS NULL AS is_short, CASE WHEN c${cells.length} IS NOT NULL THEN list_filter([${all.slice(cells.length).join(', ')}], lambda cell: cell IS NOT NULL) END AS surplus`,
      ', null_padding = true, parallel = false',
    ),
  };
}

/** Undefined if the file has no rows. `gap` is how many rows of a sheet to leave out under its header. */
export const openGrid = (
  connection: Connection,
  reading: FileReading,
  gap?: number,
): Promise<RaggedGrid | undefined> =>
  reading.format === 'xlsx' ? openSheet(connection, reading, gap) : openCsv(connection, reading);
