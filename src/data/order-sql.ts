import { invalidQuery } from './errors.js';
import { isJsonKind } from './stored-value.js';
import type { Column, Table } from './table.js';
import { columnFor } from './where-sql.js';

export interface SortColumn {
  readonly column: Column;
  readonly descending: boolean;
}

/** The sort keys, ending in the id so that the order is total and pages never overlap. */
export function sortColumns(table: Table, sort: string | readonly string[] = []): SortColumn[] {
  const keys = [sort].flat().map((key) => {
    const column = columnFor(table, key.replace(/^-/, ''));
    if (!isJsonKind(column.spec)) return { column, descending: key.startsWith('-') };
    throw invalidQuery(
      `${table.model.name}.${column.property.name} is stored as JSON, which cannot be sorted.`,
      'Sort by another field.',
    );
  });
  return keys.some(({ column }) => column === table.id)
    ? keys
    : [...keys, { column: table.id, descending: false }];
}

/** Null sorts after every value, on every database. */
export function orderSql(table: Table, keys: readonly SortColumn[]): string {
  const terms = keys.map(({ column, descending }) => {
    const sql = `${table.sql}.${column.sql}`;
    const direction = descending ? 'DESC' : 'ASC';
    const values = column.type.order?.(sql, descending) ?? `${sql} ${direction}`;
    return column.nullable ? `(${sql} IS NULL) ${direction}, ${values}` : values;
  });
  return `ORDER BY ${terms.join(', ')}`;
}
