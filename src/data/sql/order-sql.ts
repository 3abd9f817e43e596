import type { Dialect } from '../dialect.js';
import { invalidQuery } from '../errors.js';
import type { Column } from '../tables/column.js';
import { isJsonKind } from '../tables/stored-value.js';
import type { Table } from '../tables/table.js';
import { columnFor } from './where-sql.js';

export interface SortColumn {
  readonly column: Column;
  readonly descending: boolean;
}

/**
 * Returns the sort keys. They end in the id, so that the order is total and pages never overlap.
 */
export function sortColumns(table: Table, sort: string | readonly string[] = []): SortColumn[] {
  const keys = [sort].flat().map((key) => {
    const column = columnFor(table, key.replace(/^-/, ''));
    if (!isJsonKind(column.spec)) return { column, descending: key.startsWith('-') };
    throw invalidQuery(
      `${table.model.name}.${column.property.name} is stored as JSON, which cannot be sorted.`,
      'Sort by another field.',
    );
  });
  const idIndex = keys.findIndex(({ column }) => column === table.id);
  return idIndex >= 0
    ? keys.slice(0, idIndex + 1)
    : [...keys, { column: table.id, descending: false }];
}

/** Writes the ORDER BY clause. Null sorts after every value, on every database. */
export function orderSql(
  table: Table,
  keys: readonly SortColumn[],
  { sortsNullLast }: Dialect,
): string {
  const terms = keys.map(({ column, descending }) => {
    const { order, sortKey } = column.type;
    const sql = `${table.sql}.${column.sql}`;
    const direction = descending ? 'DESC' : 'ASC';
    const values = order?.(sql, descending) ?? `${sortKey?.(sql) ?? sql} ${direction}`;
    return column.nullable && !sortsNullLast ? `(${sql} IS NULL) ${direction}, ${values}` : values;
  });
  return `ORDER BY ${terms.join(', ')}`;
}
