import type { FileReading } from '../engine/session.js';
import { invalidData } from '../errors.js';
import type { FileReadOptions } from './formats.js';
import { bareName } from './header.js';

/** Earlier delimiters win a tie, since ordinary text is more likely to hold the later ones. */
const DELIMITERS = ['\t', ';', '|', ','];
export const SAMPLE_ROWS = 200;
export const MAX_COLUMNS = 5000;

export interface CsvLayout {
  readonly delimiter: string;
  /** Another delimiter that fits as well. */
  readonly rival: string | undefined;
  /** The size of what stands above the header. */
  readonly titleLines: number;
  readonly titleBytes: number;
  /** Whether there is text above the header that no option has said to skip. */
  readonly hasTitle: boolean;
  /** The cells of the first row, whether that is a header or not, and an empty one if most rows end in a delimiter that it lacks. */
  readonly header: readonly string[];
}

/** A row of a file or a sheet. The next row begins at its `end`, unless empty rows stand between them. */
export interface TopRow {
  readonly start: number;
  readonly end: number;
  readonly cells: readonly string[];
}

const filledCount = ({ cells }: TopRow): number =>
  cells.filter((cell) => cell.trim() !== '').length;

function rowsOf(
  text: string,
  from: number,
  delimiter: string,
  quote: string,
  count: number,
): TopRow[] {
  const rows: TopRow[] = [];
  let start = from;
  let cells: string[] = [];
  let cell = '';
  let isQuoted = false;
  for (let index = from; index <= text.length && rows.length < count; index++) {
    const character = text[index];
    if (character === quote && (isQuoted || cell.trim() === '' || text[index - 1] === quote)) {
      if (!isQuoted && text[index - 1] === quote) cell += quote;
      isQuoted = !isQuoted;
    } else if (
      character !== undefined &&
      (isQuoted || (character !== delimiter && character !== '\n'))
    ) {
      cell += character;
    } else {
      cells.push(cell);
      cell = '';
      if (character === delimiter) continue;
      rows.push({ start, end: index + 1, cells });
      start = index + 1;
      cells = [];
    }
  }
  return rows;
}

/** Returns the commonest count of cells, and how many rows have it. */
function commonWidth(rows: readonly TopRow[]): [width: number, rows: number] {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}

/**
 * Picks the first row that fills the table's width, unless the rows above it look more like a
 * header than it does.
 */
function headerAmong(rows: readonly TopRow[], width: number): TopRow | undefined {
  const fullest = Math.max(...rows.filter(({ cells }) => cells.length === width).map(filledCount));
  const index = rows.findIndex(
    (row) =>
      row.cells.length === width &&
      (filledCount(row) > fullest / 2 || (row.cells[0] === '' && filledCount(row) === fullest - 1)),
  );
  const above = rows[index - 1];
  const row = rows[index];
  // A year may head a column.
  const isData =
    row?.cells.some((cell) => /^(?!(19|20)\d\d$)[-+]?[\d.,]+$/.test(cell.trim())) ?? true;
  const isAboveFull =
    above !== undefined &&
    filledCount(above) >= Math.max(above.end === row?.start ? 2 : 3, fullest - 1);
  return isData || isAboveFull ? rows[0] : row;
}

/**
 * Counts a row's cells that are names of the schema. It returns 0 unless the row has over half of
 * those names.
 */
function namesIn(row: TopRow | undefined, names: ReadonlySet<string>): number {
  const count = row?.cells.filter((cell) => names.has(bareName(cell))).length ?? 0;
  return count > names.size / 2 ? count : 0;
}

/**
 * Finds the header among the first rows that are not skipped, or the first of them if the file has
 * none. `names` are those of the schema.
 */
export function findHeader(
  rows: readonly TopRow[],
  names: readonly string[],
  { skipRows, header = true }: FileReadOptions,
): TopRow | undefined {
  const filledRows = rows.filter((row) => filledCount(row) > 0);
  if (skipRows !== undefined || !header) return filledRows[0];
  const wanted = new Set(names.map(bareName));
  return (
    filledRows.find((row) => namesIn(row, wanted) > 0) ??
    headerAmong(filledRows, commonWidth(filledRows)[0])
  );
}

