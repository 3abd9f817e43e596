import type { ColumnType } from '../../engine/column-type.js';
import type { Value } from '../../engine/session.js';
import { DATA_FAULT } from '../../engine/sql/dialect.js';
import { invalidQuery } from '../../errors.js';

export function quoteName(text: string): string {
  if (text === '' || text.includes('\0')) {
    throw invalidQuery('A column has an empty name, or one with U+0000.', 'Give it a name.');
  }
  return `"${text.replaceAll('"', '""')}"`;
}

/**
 * Quotes text. U+0000 is written as `chr(0)`, since the engine would take it for the end of the
 * query.
 */
export function textLiteral(value: string): string {
  const quoted = `'${value.replaceAll("'", "''").replaceAll('\0', "' || chr(0) || '")}'`;
  return value.includes('\0') ? `(${quoted})` : quoted;
}

/** Escapes a path, since the engine takes every path that it reads for a glob pattern. */
export const escapePattern = (path: string): string => path.replace(/[[*?]/g, '[$&]');

export const exactPath = (path: string): string => textLiteral(escapePattern(path));

const TYPE_NAMES = {
  boolean: 'BOOLEAN',
  int8: 'TINYINT',
  int16: 'SMALLINT',
  int32: 'INTEGER',
  int64: 'BIGINT',
  float32: 'FLOAT',
  float64: 'DOUBLE',
  string: 'VARCHAR',
  categorical: 'VARCHAR',
  binary: 'BLOB',
  date: 'DATE',
  time: 'TIME',
  duration: 'INTERVAL',
} as const;

export function typeName(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'datetime':
      return type.timeZone === null
        ? { ms: 'TIMESTAMP_MS', us: 'TIMESTAMP', ns: 'TIMESTAMP_NS' }[type.unit]
        : 'TIMESTAMPTZ';
    case 'enum':
      return `ENUM(${type.values.map(textLiteral).join(', ')})`;
    case 'list':
      return `${typeName(type.item)}[]`;
    case 'array':
      return `${typeName(type.item)}[${type.width}]`;
    case 'map':
      return `MAP(${typeName(type.key)}, ${typeName(type.item)})`;
    case 'struct': {
      const fields = type.fields.map((field) => `${quoteName(field.name)} ${typeName(field.type)}`);
      return `STRUCT(${fields.join(', ')})`;
    }
    default:
      return TYPE_NAMES[type.kind];
  }
}

export const cast = (sql: string, type: ColumnType): string => `CAST(${sql} AS ${typeName(type)})`;

function plainLiteral(value: Value): string {
  if (typeof value === 'string') return textLiteral(value);
  if (value instanceof Uint8Array) return `from_hex('${Buffer.from(value).toString('hex')}')`;
  if (value instanceof Date) return `TIMESTAMPTZ '${value.toISOString()}'`;
  if (typeof value === 'number' && !Number.isFinite(value)) return `CAST('${value}' AS DOUBLE)`;
  // A negative number is enclosed, since after another minus its sign would begin a comment.
  return String(value).startsWith('-') ? `(${String(value)})` : String(value);
}

export const literal = (value: Value, type?: ColumnType): string =>
  type ? cast(plainLiteral(value), type) : plainLiteral(value);

export const aliased = (sql: string, column: string): string => `${sql} AS ${quoteName(column)}`;

/** The largest line of CSV, and the largest JSON object, that the engine reads. */
export const MAX_LINE_BYTES = 16 * 1024 * 1024;

/**
 * Returns SQL that fails the query with a data error. The pieces of SQL in `message` make up its
 * text.
 */
export const raiseDataError = (message: readonly string[], fix: string): string =>
  `error(concat(${[textLiteral(DATA_FAULT), ...message, textLiteral(`\n${fix}`)].join(', ')}))`;
