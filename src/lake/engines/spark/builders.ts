// Keeps what the builders promise, where Spark's operators give other results than DuckDB's.
import { isInteger, Types, type ColumnType } from '../../engine/column-type.js';
import { floatText } from './dialect.js';
import { cast } from './syntax.js';

const asDouble = (sql: string): string => cast(sql, Types.float64);

export function builderCall(
  name: string,
  [first = '', second = '']: readonly string[],
): string | undefined {
  switch (name) {
    case '/':
      return `CASE WHEN ${second} = 0 THEN ${asDouble(first)} * ${asDouble("'inf'")} ELSE ${asDouble(first)} / ${asDouble(second)} END`;
    case 'avg':
      return `avg(${asDouble(first)})`;
    case 'LIKE':
      return String.raw`(${first} LIKE replace(${second}, '\\', '\\\\'))`;
    case 'regexp_matches':
      return `(${first} RLIKE ${second})`;
    case 'divide':
      return `(${first} div ${second})`;
    case 'array_length':
      return `array_size(${first})`;
    default:
      return undefined;
  }
}

/** Casts as DuckDB does. `typeof` is a constant, so Spark keeps only the branch that applies. */
export function builderCast(sql: string, type: ColumnType): string {
  const asText = cast(sql, Types.string);
  const isFloat = `typeof(${sql}) IN ('float', 'double')`;
  if (sql === 'NULL') return cast(sql, type);
  if (type.kind === 'string') {
    return `CASE WHEN ${isFloat} THEN ${floatText(asText)} WHEN typeof(${sql}) = 'timestamp' THEN concat(${asText}, '+00') ELSE ${asText} END`;
  }
  return isInteger(type)
    ? `CASE WHEN ${isFloat} THEN ${cast(`rint(${asDouble(sql)})`, type)} ELSE ${cast(cast(sql, Types.decimal(38, 0)), type)} END`
    : cast(sql, type);
}
