import { hasField, type ColumnType } from '../column-type.js';
import type { StoredColumn } from '../session.js';
import { convert } from './convert.js';
import type { Dialect } from './dialect.js';

/** Turns a value as a file has it into the value of the table's column. */
export function asTableValue(dialect: Dialect, sql: string, column: StoredColumn): string {
  const { name, type, storedType } = column;
  const hasSameType = dialect.cast('NULL', storedType) === dialect.cast('NULL', type);
  const hasRenamedField = hasField(
    storedType,
    (field) => (field.alias ?? field.name) !== field.name,
  );
  if (hasSameType && !hasRenamedField) return sql;
  return convert(sql, storedType, { name, type }, { dialect, owner: 'The table' });
}

/**
 * Returns SQL for the value that a partition's text stands for. The text of bytes is hexadecimal.
 */
export const partitionValue = (dialect: Dialect, textSql: string, type: ColumnType): string =>
  type.kind === 'binary' ? `unhex(${textSql})` : dialect.cast(textSql, type);
