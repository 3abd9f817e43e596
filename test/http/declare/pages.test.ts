import { pageOf, Route } from 'tenonjs';
import { serve } from '../../support/apps.js';

test.each([
  ['page', 'page=2&page_size=2', { data: [2, 2], meta: { page: 2, page_size: 2, count: 9 } }],
  [
    'offset',
    'offset=3&count=false',
    { data: [10, 3], meta: { limit: 10, offset: 3, count: null } },
  ],
  ['items', 'page=3&size=4', { items: [4, 8], total: 9, page: 3, size: 4 }],
  ['cursor', 'cursor=a', { data: [10, 0], meta: { limit: 10, next_cursor: 'a+', has_next: true } }],
] as const)(
  'pageOf makes a page in the style %s from rows that are found elsewhere',
  async (paginate, query, expected) => {
    const route = Route.get('/', { paginate }, (_, { paging }) =>
      pageOf(paging, ({ limit, offset, cursor }) => ({
        items: [limit, offset],
        total: 9,
        next: `${cursor}+`,
      })),
    );
    expect((await (await serve({ routes: [route] })).get(`/?${query}`)).body).toEqual(expected);
  },
);

test('pageOf refuses the style items with no total', async () => {
  await expect(pageOf({ paginate: 'items' }, () => ({ items: [] }))).rejects.toThrow(
    'has no total',
  );
});

test('a paged route that returns no list is a 500 that says what to return', async () => {
  const { get, logs } = await serve({
    routes: [Route.get('/', { paginate: 'page' }, () => ({ rows: [] }))],
  });
  expect((await get('/')).status).toBe(500);
  expect(logs[0].err.message).toContain("paginate: 'page' returned no list in that style");
});
