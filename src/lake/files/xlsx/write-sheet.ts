import { requirePeer } from '../../../core/index.js';
import { isFloat, isNumeric, type Column } from '../../engine/column-type.js';
import type { Row } from '../../engine/session.js';
import { invalidData } from '../../errors.js';
import type { FileWriteOptions } from '../formats.js';
import { encodeCellText } from './rich-text.js';

export const MAX_SHEET_ROWS = 1_048_576;
const MAX_CELL_CHARACTERS = 32_767;
/** A sheet would round a number with more significant digits. */
const MAX_DIGITS = 15;

const digitCount = (number: string): number =>
  number
    .replace(/\.?0*$/, '')
    .replace(/\D/g, '')
    .replace(/^0+/, '').length;

function cellOf(value: unknown, { name, type }: Column): object | null {
  if (value === null) return null;
  if (typeof value === 'boolean') return { type: Boolean, value };
  if (type.kind === 'date' || type.kind === 'datetime') {
    const date = new Date(value as Date);
    // A sheet's calendar begins in 1900, and is wrong until that March.
    if (date.getUTCFullYear() > 1900) {
      return {
        type: Date,
        value: date,
        format: type.kind === 'date' ? 'yyyy-mm-dd' : 'yyyy-mm-dd hh:mm:ss',
      };
    }
  }
  const text = value instanceof Date ? value.toISOString() : (value as string | number).toString();
  const isExact = isFloat(type) || digitCount(text) <= MAX_DIGITS;
  if (isNumeric(type) && isExact && Number.isFinite(Number(value))) {
    return { type: Number, value: Number(value) };
  }
  if (text.length > MAX_CELL_CHARACTERS) {
    throw invalidData(
      `The column "${name}" has text of ${text.length} characters, and a cell holds ${MAX_CELL_CHARACTERS}.`,
      'Shorten it, or write CSV.',
    );
  }
  return { type: String, value: encodeCellText(text) };
}

/** Text is always stored as text, so none of it becomes a formula. */
export async function writeSheet(
  columns: readonly Column[],
  rows: readonly Row[],
  { header = true, sheet }: FileWriteOptions,
): Promise<Buffer> {
  type Write = (data: unknown, options: object) => { toBuffer(): Promise<Buffer> };
  const library = await requirePeer<Write | { default: Write }>(
    'write-excel-file',
    'Writing XLSX',
    'node',
  );
  const heading = columns.map(({ name }) => ({
    type: String,
    value: encodeCellText(name),
    fontWeight: 'bold',
  }));
  const data = [
    ...(header ? [heading] : []),
    ...rows.map((row) => columns.map((column) => cellOf(row[column.name], column))),
  ];
  const widths = columns.map(({ name, type }) => ({
    width: Math.max(name.length + 2, type.kind === 'datetime' ? 20 : 12),
  }));
  const write = 'default' in library ? library.default : library;
  return write(data, { sheet, columns: widths }).toBuffer();
}
