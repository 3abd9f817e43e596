import type { ColumnType } from '../../engine/column-type.js';
import type { Value } from '../../engine/session.js';
import { DATA_FAULT } from '../../engine/sql/dialect.js';
import { invalidQuery } from '../../errors.js';
import { isRemote } from '../../storage/locations.js';
import { FAULT_END } from './failures.js';

export function quoteName(identifier: string): string {
  if (identifier === '') throw invalidQuery('A column has an empty name.', 'Give it a name.');
  return `\`${identifier.replaceAll('`', '``')}\``;
}

export const textLiteral = (value: string): string => `'${value.replace(/['\\]/g, '\\$&')}'`;

/** Returns a location as Hadoop names it. */
export const sparkPath = (location: string): string =>
  isRemote(location) ? location.replace(/^s3:/, 's3a:') : `file:${location}`;

/** Escapes a location, since Spark takes every path that it reads for a glob pattern. */
export const exactPath = (location: string): string =>
  sparkPath(location).replace(/[\\*?[\]{}]/g, '\\$&');

const TYPE_NAMES = {
  boolean: 'BOOLEAN',
  int8: 'TINYINT',
  int16: 'SMALLINT',
  int32: 'INT',
  int64: 'BIGINT',
  float32: 'FLOAT',
  float64: 'DOUBLE',
  string: 'STRING',
  categorical: 'STRING',
  enum: 'STRING',
  time: 'STRING',
  binary: 'BINARY',
  date: 'DATE',
  duration: 'INTERVAL DAY TO SECOND',
} as const;

export function typeName(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'datetime':
      return type.timeZone === null ? 'TIMESTAMP_NTZ' : 'TIMESTAMP';
    case 'list':
    case 'array':
      return `ARRAY<${typeName(type.item)} >`;
    case 'map':
      return `MAP<${typeName(type.key)}, ${typeName(type.item)} >`;
    case 'struct': {
      const fields = type.fields.map(
        (field) => `${quoteName(field.name)}: ${typeName(field.type)}`,
      );
      return `STRUCT<${fields.join(', ')} >`;
    }
    default:
      return TYPE_NAMES[type.kind];
  }
}

export const cast = (sql: string, type: ColumnType): string => `CAST(${sql} AS ${typeName(type)})`;

function plainLiteral(value: Value): string {
  if (typeof value === 'string') return textLiteral(value);
  if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString('hex')}'`;
  if (value instanceof Date) return `TIMESTAMP '${value.toISOString()}'`;
  if (typeof value === 'number' && !Number.isFinite(value)) return `CAST('${value}' AS DOUBLE)`;
  // A negative number is enclosed, since after another minus its sign would begin a comment.
  return String(value).startsWith('-') ? `(${String(value)})` : String(value);
}

export const literal = (value: Value, type?: ColumnType): string =>
  type ? cast(plainLiteral(value), type) : plainLiteral(value);

export const raiseDataError = (message: readonly string[], fix: string): string =>
  `raise_error(concat_ws('', ${[textLiteral(DATA_FAULT), ...message, textLiteral(`\n${fix}${FAULT_END}`)].join(', ')}))`;
