import { formatCode, GENERAL, type NumberFormat } from './number-format.js';
import { decodeCellText } from './rich-text.js';
import { isoText, serialText } from './serial-dates.js';
import type { Workbook } from './workbook.js';

/** A cell as the sheet's XML has it. */
export interface StoredCell {
  /** The attribute `t`: `n`, `s`, `str`, `inlineStr`, `b`, `e` or `d`. */
  type: string;
  style: number;
  value: string;
  hasFormula: boolean;
}

export interface CellValue {
  /** The value for a column of text. Dates and times are in ISO 8601. */
  readonly text: string;
  /** The exact number, if the cell holds one that is no date. It has a decimal point in every country. */
  readonly number?: string;
}

const STORED_NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const WHOLE_NUMBER = /^(0|-?[1-9]\d*)$/;
/** A spreadsheet stores 17 digits and shows 15, which hides that 0.1 + 0.2 is not quite 0.3. */
const SHOWN_DIGITS = 15;

function numberValue(stored: string, format: NumberFormat, is1904: boolean): CellValue {
  // Some writers store NaN or INF, which no spreadsheet has.
  if (!STORED_NUMBER.test(stored)) return { text: stored };
  const value = Number(stored);
  if (format.kind !== 'number' && format.kind !== 'code') {
    const text = serialText(value, format.kind, is1904);
    if (text !== undefined) return { text };
  }
  // A double would round an id of more than 15 digits.
  const number = WHOLE_NUMBER.test(stored) ? stored : String(value);
  if (format.kind === 'code' && /^\d+$/.test(number)) {
    return { text: formatCode(format.sections, number) ?? number, number };
  }
  const isShownWhole = number.length <= SHOWN_DIGITS || Number.isInteger(value);
  return { text: isShownWhole ? number : String(Number(value.toPrecision(SHOWN_DIGITS))), number };
}

function sharedString(index: string, { strings }: Workbook): string {
  const text = strings[Number(index)];
  if (text === undefined) throw new Error(`a cell refers to the missing shared string ${index}.`);
  return text;
}

/**
 * Returns a cell's value, or undefined if it is empty. An error such as `#N/A` is text, as it is
 * when a sheet is saved as CSV.
 */
export function valueOf(cell: StoredCell, workbook: Workbook): CellValue | undefined {
  const isText = cell.type === 'str' || cell.type === 'inlineStr';
  const stored = isText ? cell.value : cell.value.trim();
  if (stored === '') return undefined;
  const format = workbook.formats[cell.style] ?? GENERAL;
  switch (cell.type) {
    case 'n':
      return numberValue(stored, format, workbook.is1904);
    case 's': {
      const text = sharedString(stored, workbook);
      return text === '' ? undefined : { text };
    }
    case 'str':
      return { text: decodeCellText(stored) };
    case 'b':
      return { text: String(!/^(0|false)$/i.test(stored)) };
    case 'd': {
      const kind = format.kind === 'time' || format.kind === 'duration' ? format.kind : 'date';
      return { text: isoText(stored, kind, workbook.is1904) ?? stored };
    }
    default:
      return { text: stored };
  }
}