/** How the top of a file reads with one delimiter. */
interface Candidate {
  readonly delimiter: string;
  /** The header, or the first row of a file that has none. */
  readonly first: TopRow | undefined;
  /** Whether that row has most of the schema's names. */
  readonly hasNames: boolean;
  /** Whether most rows end in a delimiter that the header lacks. */
  readonly endsInDelimiter: boolean;
  readonly hasTitle: boolean;
  /** It is over 1 if the schema's names were found, and otherwise the share of rows that have the same width. */
  readonly score: number;
}

function tryDelimiter(
  text: string,
  start: number,
  delimiter: string,
  names: readonly string[],
  options: FileReadOptions,
): Candidate {
  const { quote = '"', skipRows, header = true } = options;
  const rows = rowsOf(text, start, delimiter, quote, (skipRows ?? 0) + SAMPLE_ROWS)
    .slice(skipRows)
    .filter((row) => filledCount(row) > 0);
  const [width, agreeing] = commonWidth(rows);
  const first = findHeader(rows, names, options);
  const firstWidth = first?.cells.length ?? 0;
  const nameCount = namesIn(first, new Set(header ? names.map(bareName) : []));
  const agreement = width > 1 ? agreeing / rows.length : 0.01;
  const shapeScore = firstWidth > 1 ? agreement : 0;
  const endingEmpty = rows.filter(({ cells }) => cells.length === width && cells.at(-1) === '');
  return {
    delimiter,
    first,
    hasNames: nameCount > 0,
    endsInDelimiter: header && width === firstWidth + 1 && endingEmpty.length > agreeing / 2,
    hasTitle: first !== rows[0],
    score: nameCount > 0 ? 1 + nameCount : shapeScore,
  };
}

/** Finds the delimiter and the header in the top of a file, or returns undefined if it has no rows. `names` are those of the schema. */
export function sniffLayout(
  text: string,
  options: FileReadOptions,
  names: readonly string[],
  label: string,
): CsvLayout | undefined {
  // Excel names the delimiter in a first line such as `sep=;`.
  const [hint = '', hinted] = /^"?sep=(.)"?.*\n/i.exec(text) ?? [];
  const stated = options.delimiter ?? hinted;
  const delimiters = stated === undefined ? DELIMITERS : [...new Set([stated, ...DELIMITERS])];
  const all = delimiters.map((delimiter) =>
    tryDelimiter(text, hint.length, delimiter, names, options),
  );
  // A spreadsheet saves with the delimiter of its country, whatever was agreed.
  const isOverruled = !all[0]?.hasNames && all.some(({ hasNames }) => hasNames);
  const candidates = stated === undefined || isOverruled ? all : all.slice(0, 1);
  const { delimiter, first, hasTitle, score, endsInDelimiter } = candidates.reduce((best, other) =>
    other.score > best.score ? other : best,
  );
  if (!first) return undefined;
  if (first.cells.length > MAX_COLUMNS) {
    throw invalidData(
      `${label} has more than ${MAX_COLUMNS} columns.`,
      'Check its delimiter and its line breaks.',
    );
  }
  const title = text.slice(0, first.start);
  return {
    delimiter,
    rival: candidates.find(
      (other) => score === 1 && other.score === 1 && other.delimiter !== delimiter,
    )?.delimiter,
    titleLines: title.split('\n').length - 1,
    titleBytes: Buffer.byteLength(title),
    hasTitle,
    header: endsInDelimiter ? [...first.cells, ''] : first.cells,
  };
}

export function warnOfGuesses(
  { delimiter, rival, hasTitle, titleLines }: CsvLayout,
  reading: FileReading,
): void {
  const { label, options, warn } = reading;
  if (options.delimiter !== undefined && delimiter !== options.delimiter) {
    warn(
      `${label}: the delimiter is taken to be ${JSON.stringify(delimiter)}, since ${JSON.stringify(options.delimiter)} gives none of the expected columns.`,
    );
  }
  if (rival !== undefined) {
    warn(
      `${label}: the delimiter is taken to be ${JSON.stringify(delimiter)}, though ${JSON.stringify(rival)} fits as well. The option delimiter sets it.`,
    );
  }
  if (hasTitle) {
    warn(
      `${label}: the header is taken to be on line ${titleLines + 1}, and what is above it is left out. The option skipRows sets that.`,
    );
  }
}
