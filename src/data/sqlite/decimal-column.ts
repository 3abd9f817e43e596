import { DEFAULT_PRECISION, DEFAULT_SCALE } from '../../model/index.js';
import type { ColumnType, Comparison } from '../dialect.js';
import type { ColumnDefinition } from '../schema/definitions.js';

/** A double gives back any decimal of up to this many digits. */
const EXACT_DIGITS = 15;
/** Every value that is stored as a number is smaller than this. */
const NUMBER_BOUND = 10 ** EXACT_DIGITS;
const MIRRORED: Record<Comparison, Comparison> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** Orders the blobs by sign and length, outside the range of the numbers. */
const magnitudeSql = (column: string): string =>
  `(CASE WHEN typeof(${column}) <> 'blob' THEN ${column} ` +
  `WHEN ${column} < x'30' THEN -${NUMBER_BOUND} - length(${column}) ELSE ${NUMBER_BOUND} + length(${column}) END)`;

function magnitudeOf(stored: unknown): number {
  if (!Buffer.isBuffer(stored)) return Number(stored);
  return (stored.toString().startsWith('-') ? -1 : 1) * (NUMBER_BOUND + stored.length);
}

/**
 * SQLite has no decimals. A value of up to 15 digits is stored as a number, so that plain SQL sums
 * and compares it. A longer one is stored as a blob of its text, the one form that a numeric column
 * does not round. At a fixed scale every such value is further from zero than every number.
 */
export function decimalColumn({
  scale = DEFAULT_SCALE,
  precision = DEFAULT_PRECISION,
}: ColumnDefinition): ColumnType {
  const plain: ColumnType = {
    name: 'decimal',
    suffix: `(${precision},${scale})`,
    encode: (value: string) =>
      value.replace(/^-?0?|\./g, '').length > EXACT_DIGITS ? Buffer.from(value) : Number(value),
    decode: (stored: number | Buffer) =>
      typeof stored === 'number' ? stored.toFixed(scale) : stored.toString(),
  };
  const compare: ColumnType['compare'] = (column, operator, stored, bind) => {
    const size = magnitudeOf(stored);
    if (!Buffer.isBuffer(stored)) {
      const left = precision > EXACT_DIGITS ? magnitudeSql(column) : column;
      return `${left} ${operator} ${bind(size)}`;
    }
    const strictOperator = operator.charAt(0);
    const textOperator = size < 0 ? MIRRORED[operator] : operator;
    return (
      `(${magnitudeSql(column)} ${strictOperator} ${bind(size)} OR ` +
      `(${magnitudeSql(column)} = ${bind(size)} AND ${column} ${textOperator} ${bind(stored)}))`
    );
  };
  const order: ColumnType['order'] = (column, descending) => {
    const direction = descending ? 'DESC' : 'ASC';
    const opposite = descending ? 'ASC' : 'DESC';
    // Blobs of one length sort by their text: the positive ones in this direction, and the rest opposite.
    return `${magnitudeSql(column)} ${direction}, CASE WHEN ${column} >= x'30' THEN ${column} END ${direction}, ${column} ${opposite}`;
  };
  return precision > EXACT_DIGITS ? { ...plain, compare, order } : { ...plain, compare };
}
