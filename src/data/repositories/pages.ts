import { isDeepStrictEqual } from 'node:util';
import {
  countedPage,
  cursorPage,
  decodeCursor,
  encodeCursor,
  invalidCursor,
  MAX_CURSOR_LENGTH,
  merged,
  wholeNumber,
  type Page,
  type PageWindow,
  type PaginationStyle,
} from '../../core/index.js';
import { invalidQuery } from '../errors.js';
import { afterSql } from '../sql/keyset-sql.js';
import { sortColumns, type SortColumn } from '../sql/order-sql.js';
import { operandOf } from '../sql/where-sql.js';
import type { Column } from '../tables/column.js';
import { isStorable } from '../tables/stored-value.js';
import { materialise } from './load.js';
import type { Query, Row } from './query.js';
import type { Restriction, TableStore } from './table-store.js';

const INSTANT = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,9})?Z?$/;

/**
 * Returns a row's sort keys as JSON values. An instant stays as it is stored, with the digits that
 * a Date would lose.
 */
function positionOf(keys: readonly SortColumn[], row: Row): unknown[] {
  return keys.map(
    ({ column: { name, spec, decode } }) =>
      (spec.kind === 'datetime' ? row[name] : decode(row[name])) ?? null,
  );
}

function storedKey(column: Column, value: unknown): unknown {
  const { type } = column.definition;
  // Any text has a place in the order, even a member that has since left its enum.
  if (type === 'string' && typeof value === 'string') return isStorable(value) ? value : undefined;
  if (type !== 'datetime') return operandOf(column, value);
  const isInstant =
    typeof value === 'string' &&
    INSTANT.test(value) &&
    operandOf(column, value.replace(/Z?$/, 'Z')) !== undefined;
  return isInstant ? value : undefined;
}

/** Checks a position, which may come from a client, and returns its stored values. */
function storedPosition(keys: readonly SortColumn[], position: readonly unknown[]): unknown[] {
  if (position.length !== keys.length) throw invalidCursor();
  return keys.map(({ column }, index) => {
    const value = position[index];
    if (value === null && column.nullable) return null;
    const stored = storedKey(column, value);
    if (stored === undefined) throw invalidCursor();
    return stored;
  });
}

function selectAfter(
  store: TableStore,
  query: Query,
  keys: readonly SortColumn[],
  position: readonly unknown[] | undefined,
  restriction?: Restriction,
): Promise<Row[]> {
  if (!position) return store.select(query, restriction);
  const stored = storedPosition(keys, position);
  return store.select(query, (bind) => {
    const prefix = restriction ? `${restriction(bind)} AND ` : '';
    return prefix + afterSql(store.table, keys, stored, bind);
  });
}

/**
 * Reads the rows after a cursor, as the driver gives them, and makes the cursor of the next page.
 */
export async function keysetRows(
  store: TableStore,
  query: Query,
  { limit, cursor }: PageWindow,
  restriction?: Restriction,
): Promise<[Row[], string | undefined]> {
  const { table } = store;
  const keys = sortColumns(table, query.sort);
  const signedNames = keys.map(({ column, descending }) => (descending ? '-' : '') + column.name);
  const order = `${table.name} ${signedNames.join()}`;
  let position = cursor === undefined ? undefined : decodeCursor(order, cursor);
  // Keys that were too long for a URL are looked up again by the row's id.
  if (position?.length === 1 && keys.length > 1) {
    const [id] = storedPosition(keys.slice(-1), position);
    const [anchor] = await store.select(
      { where: query.where, withDeleted: true },
      (bind) => `${table.sql}.${table.id.sql} = ${bind(id)}`,
    );
    if (!anchor) throw invalidCursor();
    position = positionOf(keys, anchor);
  }
  const rows = await selectAfter(
    store,
    merged(query, { limit: limit + 1, offset: 0 }),
    keys,
    position,
    restriction,
  );
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  if (!last) return [rows, undefined];
  const next = positionOf(keys, last);
  const fullCursor = encodeCursor(order, next);
  return [
    rows.slice(0, limit),
    fullCursor.length <= MAX_CURSOR_LENGTH ? fullCursor : encodeCursor(order, next.slice(-1)),
  ];
}

export async function readPage(
  store: TableStore,
  query: Query,
  window: PageWindow,
): Promise<Page<Row, PaginationStyle>> {
  if (window.style === 'cursor') {
    const [rows, next] = await keysetRows(store, query, window);
    return cursorPage(window, await materialise(store, rows, query), next);
  }
  const { limit, offset, counts } = window;
  const rows = await store.select(merged(query, { limit, offset }));
  // A page that is not full is the last, so its count needs no query.
  const isLast = rows.length < limit && (rows.length > 0 || offset === 0);
  let count: number | null = null;
  if (counts) count = isLast ? offset + rows.length : await store.count(query);
  return countedPage(window, await materialise(store, rows, query), count);
}

/** Reads in keyset batches, so it holds no connection or lock while the consumer works. */
export async function* streamRows(
  store: TableStore,
  query: Query,
  batchSize: number,
): AsyncGenerator<Row> {
  const keys = sortColumns(store.table, query.sort);
  const limit = wholeNumber('batchSize', batchSize, 1);
  let position: unknown[] | undefined;
  do {
    const rows = await selectAfter(store, { ...query, limit }, keys, position);
    const last = rows[limit - 1];
    const next = last && positionOf(keys, last);
    if (next && isDeepStrictEqual(next, position)) {
      throw invalidQuery(
        `A stream of ${store.table.model.name} does not advance, because a value that it is sorted by does not read back as it is stored.`,
        'Sort by another field.',
      );
    }
    position = next;
    yield* await materialise(store, rows, query);
  } while (position);
}
