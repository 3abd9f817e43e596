import type { FileReading } from '../../engine/session.js';
import type { Grid } from '../../engine/sql/text-columns.js';
import { sniffLayout, warnOfGuesses } from '../../files/csv-layout.js';
import { findQuote } from '../../files/stray-quotes.js';
import { prepareText, readStart, withoutStart } from '../../files/text-file.js';
import type { Connection } from './connection.js';
import { openSheet } from './sheet-grid.js';
import { exactPath, MAX_LINE_BYTES, textLiteral } from './syntax.js';

/** A row may have this many surplus cells and still be read. */
const SPARE_CELLS = 64;
/** The engine must be told some text for null. If that were the empty one, it would pass over an empty cell too many. */
const NO_NULL = '\u0001\u0002';

export interface RaggedGrid extends Grid {
  /**
   * A query that is slower than `rows`, but reads rows of any length. It adds `is_short`, and the
   * surplus cells as the list `surplus`. A sheet has no such query.
   */
  readonly raggedRows?: string;
  /** The quote character of a CSV file. It is empty if quotes are ordinary characters. */
  readonly quote?: string;
}

const cellNames = (count: number): string[] =>
  Array.from({ length: count }, (_, index) => `c${index}`);

/** A CSV file that is UTF-8 with LF, and has no title above its first row. */
interface CsvFile {
  readonly path: string;
  readonly header: readonly string[];
  readonly hasHeader: boolean;
  readonly delimiter: string;
  readonly quote: string;
}

function csvGrid({ path, header, hasHeader, delimiter, quote }: CsvFile): RaggedGrid {
  const cells = cellNames(header.length);
  const isSpaced = header.length > 1 && header.slice(1).every((cell) => cell.startsWith(' '));
  const items = cells.map((cell) => {
    const text = isSpaced ? `ltrim(${cell}, ' ')` : cell;
    return `nullif(${text}, '') AS ${cell}`;
  });
  const query = (readCells: readonly string[], extraItems = '', extraSettings = ''): string => {
    const types = readCells.map((cell) => `'${cell}': 'VARCHAR'`).join(', ');
    const hasValue = readCells.map((cell) => `f.${cell} <> ''`).join(' OR ');
    return `SELECT ${items.join(', ')}${extraItems}
    FROM read_csv(${exactPath(path)}, auto_detect = false, hive_partitioning = false, compression = 'uncompressed', header = ${String(hasHeader)},
      delim = ${textLiteral(delimiter)}, quote = ${textLiteral(quote)}, escape = ${textLiteral(quote)}, new_line = '\\n', max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES},
      nullstr = ${textLiteral(NO_NULL)}, columns = {${types}}${extraSettings}) f
    WHERE ${hasValue}`;
  };

  const allCells = cellNames(header.length + SPARE_CELLS);
  const spareCells = allCells.slice(cells.length).join(', ');
  const lastNamed = Math.max(
    0,
    header.findLastIndex((cell) => cell.trim() !== ''),
  );
  const surplus = `CASE WHEN c${cells.length} IS NOT NULL THEN list_filter([${spareCells}], lambda cell: cell IS NOT NULL) END`;
  return {
    header,
    delimiter,
    quote,
    rows: query(cells),
    raggedRows: query(
      allCells,
      `, f.c${lastNamed} IS NULL AS is_short, ${surplus} AS surplus`,
      ', null_padding = true, parallel = false',
    ),
  };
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
  warnOfGuesses(layout, reading);
  connection.label(path, label, titleLines);
  return csvGrid({ path, header, hasHeader: options.header ?? true, delimiter, quote });
}

/**
 * Opens a CSV file or a sheet, or resolves to undefined if it has no rows. `gap` is how many rows
 * of a sheet to leave out under its header.
 */
export const openGrid = (
  connection: Connection,
  reading: FileReading,
  gap?: number,
): Promise<RaggedGrid | undefined> =>
  reading.format === 'xlsx' ? openSheet(connection, reading, gap) : openCsv(connection, reading);
