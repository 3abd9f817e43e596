import { MAX_COLUMNS } from '../csv-layout.js';
import type { Attributes, XmlListener } from './archive.js';
import { valueOf, type CellValue, type StoredCell } from './cell-value.js';
import { RichText } from './rich-text.js';
import type { Workbook } from './workbook.js';

const MAX_MERGED_RANGES = 1_000_000;
const REFERENCE = /^\$?([A-Z]{1,3})\$?(\d{1,9})$/i;

/** A row that has a value. Rows and columns count from 0. */
export interface SheetRow {
  readonly index: number;
  readonly cells: (CellValue | undefined)[];
}

/** Merged cells, of which the top left one has the value. Both ends are included. */
export interface MergedRange {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

/** Returns a cell's name, such as `B7`. */
export function cellName(row: number, column: number): string {
  let letters = '';
  for (let rest = column + 1; rest > 0; rest = Math.floor((rest - 1) / 26)) {
    letters = String.fromCharCode(65 + ((rest - 1) % 26)) + letters;
  }
  return `${letters}${row + 1}`;
}

function positionOf(reference: string): { row: number; column: number } | undefined {
  const [, letters, digits] = REFERENCE.exec(reference) ?? [];
  if (letters === undefined) return undefined;
  let column = 0;
  // The low five bits of a letter are its place in the alphabet, in either case.
  for (let index = 0; index < letters.length; index++) {
    column = column * 26 + (letters.charCodeAt(index) & 31);
  }
  return { row: Number(digits) - 1, column: column - 1 };
}

/** Turns the XML of a sheet into rows. It goes by the cells alone, since the stated `dimension` is often wrong. */
export class SheetParser implements XmlListener {
  readonly merges: MergedRange[] = [];
  /** How many formulas were read, and how many of them have 0 as their result. */
  readonly formulas = { count: 0, zeros: 0 };
  readonly #richText = new RichText();
  #rows: SheetRow[] = [];
  #row: SheetRow | undefined;
  #cell: StoredCell | undefined;
  #rowIndex = -1;
  #column = -1;
  #isInValue = false;

  /** A formula with no result is an error only from `firstRow` on. */
  constructor(
    private readonly workbook: Workbook,
    private readonly firstRow: number,
  ) {}

  /** Returns the rows that were completed since the last call. */
  takeRows(): SheetRow[] {
    const rows = this.#rows;
    this.#rows = [];
    return rows;
  }

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    if (this.#cell) {
      this.#isInValue = name === 'v';
      if (name === 'f') this.#cell.hasFormula = true;
      this.#richText.open(name);
    } else if (name === 'c' && parent === 'row') {
      this.#openCell(attributes);
    } else if (name === 'row' && parent === 'sheetData') {
      const number = Number(attributes.r);
      this.#rowIndex = Number.isInteger(number) && number > 0 ? number - 1 : this.#rowIndex + 1;
      this.#column = -1;
    } else if (name === 'mergeCell') {
      this.#addMerge(attributes.ref ?? '');
    }
  }

  text(text: string): void {
    if (this.#cell && this.#isInValue) this.#cell.value += text;
    else this.#richText.text(text);
  }

  close(name: string): void {
    this.#isInValue = false;
    this.#richText.close(name);
    if (name === 'c' && this.#cell) this.#closeCell(this.#cell);
    else if (name === 'sheetData') this.#finishRow();
  }

  /** A cell with no reference follows the one before it. */
  #openCell({ r: reference, t: type, s: style }: Attributes): void {
    const position = reference ? positionOf(reference) : undefined;
    this.#rowIndex = position?.row ?? this.#rowIndex;
    this.#column = position?.column ?? this.#column + 1;
    this.#cell = { type: type || 'n', style: Number(style ?? 0), value: '', hasFormula: false };
  }

  #closeCell(cell: StoredCell): void {
    this.#cell = undefined;
    const inlineText = this.#richText.take();
    const value = inlineText === '' ? valueOf(cell, this.workbook) : { text: inlineText };
    if (cell.hasFormula && this.#rowIndex >= this.firstRow) this.#checkFormula(cell, value);
    if (!value) return;
    if (this.#column >= MAX_COLUMNS) {
      throw new Error(`${this.#cellName()} is beyond the limit of ${MAX_COLUMNS} columns.`);
    }
    this.#currentRow().cells[this.#column] = value;
  }

  #checkFormula(cell: StoredCell, value: CellValue | undefined): void {
    // A formula whose result is text may well give the empty text.
    if (!value && !['str', 'inlineStr', 's'].includes(cell.type)) {
      throw new Error(
        `the formula in ${this.#cellName()} has no value, since no spreadsheet program has computed it.`,
      );
    }
    this.formulas.count++;
    if (cell.type === 'n' && cell.value === '0') this.formulas.zeros++;
  }

  #currentRow(): SheetRow {
    if (this.#row?.index === this.#rowIndex) return this.#row;
    if (this.#rowIndex < (this.#row?.index ?? 0)) {
      throw new Error(`its rows are out of order at ${this.#cellName()}.`);
    }
    this.#finishRow();
    this.#row = { index: this.#rowIndex, cells: [] };
    return this.#row;
  }

  #finishRow(): void {
    if (this.#row) this.#rows.push(this.#row);
    this.#row = undefined;
  }

  #addMerge(reference: string): void {
    const [first, last] = reference.split(':').map(positionOf);
    if (!first || !last) return;
    this.merges.push({ top: first.row, left: first.column, bottom: last.row, right: last.column });
    if (this.merges.length > MAX_MERGED_RANGES) {
      throw new Error(`it has more than ${MAX_MERGED_RANGES} merged ranges.`);
    }
  }

  #cellName(): string {
    return cellName(this.#rowIndex, this.#column);
  }
}
