import { isFloat, isInteger, Types, type ColumnType } from '../../engine/column-type.js';
import type { Dialect } from '../../engine/sql/dialect.js';
import { MOMENT } from '../../engine/sql/text-values.js';
import { cast, quoteName, raiseDataError, textLiteral, typeName } from './syntax.js';

const JAVA_PATTERNS: Readonly<Record<string, string>> = {
  Y: 'yyyy',
  y: 'yy',
  m: 'M',
  d: 'd',
  b: 'MMM',
  B: 'MMMM',
  I: 'h',
  M: 'mm',
  S: 'ss',
  f: 'SSSSSS',
  p: 'a',
};

/**
 * Parses by `strptime` formats. Two digits are a year from 2000 to Spark, and from 1969 to
 * `strptime`.
 */
function parse(sql: string, formats: readonly string[]): string {
  const patterns = formats.map((format) =>
    format === '%Y%m%d'
      ? 'yyyyMMdd'
      : format.replace(/%(\w)/g, (_, key: string) => String(JAVA_PATTERNS[key])),
  );
  const parsed = cast(
    `coalesce(${patterns.map((pattern) => `try_to_timestamp(${sql}, '${pattern}')`).join(', ')})`,
    MOMENT,
  );
  return formats[0]?.includes('%y')
    ? `(${parsed} - make_ym_interval(CASE WHEN year(${parsed}) > 2068 THEN 100 ELSE 0 END))`
    : parsed;
}

const timeOfDay = (moment: string): string => `substring(${cast(moment, Types.string)}, 12)`;

const dayAt = (date: string, time: string): string =>
  `TRY_${cast(`concat(${cast(date, Types.string)}, ' ', ${time})`, MOMENT)}`;

/**
 * Rewrites Java's text of a float as DuckDB writes it: 10000000.0 for 1.0E7, and 1e+16 for 1.0E16.
 */
export function floatText(java: string): string {
  const plain = `regexp_replace(CAST(TRY_CAST(${java} AS DECIMAL(38, 21)) AS STRING), '(?<=[0-9])0+$', '')`;
  const scientific = `regexp_replace(regexp_replace(regexp_replace(${java}, '([.]0)?E', 'e'), 'e(?!-)', 'e+'), '(?<=e-)(?=[0-9]$)', '0')`;
  return `CASE WHEN ${java} RLIKE 'E(-4|[7-9]|1[0-5])$' THEN ${plain} ELSE lower(replace(${scientific}, 'Infinity', 'inf')) END`;
}

function tryCast(sql: string, type: ColumnType, from?: ColumnType): string {
  const plain = `TRY_${cast(sql, type)}`;
  switch (type.kind) {
    case 'enum':
      return `CASE WHEN ${sql} IN (${type.values.map(textLiteral).join(', ')}) THEN ${sql} END`;
    case 'time':
      return timeOfDay(from?.kind === 'datetime' ? sql : dayAt("'1970-01-01'", sql));
    case 'duration':
      return `coalesce(${plain}, ${cast(`TRY_CAST(${sql} AS INTERVAL HOUR TO SECOND)`, type)})`;
    case 'string':
      if (from && isFloat(from)) return floatText(plain);
      return from?.kind === 'datetime' && from.timeZone !== null
        ? `concat(${plain}, '+00')`
        : plain;
    default:
      // Spark's own cast cuts a fraction off, and takes no text that has one.
      return isInteger(type) && !(from && isInteger(from))
        ? `TRY_${cast(`TRY_CAST(${sql} AS DECIMAL(38, 0))`, type)}`
        : plain;
  }
}

export const sparkDialect: Dialect = {
  name: quoteName,
  text: textLiteral,
  cast,
  tryCast,
  fail: raiseDataError,
  parse,
  timeOfDay,
  dayAt,
  fullMatch: (sql, pattern) => `(${sql} RLIKE ${textLiteral(`(?d)\\A(?:${pattern})\\z`)})`,
  replaceAll: (sql, pattern, replacement) =>
    `regexp_replace(${sql}, ${textLiteral(pattern)}, ${textLiteral(replacement)})`,
  quoted: (sql) => `regexp_replace(to_json(array(${sql})), '^.|.$', '')`,
  utf8: (sql) => cast(sql, Types.binary),
  inZone: (moment, timeZone) =>
    `to_utc_timestamp(${cast(moment, Types.datetime())}, ${textLiteral(timeZone)})`,
  fromMicros: (count) =>
    cast(`INTERVAL '0.000001' SECOND * CAST(${count} AS BIGINT)`, Types.duration()),
  toMicros: (duration) =>
    `CAST(CAST(${cast(duration, Types.duration())} AS DECIMAL(20, 6)) * 1000000 AS BIGINT)`,
  field: (struct, key) => `(${struct}).${quoteName(key)}`,
  struct: (fields) =>
    `named_struct(${fields.map(([key, sql]) => `${textLiteral(key)}, ${sql}`).join(', ')})`,
  list: (items) => `array(${items.join(', ')})`,
  first: (list) => `${list}[0]`,
  mapItems: (list, variable, item) => `transform(${list}, ${variable} -> ${item})`,
  unnest: (list) => `explode(${list})`,
  isJson: (sql) => `try_parse_json(${sql}) IS NOT NULL`,
  // Spark's from_json reads only nested values, so the value is wrapped in an object.
  fromJson: (sql, type) =>
    `from_json(concat('{"v":', ${sql}, '}'), ${textLiteral(`v ${typeName(type)}`)}).v`,
};
