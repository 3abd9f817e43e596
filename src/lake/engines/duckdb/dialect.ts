import type { ColumnType } from '../../engine/column-type.js';
import * as shared from '../../engine/sql/dialect.js';
import { cast, quoteName, raiseDataError, textLiteral, typeName } from './syntax.js';

function structureOf(type: ColumnType): unknown {
  if (type.kind === 'struct') {
    return Object.fromEntries(type.fields.map((field) => [field.name, structureOf(field.type)]));
  }
  return type.kind === 'list' ? [structureOf(type.item)] : typeName(type);
}

export const duckDbDialect: shared.Dialect = {
  name: quoteName,
  text: textLiteral,
  cast,
  fail: raiseDataError,
  tryCast: (sql, type) => `TRY_${cast(sql, type)}`,
  fullMatch: (sql, pattern) => `regexp_full_match(${sql}, ${textLiteral(pattern)})`,
  replaceAll: (sql, pattern, replacement) =>
    `regexp_replace(${sql}, ${textLiteral(pattern)}, ${textLiteral(replacement)}, 'g')`,
  quoted: (sql) => `to_json(${sql})`,
  utf8: (sql) => `encode(${sql})`,
  parse: (sql, formats) => `try_strptime(${sql}, [${formats.map(textLiteral).join(', ')}])`,
  timeOfDay: (moment) => `CAST(${moment} AS TIME)`,
  dayAt: (date, time) => `${date} + ${time}`,
  // UTC needs no calendar of time zones.
  inZone: (moment, timeZone) =>
    timeZone === 'UTC'
      ? `make_timestamptz(epoch_us(${moment}))`
      : `timezone(${textLiteral(timeZone)}, ${moment})`,
  fromMicros: (count) => `to_microseconds(CAST(${count} AS BIGINT))`,
  toMicros: (duration) => `epoch_us(${duration})`,
  field: (struct, key) => `struct_extract(${struct}, ${textLiteral(key)})`,
  struct: (fields) => `{${fields.map(([key, sql]) => `${textLiteral(key)}: ${sql}`).join(', ')}}`,
  list: (items) => `[${items.join(', ')}]`,
  first: (list) => `${list}[1]`,
  mapItems: (list, variable, item) => `list_transform(${list}, lambda ${variable}: ${item})`,
  unnest: (list) => `unnest(${list})`,
  isJson: (sql) => `json_valid(${sql})`,
  fromJson: (sql, type) => `from_json(${sql}, ${textLiteral(JSON.stringify(structureOf(type)))})`,
};

export const matches = (sql: string, pattern: string): string =>
  shared.matches(duckDbDialect, sql, pattern);

export const trimmed = (sql: string): string => shared.trimmed(duckDbDialect, sql);
