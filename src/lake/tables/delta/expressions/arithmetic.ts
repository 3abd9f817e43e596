import { isFloat, isInteger, Types, type ColumnType } from '../../../engine/column-type.js';
import { engineCall, type Context, type Value } from './functions.js';

const hasType = (test: (type: ColumnType) => boolean, { type }: Value): boolean =>
  type !== undefined && test(type);

/**
 * Widens an operand. Integers get 64 bits, so that no step overflows. To DataFusion, a literal such
 * as 0.1 is a double.
 */
function widened(value: Value, { session, dialect }: Context): Value {
  if (hasType(isInteger, value)) return { sql: `CAST(${value.sql} AS BIGINT)`, type: Types.int64 };
  if (dialect === 'datafusion' && value.isFractionLiteral) {
    return { sql: session.cast(value.sql, Types.float64), type: Types.float64 };
  }
  return value;
}

function quotient(left: Value, right: Value, { session, dialect, isExact }: Context): Value {
  // DuckDB's quotient by zero is infinite, which could pass a check. In both dialects it is null or
  // an error.
  const divisor = `nullif(${right.sql}, 0)`;
  const areIntegers = hasType(isInteger, left) && hasType(isInteger, right);
  if (areIntegers && dialect === 'datafusion') {
    return { sql: engineCall(session, 'divide', [left.sql, divisor]), type: Types.int64 };
  }
  const hasFloat = hasType(isFloat, left) || hasType(isFloat, right);
  const mayBeIntegers = [left, right].every((value) => !value.type || isInteger(value.type));
  if (dialect === 'datafusion' && mayBeIntegers) {
    throw new Error(
      'It divides values that may be integers, whose quotient would have no fraction.',
    );
  }
  if (isExact && !areIntegers && !hasFloat) {
    throw new Error('It divides decimals, which each engine rounds in its own way.');
  }
  return { sql: `(${left.sql} / ${divisor})`, type: Types.float64 };
}

export function compute(first: Value, operator: string, second: Value, context: Context): Value {
  if (operator === '||') return { sql: `(${first.sql} || ${second.sql})`, type: Types.string };
  // DuckDB adds only an integer of 32 bits to a date.
  if (first.type?.kind === 'date' && hasType(isInteger, second)) {
    return { sql: `(${first.sql} ${operator} CAST(${second.sql} AS INTEGER))`, type: Types.date };
  }
  const left = widened(first, context);
  const right = widened(second, context);
  if (operator === '/') return quotient(left, right, context);
  const rightSql = operator === '%' ? `nullif(${right.sql}, 0)` : right.sql;
  const sql = `(${left.sql} ${operator} ${rightSql})`;
  if (hasType(isFloat, left) || hasType(isFloat, right)) return { sql, type: Types.float64 };
  if (hasType(isInteger, left) && hasType(isInteger, right)) return { sql, type: Types.int64 };
  return { sql, type: [left, right].find(({ type }) => type?.kind === 'decimal')?.type };
}
