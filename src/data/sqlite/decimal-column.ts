import { DEFAULT_PRECISION, DEFAULT_SCALE } from '../../model/index.js';
import type { ColumnType, Comparison } from '../dialect.js';
import type { ColumnDefinition } from '../schema/definitions.js';

/** A double gives back any decimal of up to this many digits. */
const EXACT_DIGITS = 15;
const BEYOND = 10 ** EXACT_DIGITS;
const MIRRORED: Record<Comparison, Comparison> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** Orders the blobs by sign and length, outside the range of the numbers. */
const magnitude = (column: string): string =>
  `(CASE WHEN typeof(${column}) <> 'blob' THEN ${column} ` +
  `WHEN ${column} < x'30' THEN -${BEYOND} - length(${column}) ELSE ${BEYOND} + length(${column}) END)`;

function magnitudeOf(stored: unknown): number {
  if (!Buffer.isBuffer(stored)) return Number(stored);
  return (stored.toString().startsWith('-') ? -1 : 1) * (BEYOND + stored.length);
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
      return `${precision > EXACT_DIGITS ? magnitude(column) : column} ${operator} ${bind(size)}`;
    }
    return (
      `(${magnitude(column)} ${operator.charAt(0)} ${bind(size)} OR ` +
      `(${magnitude(column)} = ${bind(size)} AND ${column} ${size < 0 ? MIRRORED[operator] : operator} ${bind(stored)}))`
    );
  };
  const order: ColumnType['order'] = (column, descending) => {
    const [along, against] = descending ? ['DESC', 'ASC'] : ['ASC', 'DESC'];
    return `${magnitude(column)} ${along}, CASE WHEN ${column} >= x'30' THEN ${column} END ${along}, ${column} ${against}`;
  };
  return precision > EXACT_DIGITS ? { ...plain, compare, order } : { ...plain, compare };
}
