// Copies a sheet into a file of JSON lines, a chunk at a time, for the engine to read.
import { open } from 'node:fs/promises';
import { formatSize, messageOf, TenonError } from '../../../core/index.js';
import type { FileReading } from '../../engine/session.js';
import { invalidData, quotedList } from '../../errors.js';
import { SAMPLE_ROWS } from '../csv-layout.js';
import { openArchive, type Archive } from './archive.js';
import { mergeFiller } from './merged-cells.js';
import {
  findSheetHeader,
  MAX_HEADER_ROWS,
  type SheetHeader,
  type SheetReading,
} from './sheet-header.js';
import { cellName, SheetParser, type MergedRange, type SheetRow } from './sheet-parser.js';
import { readWorkbook, type Workbook } from './workbook.js';

/** Shared strings and empty cells take little room in a workbook, and their full room in the copy. */
const MAX_COPY_BYTES = 2 * 1024 * 1024 * 1024;
const FLUSH_BYTES = 1024 * 1024;

export interface SheetCopy {
  readonly header: SheetHeader;
  /** The columns that have a number cell. */
  readonly numberColumns: ReadonlySet<number>;
  readonly is1904: boolean;
}

/** What was seen of the rows while they were copied. */
interface Survey {
  readonly rows: SheetRow[];
  readonly numberColumns: Set<number>;
  width: number;
}

/** Returns the part that has the sheet's cells. */
function chooseSheet({ sheets }: Workbook, { label, options, warn }: FileReading): string {
  const wanted = options.sheet;
  const visible = sheets.filter(({ isHidden, part }) => !isHidden && part !== undefined);
  // A contract and the command line give a position as text.
  const sheet =
    wanted === undefined
      ? (visible[0] ?? sheets.find(({ part }) => part !== undefined))
      : (sheets.find(({ name }) => name === wanted) ?? sheets[Number(wanted) - 1]);
  if (sheet?.part === undefined) {
    const names = sheets.filter(({ part }) => part !== undefined).map(({ name }) => name);
    if (names.length === 0) {
      throw invalidData(`${label} has no sheet with cells.`, 'Check that it is the right file.');
    }
    throw invalidData(
      `${label} has no sheet ${JSON.stringify(wanted)} with cells.`,
      `Set the option sheet to one of ${quotedList(names)}.`,
    );
  }
  if (wanted === undefined && visible.length > 1) {
    warn(
      `${label} has ${visible.length} sheets, and only ${JSON.stringify(sheet.name)} is read. The option sheet chooses one.`,
    );
  }
  return sheet.part;
}

function addToSurvey(survey: Survey, row: SheetRow, skipRows: number): void {
  const { index, cells } = row;
  if (
    index >= skipRows - MAX_HEADER_ROWS &&
    survey.rows.length < SAMPLE_ROWS + 2 * MAX_HEADER_ROWS
  ) {
    survey.rows.push(row);
  }
  if (index < skipRows) return;
  survey.width = Math.max(survey.width, cells.length);
  for (let column = 0; column < cells.length; column++) {
    if (cells[column]?.number !== undefined) survey.numberColumns.add(column);
  }
}

function lineOf({ index, cells }: SheetRow): string {
  const texts = cells.map((cell) => cell?.text);
  const numbers = cells.map((cell) => cell?.number);
  return `${JSON.stringify({ index, texts, numbers })}\n`;
}

/** Writes each row to `copy` after `visit` has seen it. */
async function copyRows(
  archive: Archive,
  part: string,
  parser: SheetParser,
  copy: string,
  visit: (row: SheetRow) => void,
): Promise<void> {
  const file = await open(copy, 'w');
  let pending = '';
  let writtenBytes = 0;
  const flush = async (): Promise<void> => {
    writtenBytes += Buffer.byteLength(pending);
    if (writtenBytes > MAX_COPY_BYTES) {
      throw new Error(`its cells come to more than ${formatSize(MAX_COPY_BYTES)} of text.`);
    }
    await file.appendFile(pending);
    pending = '';
  };
  try {
    await archive.parse(part, parser, async () => {
      for (const row of parser.takeRows()) {
        visit(row);
        pending += lineOf(row);
        if (pending.length >= FLUSH_BYTES) await flush();
      }
    });
    await flush();
  } finally {
    await file.close();
  }
}

function warnOfDoubts(
  header: SheetHeader,
  { merges, formulas }: SheetParser,
  workbook: Workbook,
  { label, options, warn }: FileReading,
): void {
  if (header.hasTitle) {
    warn(
      `${label}: the header is taken to be on row ${header.top + 1}, and what is above it is left out. The option skipRows sets that.`,
    );
  }
  if (header.bottom > header.top) {
    warn(
      `${label}: rows ${header.top + 1} to ${header.bottom + 1} are taken to be one header, since it has merged cells.`,
    );
  }
  const merge = merges.find(({ top, bottom }) => top > header.bottom && bottom > top);
  if (merge && options.fillMerged === undefined) {
    warn(
      `${label} has cells that are merged over several rows, as at ${cellName(merge.top, merge.left)}, and only the first row has their value. The option fillMerged repeats it.`,
    );
  }
  if (workbook.needsCalculation && formulas.count > 0 && formulas.zeros === formulas.count) {
    warn(
      `${label} has 0 as the result of every formula, as a library writes it that cannot compute them. Open and save the workbook in a spreadsheet program.`,
    );
  }
}

async function copyFromArchive(
  archive: Archive,
  reading: SheetReading,
  copy: string,
): Promise<SheetCopy | undefined> {
  const { skipRows = 0, fillMerged } = reading.options;
  const workbook = await readWorkbook(archive, reading.label);
  const part = chooseSheet(workbook, reading);
  const parser = new SheetParser(workbook, skipRows);
  const survey: Survey = { rows: [], numberColumns: new Set(), width: 0 };
  await copyRows(archive, part, parser, copy, (row) => addToSurvey(survey, row, skipRows));
  const header = findSheetHeader({ ...survey, merges: parser.merges }, reading);
  if (!header) return undefined;
  warnOfDoubts(header, parser, workbook, reading);

  // A sheet lists its merged ranges after its rows, so filling them takes a second pass.
  const isInBody = ({ top }: MergedRange): boolean => top > header.bottom;
  if (fillMerged && parser.merges.some(isInBody)) {
    const fill = mergeFiller(parser.merges.filter(isInBody));
    await copyRows(archive, part, new SheetParser(workbook, skipRows), copy, fill);
  }
  return { header, numberColumns: survey.numberColumns, is1904: workbook.is1904 };
}

/**
 * Writes a line to `copy` for each row that has a value: its `index` from 0, and the lists `texts` and `numbers`.
 * Resolves to undefined if the sheet has no rows.
 */
export async function copySheet(
  reading: SheetReading,
  copy: string,
  signal: AbortSignal | undefined,
): Promise<SheetCopy | undefined> {
  let archive: Archive | undefined;
  try {
    archive = await openArchive(reading.path, reading.label, signal);
    return await copyFromArchive(archive, reading, copy);
  } catch (cause) {
    signal?.throwIfAborted();
    // A full disk is no fault of the workbook.
    if (cause instanceof TenonError || (cause as NodeJS.ErrnoException).syscall) throw cause;
    throw invalidData(
      `${reading.label} cannot be read: ${messageOf(cause).replace(/\.?$/, '.')}`,
      'Open it in a spreadsheet program and save it again.',
      cause,
    );
  } finally {
    archive?.close();
  }
}
