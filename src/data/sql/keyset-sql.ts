import type { Bind, Comparison } from '../dialect.js';
import { bindStored } from '../tables/column.js';
import type { Table } from '../tables/table.js';
import type { SortColumn } from './order-sql.js';

/**
 * Writes the condition for rows that sort after `position`, which has the stored value of each key.
 */
export function afterSql(
  table: Table,
  keys: readonly SortColumn[],
  position: readonly unknown[],
  bind: Bind,
): string {
  const [key, ...laterKeys] = keys;
  if (!key) return '1 = 0';
  const { column, descending } = key;
  const { compare, sortKey = (value: string) => value } = column.type;
  const [value = null, ...rest] = position;
  const sql = `${table.sql}.${column.sql}`;
  const tieBreakSql = (): string => afterSql(table, laterKeys, rest, bind);
  if (value === null) {
    return descending
      ? `(${sql} IS NOT NULL OR ${tieBreakSql()})`
      : `(${sql} IS NULL AND ${tieBreakSql()})`;
  }
  const compareSql = (operator: Comparison): string =>
    compare?.(sql, operator, value, bind) ??
    `${sortKey(sql)} ${operator} ${sortKey(bindStored(column, value, bind))}`;
  const atLeast = descending ? '<=' : '>=';
  const beyond = descending ? '<' : '>';
  // "a >= x AND (a > x OR ...)" lets an index on `a` find the start, which "a > x OR (a = x AND ...)" does not.
  const values =
    laterKeys.length === 0
      ? compareSql(beyond)
      : `${compareSql(atLeast)} AND (${compareSql(beyond)} OR ${tieBreakSql()})`;
  return column.nullable && !descending ? `(${sql} IS NULL OR ${values})` : `(${values})`;
}
