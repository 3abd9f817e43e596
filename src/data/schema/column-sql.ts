import type { Dialect } from '../dialect.js';
import type { ColumnDefinition } from './definitions.js';
import type { NamedIndex } from './schema-dialect.js';

/** SQLite does not need the names of constraints to differ. */
export const INLINE_KEY_NAME = 'fk_tenon_00000000';

export function typeSql(dialect: Dialect, definition: ColumnDefinition): string {
  const { name, suffix = '' } = dialect.columnType(definition);
  return name + suffix;
}

/** Converts a default from its form on the wire to the form that a column type encodes. */
function defaultValueOf({ type, default: value }: ColumnDefinition): unknown {
  if (type === 'json') return JSON.stringify(value);
  if (type === 'datetime') return new Date(value as string);
  if (type === 'decimal' && typeof value === 'number') return String(value);
  return value;
}

/** Writes a column's default as a literal, since DDL takes no parameters. */
export function defaultSql(dialect: Dialect, definition: ColumnDefinition): string | undefined {
  const { type } = definition;
  if (definition.default === undefined) return undefined;
  if (type === 'boolean') return definition.default ? 'TRUE' : 'FALSE';
  const value = defaultValueOf(definition);
  const stored = dialect.columnType(definition).encode?.(value) ?? value;
  if (Buffer.isBuffer(stored)) return `x'${stored.toString('hex')}'`;
  if (typeof stored === 'number') return String(stored);
  const zone = type === 'datetime' && dialect.name === 'postgres' ? 'Z' : '';
  return dialect.schema.stringLiteral(`${stored as string}${zone}`);
}

export function referenceSql(
  dialect: Dialect,
  { references = '', onDelete = 'restrict' }: Partial<ColumnDefinition>,
): string {
  const [table = '', column = ''] = references.split('.');
  // NO ACTION refuses too, and outside MariaDB only once the whole statement has run.
  const action = onDelete === 'restrict' ? 'NO ACTION' : onDelete.toUpperCase();
  return `REFERENCES ${dialect.quote(table)} (${dialect.quote(column)}) ON DELETE ${action}`;
}

/** Writes a foreign key as part of its column's definition. The key's name marks it as Tenon's. */
export const inlineKeySql = (dialect: Dialect, definition: ColumnDefinition): string =>
  `CONSTRAINT ${dialect.quote(INLINE_KEY_NAME)} ${referenceSql(dialect, definition)}`;

/**
 * Writes CREATE INDEX, for the databases that have partial indexes and mark names with double
 * quotes.
 */
export function createIndexSql(
  table: string,
  { name, columns, unique, whereNull }: NamedIndex,
  isConcurrent = false,
): string {
  const parts = [
    unique ? 'CREATE UNIQUE INDEX' : 'CREATE INDEX',
    isConcurrent && 'CONCURRENTLY',
    `"${name}" ON "${table}" (${columns.map((column) => `"${column}"`).join(', ')})`,
    whereNull !== undefined && `WHERE "${whereNull}" IS NULL`,
  ];
  return parts.filter(Boolean).join(' ');
}

export function columnSql(dialect: Dialect, name: string, definition: ColumnDefinition): string {
  const { autoIncrement } = dialect.schema;
  const defaultLiteral = defaultSql(dialect, definition);
  const parts = [
    dialect.quote(name),
    typeSql(dialect, definition),
    !definition.nullable && 'NOT NULL',
    defaultLiteral !== undefined && `DEFAULT ${defaultLiteral}`,
    definition.generated && autoIncrement.column,
    definition.references && !dialect.schema.dropForeignKey && inlineKeySql(dialect, definition),
  ];
  return parts.filter(Boolean).join(' ');
}

export function createTableSql(
  dialect: Dialect,
  table: string,
  columns: ReadonlyMap<string, ColumnDefinition>,
): string {
  const { autoIncrement, tableOptions = '' } = dialect.schema;
  const keys = [...columns]
    .filter(([, { primary }]) => primary)
    .map(([name, { generated }]) =>
      [dialect.quote(name), generated && autoIncrement.key].filter(Boolean).join(' '),
    );
  const lines = [...columns].map(([name, definition]) => columnSql(dialect, name, definition));
  if (keys.length > 0) lines.push(`PRIMARY KEY (${keys.join(', ')})`);
  return `CREATE TABLE ${dialect.quote(table)} (${lines.join(', ')}) ${tableOptions}`;
}
