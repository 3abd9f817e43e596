import { DEFAULT_PAGE_SIZE, TenonError, type Page, type PageRequest } from '../core/index.js';
import { markParameter } from '../invoke/index.js';
import type { FieldSpec, JsonSchema, Writer } from '../model/index.js';
import type { RequestContext } from './request-context.js';

/** The ways a list can be paged. */
export type PaginationStyle = 'page';

/** One style's query parameters and response body. */
export interface Paginator {
  /** Follows the item's name in the OpenAPI component's. */
  readonly suffix: string;
  readonly parameters: (maxSize: number) => Readonly<Record<string, FieldSpec>>;
  readonly request: (values: Readonly<Record<string, unknown>>) => PageRequest;
  /** Pages a whole list in memory. */
  readonly slice: (items: readonly unknown[], request: PageRequest) => Page<unknown>;
  readonly schema: (items: JsonSchema) => JsonSchema;
}

const integer = (options: FieldSpec['options']): FieldSpec => ({ kind: 'integer', options });

export function objectSchema(properties: Record<string, JsonSchema>): JsonSchema {
  return { type: 'object', properties, required: Object.keys(properties) };
}

export const PAGINATORS: Readonly<Record<PaginationStyle, Paginator>> = {
  page: {
    suffix: 'Page',
    parameters: (max) => ({
      page: integer({ min: 1, max: 2 ** 31 - 1, default: 1, description: 'The page, from 1.' }),
      page_size: integer({
        min: 1,
        max,
        default: Math.min(DEFAULT_PAGE_SIZE, max),
        description: 'Items per page.',
      }),
      count: {
        kind: 'boolean',
        options: { default: true, description: 'Whether to count all the items.' },
      },
    }),
    request: ({ page, page_size, count }) => ({ page, pageSize: page_size, count }) as PageRequest,
    slice: (items, { page = 1, pageSize = DEFAULT_PAGE_SIZE, count }) => ({
      data: items.slice((page - 1) * pageSize, page * pageSize),
      meta: { page, page_size: pageSize, count: count ? items.length : null },
    }),
    schema: (data) =>
      objectSchema({
        data,
        meta: objectSchema({
          page: { type: 'integer' },
          page_size: { type: 'integer' },
          count: { type: ['integer', 'null'] },
        }),
      }),
  },
};

/**
 * The page that the client asked for, on a route with `paginate`. Hand it to `repository.page`.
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

/** Writes a paged route's result, which is a page or a whole list. */
export function writePage(
  paginator: Paginator,
  writeItems: Writer,
  result: unknown,
  request: PageRequest,
): unknown {
  const page = (Array.isArray(result) ? paginator.slice(result, request) : result) as
    Partial<Page<unknown>> | undefined;
  if (page?.data && page.meta) return { data: writeItems(page.data, 0), meta: page.meta };
  const fix = 'Return an array, or the result of repository.page().';
  throw new TenonError('TENON_INVALID_OUTPUT', 'A route with "paginate" returned no list.', fix);
}
