// Finds a sheet's header, which merged cells can spread over several rows.
import type { FileReading } from '../../engine/session.js';
import { findHeader, SAMPLE_ROWS } from '../csv-layout.js';
import { bareName, declaredFor } from '../header.js';
import type { MergedRange, SheetRow } from './sheet-parser.js';

export const MAX_HEADER_ROWS = 8;

export interface SheetTop {
  /** The first rows that have a value. */
  readonly rows: readonly SheetRow[];
  readonly merges: readonly MergedRange[];
  readonly width: number;
}

export interface SheetReading extends FileReading {
  /** The index of the first row of data, if the caller has said it. The header ends above that row. */
  readonly firstRow?: number | undefined;
}

export interface SheetHeader {
  readonly headings: readonly string[];
  /** The indexes of its first and last row. */
  readonly top: number;
  readonly bottom: number;
  /** Whether there is text above the header that no option has said to skip. */
  readonly hasTitle: boolean;
}

const rowAt = ({ rows }: SheetTop, index: number): SheetRow | undefined =>
  rows.find((row) => row.index === index);

const textsOf = (row: SheetRow | undefined, width: number): string[] =>
  Array.from({ length: width }, (_, column) => row?.cells[column]?.text ?? '');

/** A year may head a column, but other numbers are data. */
const isNumber = (text: string): boolean => /^(?!(19|20)\d\d$)-?[\d.]+$/.test(text);

const isNumberOrDate = (text: string): boolean => isNumber(text) || /^\d{4}-\d\d-\d\d/.test(text);

/** A row of text may be headings or data. It is headings if the schema names one, if they repeat, or if they stand above numbers. */
function looksLikeHeadings(sheet: SheetTop, index: number, { declared }: FileReading): boolean {
  const texts = textsOf(rowAt(sheet, index), sheet.width);
  const below = textsOf(rowAt(sheet, index + 1), sheet.width);
  const filled = texts.filter(Boolean);
  return (
    filled.some((text) => declaredFor(text, declared)) ||
    filled.every((text) => filled.indexOf(text) !== filled.lastIndexOf(text)) ||
    texts.some(
      (text, column) => text !== '' && !isNumberOrDate(text) && isNumberOrDate(below[column] ?? ''),
    )
  );
}

/**
 * Whether merged cells show that this row and the next are parts of one header. `isHeadings` says
 * whether the next row looks like headings by itself.
 */
function continuesBelow(sheet: SheetTop, index: number, isHeadings: boolean): boolean {
  const upper = textsOf(rowAt(sheet, index), sheet.width);
  const lower = textsOf(rowAt(sheet, index + 1), sheet.width);
  const tallCells = sheet.merges.filter(({ top, bottom }) => top <= index && bottom > index);
  const groups = sheet.merges.filter(({ left, right, bottom }) => bottom === index && right > left);
  const isGrouped = (column: number): boolean =>
    groups.some(({ left, right }) => column >= left && column <= right);
  // The next row only divides the groups, as Q1 and Q2 divide Sales, or has nothing at all.
  if (tallCells.length > 0 && lower.every((text, column) => text === '' || isGrouped(column))) {
    return true;
  }
  if (lower.some(isNumber)) return false;
  // A note that is merged down beside the table must not take its first rows, so this goes by the first column.
  const firstColumn = upper.findIndex((text, column) => text !== '' || lower[column] !== '');
  if (tallCells.some(({ left, top }) => left <= firstColumn && top === index)) return true;
  // A single merged cell is a title.
  return (
    isHeadings &&
    groups.length > 0 &&
    upper.filter(Boolean).length > 1 &&
    lower.every((text, column) => (isGrouped(column) ? text !== '' : !text || !upper[column]))
  );
}

/**
 * Returns the texts above a column, from the top down. A merged cell counts for each column that it
 * spans.
 */
function levelsOf(sheet: SheetTop, top: number, bottom: number, column: number): string[] {
  const levels: string[] = [];
  for (let index = top; index <= bottom; index++) {
    const merge = sheet.merges.find(
      (range) => range.top === index && range.left <= column && range.right >= column,
    );
    // In a header of one row nothing tells the columns of a merged cell apart, so only the first has its name.
    const source = merge && top < bottom ? merge.left : column;
    const text = rowAt(sheet, index)?.cells[source]?.text.trim();
    if (text) levels.push(text);
  }
  return levels;
}

/** A column is named by its lowest heading. If others have the same one, or the schema asks for it, all levels are joined. */
function headingsOf(columns: readonly string[][], { declared }: FileReading): string[] {
  const lowest = columns.map((levels) => bareName(levels.at(-1) ?? ''));
  const isShared = (name: string): boolean => lowest.indexOf(name) !== lowest.lastIndexOf(name);
  return columns.map((levels, column) => {
    const name = levels.at(-1) ?? '';
    const fullName = levels.join(' ');
    if (isShared(bareName(name)) || declaredFor(fullName, declared)) return fullName;
    if (declaredFor(name, declared)) return name;
    // A schema may know the first column of a group by the group's heading.
    const groups = levels.filter((level) => !columns[column - 1]?.includes(level));
    return groups.find((level) => declaredFor(level, declared)) ?? name;
  });
}

/** Finds the header, or returns undefined if the sheet has no rows. */
export function findSheetHeader(whole: SheetTop, reading: SheetReading): SheetHeader | undefined {
  const { skipRows, header = true } = reading.options;
  const candidates = whole.rows
    .filter(({ index }) => index >= (skipRows ?? 0))
    .slice(0, SAMPLE_ROWS)
    .map((row) => ({ start: row.index, end: row.index + 1, cells: textsOf(row, whole.width) }));
  const names = reading.declared.map(({ name }) => name);
  const found = findHeader(candidates, names, reading.options);
  if (!found) return undefined;
  if (!header) {
    return { headings: found.cells, top: found.start, bottom: found.start - 1, hasTitle: false };
  }

  const isNear = ({ top }: MergedRange): boolean => Math.abs(top - found.start) < MAX_HEADER_ROWS;
  const sheet = { ...whole, merges: whole.merges.filter(isNear) };
  let top = found.start;
  let bottom = found.start;
  while (bottom - top + 1 < MAX_HEADER_ROWS && continuesBelow(sheet, top - 1, true)) top--;
  const lastRow = Math.min(top + MAX_HEADER_ROWS, reading.firstRow ?? Infinity) - 1;
  while (
    bottom < lastRow &&
    continuesBelow(sheet, bottom, looksLikeHeadings(sheet, bottom + 1, reading))
  ) {
    bottom++;
  }
  const columns = found.cells.map((_, column) => levelsOf(sheet, top, bottom, column));
  return {
    headings: headingsOf(columns, reading),
    top,
    bottom,
    hasTitle: candidates.some(({ start }) => start < top),
  };
}
