import {
  countedPage,
  cursorPage,
  decodeCursor,
  DEFAULT_PAGE_SIZES,
  encodeCursor,
  invalidCursor,
  isRecord,
  MAX_CURSOR_LENGTH,
  TenonError,
  windowOf,
  type AnyPageRequest,
  type PaginationStyle,
} from '../../core/index.js';
import { markParameter } from '../../invoke/index.js';
import { objectSchema, type FieldSpec, type JsonSchema, type Writer } from '../../model/index.js';
import type { RequestContext } from '../context/request-context.js';

/** Describes the query parameters and the response body of one pagination style. */
export interface Paginator {
  /** The suffix that follows the item's name in the name of the OpenAPI component. */
  readonly suffix: string;
  readonly parameters: (maxSize: number) => Readonly<Record<string, FieldSpec>>;
  readonly schema: (items: JsonSchema) => JsonSchema;
}

const integer = (options: FieldSpec['options']): FieldSpec => ({ kind: 'integer', options });
const size = (style: PaginationStyle, max: number): FieldSpec =>
  integer({
    min: 1,
    max,
    default: Math.min(DEFAULT_PAGE_SIZES[style], max),
    description: 'Items per page.',
  });
const page = integer({ min: 1, max: 2 ** 31 - 1, default: 1, description: 'The page, from 1.' });
const offset = integer({ min: 0, default: 0, description: 'How many items to skip.' });
const count: FieldSpec = {
  kind: 'boolean',
  options: { default: true, description: 'Whether to count all the items.' },
};
const cursor: FieldSpec = {
  kind: 'string',
  options: {
    optional: true,
    maxLength: MAX_CURSOR_LENGTH,
    description: 'The `next_cursor` of the page before.',
  },
};

const INTEGER = { type: 'integer' };
const COUNT = { type: ['integer', 'null'] };
const withMeta = (meta: Record<string, JsonSchema>) => (data: JsonSchema) =>
  objectSchema({ data, meta: objectSchema(meta) });

export const PAGINATORS: Readonly<Record<PaginationStyle, Paginator>> = {
  page: {
    suffix: 'Page',
    parameters: (max) => ({ page, page_size: size('page', max), count }),
    schema: withMeta({ page: INTEGER, page_size: INTEGER, count: COUNT }),
  },
  offset: {
    suffix: 'OffsetPage',
    parameters: (max) => ({ limit: size('offset', max), offset, count }),
    schema: withMeta({ limit: INTEGER, offset: INTEGER, count: COUNT }),
  },
  cursor: {
    suffix: 'CursorPage',
    parameters: (max) => ({ limit: size('cursor', max), cursor }),
    schema: withMeta({
      limit: INTEGER,
      next_cursor: { type: ['string', 'null'] },
      has_next: { type: 'boolean' },
    }),
  },
  items: {
    suffix: 'ItemsPage',
    parameters: (max) => ({ page, size: size('items', max) }),
    schema: (items) => objectSchema({ items, total: INTEGER, page: INTEGER, size: INTEGER }),
  },
};

/** Builds a page request from the values of its query parameters. */
export function pageRequest(
  paginate: PaginationStyle,
  { page_size: pageSize, ...values }: Readonly<Record<string, unknown>>,
): AnyPageRequest {
  return { paginate, ...values, ...(pageSize !== undefined && { pageSize: pageSize as number }) };
}

/**
 * Injects the page that the client asked for, on a route with `paginate`. Pass it to
 * `repository.page`.
 *
 * @example
 * list(@Paging() paging: PageRequest) { return this.books.page({ ...paging, sort: 'title' }); }
 */
export function Paging(): ParameterDecorator {
  return markParameter({
    kind: 'context',
    needs: 'paginate',
    pick: (context: RequestContext) => context.paging,
  });
}

/** Pages a whole list in memory. It has no keys, so its cursor is a position. */
function pageInMemory(items: readonly unknown[], request: AnyPageRequest): unknown {
  const window = windowOf(request);
  const [start] =
    window.cursor === undefined ? [window.offset] : decodeCursor('array', window.cursor);
  if (typeof start !== 'number' || !Number.isSafeInteger(start) || start < 0) throw invalidCursor();
  const end = start + window.limit;
  const data = items.slice(start, end);
  if (window.style !== 'cursor') {
    return countedPage(window, data, window.counts ? items.length : null);
  }
  return cursorPage(window, data, end < items.length ? encodeCursor('array', [end]) : undefined);
}

/** A page of each style is recognised by this key in its `meta`. */
const META_KEY_OF_STYLE = { page: 'page_size', offset: 'offset', cursor: 'has_next' };

/** Writes a paged route's result, which is a page or a whole list. */
export function writePage(writeItems: Writer, result: unknown, request: AnyPageRequest): unknown {
  const { paginate: style = 'page' } = request;
  const paged = Array.isArray(result) ? pageInMemory(result, request) : result;
  const { data, meta, items, total, page, size } = (paged ?? {}) as Record<string, unknown>;
  if (style === 'items' && items) return { items: writeItems(items, 0), total, page, size };
  if (style !== 'items' && data && isRecord(meta) && META_KEY_OF_STYLE[style] in meta) {
    return { data: writeItems(data, 0), meta };
  }
  const fix =
    'Return an array, or the result of repository.page() for the request that @Paging() gives.';
  throw new TenonError(
    'TENON_INVALID_OUTPUT',
    `A route with paginate: '${style}' returned no list in that style.`,
    fix,
  );
}
