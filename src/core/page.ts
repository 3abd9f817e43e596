import { TenonError } from './tenon-error.js';

/** The ways a list can be paged. */
export type PaginationStyle = 'page' | 'offset' | 'cursor' | 'items';

interface Requests {
  page: { readonly page?: number; readonly pageSize?: number; readonly count?: boolean };
  offset: { readonly limit?: number; readonly offset?: number; readonly count?: boolean };
  cursor: { readonly limit?: number; readonly cursor?: string };
  items: { readonly page?: number; readonly size?: number };
}

interface WithMeta<T, Meta> {
  readonly data: T[];
  readonly meta: Readonly<Meta>;
}

interface Pages<T> {
  page: WithMeta<T, { page: number; page_size: number; count: number | null }>;
  offset: WithMeta<T, { limit: number; offset: number; count: number | null }>;
  cursor: WithMeta<T, { limit: number; next_cursor: string | null; has_next: boolean }>;
  items: {
    readonly items: T[];
    readonly total: number;
    readonly page: number;
    readonly size: number;
  };
}

/** Which page of a list is wanted. Pages count from 1, and `count` is true by default. */
export type PageRequest<Style extends PaginationStyle = 'page'> = {
  readonly paginate?: Style;
} & Requests[Style];

/** One page of a list, in the form it has on the wire. */
export type Page<T, Style extends PaginationStyle = 'page'> = Pages<T>[Style];

interface Fetched<T> {
  readonly items: readonly T[];
  readonly total?: number | null;
  readonly next?: string | null;
}

export type AnyPageRequest = { readonly paginate?: PaginationStyle } & Requests['page'] &
  Requests['offset'] &
  Requests['cursor'] &
  Requests['items'];

export const PAGE_REQUEST_KEYS = [
  'paginate',
  'page',
  'pageSize',
  'size',
  'limit',
  'offset',
  'cursor',
  'count',
];
export const DEFAULT_PAGE_SIZES = { page: 10, offset: 10, cursor: 10, items: 20 } as const;

/** The rows that a page request of any style asks for. */
export interface PageWindow {
  readonly style: PaginationStyle;
  readonly limit: number;
  readonly offset: number;
  readonly counts: boolean;
  readonly cursor: string | undefined;
}

export function wholeNumber(name: string, value: number, min: number): number {
  if (Number.isSafeInteger(value) && value >= min) return value;
  throw new TenonError(
    'TENON_INVALID_QUERY',
    `"${name}" is ${value}.`,
    `Pass a whole number, ${min} or more.`,
  );
}

/** The key that holds the page size in each style. */
const SIZE_KEYS = { page: 'pageSize', offset: 'limit', cursor: 'limit', items: 'size' } as const;

export function windowOf(request: AnyPageRequest): PageWindow {
  const { page = 1, offset = 0, count = true, cursor } = request;
  const style = request.paginate ?? 'page';
  const sizeKey = SIZE_KEYS[style];
  const misplacedKey = (['pageSize', 'limit', 'size', 'offset', 'cursor'] as const).find(
    (key) => request[key] !== undefined && key !== sizeKey && key !== style,
  );
  if (misplacedKey) {
    throw new TenonError(
      'TENON_INVALID_QUERY',
      `"${misplacedKey}" does not go with paginate: '${style}'.`,
      'Name the style that it belongs to in "paginate".',
    );
  }
  const limit = wholeNumber(sizeKey, request[sizeKey] ?? DEFAULT_PAGE_SIZES[style], 1);
  return {
    style,
    limit,
    offset:
      style === 'offset'
        ? wholeNumber('offset', offset, 0)
        : (wholeNumber('page', page, 1) - 1) * limit,
    counts: style === 'items' || (style !== 'cursor' && count),
    cursor: cursor === '' ? undefined : cursor,
  };
}

export function countedPage<T>(
  { style, limit, offset }: PageWindow,
  data: T[],
  count: number | null,
): Page<T, PaginationStyle> {
  if (style === 'offset') return { data, meta: { limit, offset, count } };
  const page = offset / limit + 1;
  return style === 'items'
    ? { items: data, total: count ?? 0, page, size: limit }
    : { data, meta: { page, page_size: limit, count } };
}

/**
 * Builds a page from a source other than a repository, such as a search index. `fetch` returns the
 * items, with `total` for a counted page or `next` for a cursor.
 *
 * @example
 * return pageOf(paging, ({ limit, offset }) => this.index.search(text, limit, offset)); // { items, total }
 */
export async function pageOf<T, Style extends PaginationStyle = 'page'>(
  request: PageRequest<Style>,
  fetch: (wanted: {
    readonly limit: number;
    readonly offset: number;
    readonly cursor: string | undefined;
  }) => Fetched<T> | Promise<Fetched<T>>,
): Promise<Page<T, Style>> {
  const window = windowOf(request);
  const { style, limit, offset, cursor, counts } = window;
  const { items, total = null, next } = await fetch({ limit, offset, cursor });
  if (style === 'items' && total === null) {
    throw new TenonError(
      'TENON_INVALID_OUTPUT',
      "A page with paginate: 'items' has no total.",
      'Give one, or choose another style.',
    );
  }
  const page =
    style === 'cursor'
      ? cursorPage(window, [...items], next ?? undefined)
      : countedPage(window, [...items], counts ? total : null);
  return page as Page<T, Style>;
}

export function cursorPage<T>(
  { limit }: PageWindow,
  data: T[],
  next: string | undefined,
): Page<T, 'cursor'> {
  return { data, meta: { limit, next_cursor: next ?? null, has_next: next !== undefined } };
}
