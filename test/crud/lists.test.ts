import { createHash } from 'node:crypto';
import { Validator } from '@seriousme/openapi-schema-validator';
import {
  Field,
  InjectRepository,
  Listing,
  Model,
  Paging,
  Query,
  Repository,
  Resource,
  Route,
  type ListSelection,
  type PageRequest,
} from 'tenonjs';
import { bootError, inMemory, serve } from '../support/apps.js';
import { onEachDatabase, statementLog } from '../support/databases.js';
import { Author, Book, fillLibrary } from '../support/library.js';

@Resource('/books', {
  model: Book,
  crud: { paginate: 'cursor', bulk: true, profiles: { full: ['author', 'tags'] } },
})
class Books {}

@Resource('/authors', {
  model: Author,
  crud: {
    paginate: 'cursor',
    filter: ['name', 'books.year'],
    sort: ['name'],
    defaultSort: ['-name'],
    profiles: { default: ['books'] },
  },
})
class Authors {}

@Resource('/by')
class ByAuthor {
  constructor(@InjectRepository(Book) private readonly books: Repository<Book>) {}
  @Route.get('/', { returns: [Book], paginate: 'offset' })
  list(
    @Query('who') name: string,
    @Listing(Book) asked: ListSelection<Book>,
    @Paging() paging: PageRequest<'offset'>,
  ) {
    return this.books.page({ ...asked, ...paging, where: { ...asked.where, author: { name } } });
  }
}

/** Every item of a cursor list, by one property. */
async function walk(get: any, path: string, key: string) {
  const values = [];
  for (let cursor = ''; cursor !== null && values.length < 50;) {
    const { data, meta } = (await get(`${path}&cursor=${cursor}`)).body;
    values.push(...data.map((row: any) => row[key]));
    cursor = meta.next_cursor;
  }
  return values;
}

onEachDatabase(({ open, kind }) => {
  const library = async () => {
    const server = await open({ components: [Books, Authors, ByAuthor] });
    await fillLibrary(server.rowsOf);
    return {
      ...server,
      titles: async (query: string) =>
        (await server.get(query)).body.data.map(({ title }: any) => title).join(),
    };
  };

  test('filters and sorts by the grammar, on routes of your own too', async () => {
    const { titles } = await library();
    expect(await titles('/books?year__gte=2002&sort=-year')).toBe('a2,b1');
    expect(await titles('/books?title__in=a1,b1&year__is_null=false')).toBe('a1,b1');
    expect(await titles('/books?author__name=a&tags__label__ilike=R%25&sort=authorId,-title')).toBe(
      'a2,a1',
    );
    expect(await titles("/books?title=a1'%20OR%201=1--")).toBe('');
    expect(await titles('/by?who=a&year__ne=2001&limit=1&offset=1')).toBe('a3');
  });

  test('refuses what is unknown, hidden, not allowed or too large', async () => {
    const { get } = await library();
    const books = [
      'titel=a',
      'year__like=1',
      'year__between=1',
      'year=x',
      'title__gt=%00',
      'author__password__like=s%25',
      'sort=nope',
      'sort=id,-id',
      'profile=constructor',
      'page=2',
      'limit=101',
      '__proto__=1',
      `id__in=${'1,'.repeat(1000)}1`,
      `title__like=${'a'.repeat(1001)}`,
    ];
    for (const path of [
      ...books.map((query) => `/books?${query}`),
      '/authors?password=secret',
      '/authors?sort=password',
      '/authors?sort=id',
      '/authors?books__title=a1',
    ]) {
      expect({ path, status: (await get(path)).status }).toEqual({ path, status: 400 });
    }
    expect((await get('/books?titel=a&limit=0')).body.errors).toMatchObject([
      { field: 'titel', message: expect.stringContaining('Did you mean "title"?') },
      { field: 'limit' },
    ]);
  });

  test('a profile loads relations with a fixed number of queries, and hides their secrets', async () => {
    const { get, app, patch, rowsOf } = await library();
    const { statements, record } = statementLog();
    record(app);
    const { body, text } = await get('/books?profile=full');
    expect(body.data.map(({ author, tags }: any) => author.name + tags.length)).toEqual([
      'a2',
      'a1',
      'a0',
      'b0',
    ]);
    expect(statements).toHaveLength(4);
    expect(text).not.toContain('secret');
    expect((await get('/books/1')).body).not.toHaveProperty('author');
    const { etag } = (await get('/books/1?profile=full')).headers;
    await rowsOf(Author).update(1, { name: 'renamed' });
    expect((await get('/books/1?profile=full', { 'if-none-match': etag })).body.author.name).toBe(
      'renamed',
    );
    expect((await patch('/books/1', { year: 1 }, { 'if-match': etag })).status).toBe(200);
    expect((await patch('/authors/2', {})).body.books).toHaveLength(1);
  });

  test('a cursor walk over ties, nulls, sub-millisecond times and a to-many filter gives every row once', async () => {
    const { get, sql } = await library();
    for (const [id, micros] of [
      [1, 300],
      [2, 100],
      [3, 300],
      [4, 200],
    ]) {
      await sql(
        `UPDATE books SET "createdAt" = '2026-03-01 00:00:00.000${micros}${kind === 'postgres' ? 'Z' : ''}' WHERE id = ${id}`,
      );
    }
    expect(await walk(get, '/books?limit=1&sort=createdAt', 'id')).toEqual([2, 4, 1, 3]);
    expect(await walk(get, '/books?limit=1&sort=-createdAt,-year', 'id')).toEqual([3, 1, 4, 2]);
    expect(await walk(get, '/authors?limit=1&books__year__gt=2000', 'name')).toEqual(['b', 'a']);
  });

  test('a cursor is tied to its list and sort, and a damaged or forged one is a 400', async () => {
    const { get } = await library();
    const cursor = (await get('/books?limit=1&sort=createdAt')).body.meta.next_cursor;
    const forge = (position: unknown) => {
      const encoded = Buffer.from(JSON.stringify(position)).toString('base64url');
      return `1.${createHash('sha256').update(`books createdAt,id\n${encoded}`).digest('hex').slice(0, 8)}.${encoded}`;
    };
    expect(
      (await get(`/books?sort=createdAt&cursor=${forge(['2000-01-01 00:00:00', 1])}`)).body.data,
    ).toHaveLength(4);
    const forged = [
      ['2026-02-30 00:00:00', 1],
      ["'; --", 1],
      [null, 1],
      ['2000-01-01 00:00:00', {}],
      [],
      [99],
      {},
    ].map(forge);
    for (const path of [
      `/books?sort=-createdAt&cursor=${cursor}`,
      `/authors?cursor=${cursor}`,
      ...['x', cursor.slice(0, -2), `2${cursor.slice(1)}`, ...forged].map(
        (bad) => `/books?sort=createdAt&cursor=${bad}`,
      ),
    ]) {
      expect({ path, code: (await get(path)).body.code }).toEqual({ path, code: 'INVALID_CURSOR' });
    }
  });

  test('a walk sorted by very long text still ends', async () => {
    @Model({ table: 'essays' })
    class Essay {
      @Field.id() id!: number;
      @Field.string() text!: string;
    }
    @Resource('/', { model: Essay, crud: { paginate: 'cursor' } })
    class Essays {}
    const { get, rowsOf } = await open({ components: [Essays] });
    await rowsOf(Essay).createMany(
      ['c', 'a', 'b', 'a'].map((end) => ({ text: 'é'.repeat(20_000) + end })),
    );
    expect((await walk(get, '/?limit=1&sort=text', 'id')).sort()).toEqual([1, 2, 3, 4]);
  });

  test('the grammar, the paging and the relations are in valid OpenAPI', async () => {
    const document = (await library()).app.openapi();
    expect(await new Validator().validate(document)).toEqual({ valid: true });
    const names = (document.paths['/authors'].get.parameters as any[]).map(({ name }) => name);
    expect(names.filter((name) => !/__(gte?|lte?)$/.test(name))).toEqual([
      'limit',
      'cursor',
      'sort',
      'name',
      'name__ne',
      'name__in',
      'name__like',
      'name__ilike',
      'books__year',
      'books__year__ne',
      'books__year__in',
      'books__year__is_null',
    ]);
    expect(Object.keys(document.components.schemas)).toEqual(
      expect.arrayContaining(['BookCursorPage', 'BookOffsetPage', 'Tag']),
    );
  });
});

test('paginate works on a handler that returns a plain array', async () => {
  const routes = (['page', 'offset', 'cursor', 'items'] as const).map((paginate) =>
    Route.get(`/${paginate}`, { paginate }, () => [1, 2, 3, 4, 5].map((n) => ({ n }))),
  );
  const { get } = await serve({ routes, limits: { pageSize: 30 } });
  const data = [{ n: 3 }, { n: 4 }];
  expect((await get('/page?page=2&page_size=2&count=false')).body).toEqual({
    data,
    meta: { page: 2, page_size: 2, count: null },
  });
  expect((await get('/offset?offset=2&limit=2')).body).toEqual({
    data,
    meta: { limit: 2, offset: 2, count: 5 },
  });
  expect((await get('/items?page=2&size=2')).body).toEqual({
    items: data,
    total: 5,
    page: 2,
    size: 2,
  });
  expect(await walk(get, '/cursor?limit=2', 'n')).toEqual([1, 2, 3, 4, 5]);
  expect((await get('/items')).body.size).toBe(20);
  expect((await get('/items?size=31')).status).toBe(400);
  expect((await get('/cursor?cursor=x')).status).toBe(400);
});

test.each(['filter', 'sort'])(
  '%s: false is a boot error, and does not open every field',
  async (option) => {
    @Model({ table: 'memos' })
    class Memo {
      @Field.id() id!: number;
    }
    @Resource('/memos', { model: Memo, crud: { [option]: false } })
    class Memos {}
    const { problems } = await bootError({ components: [Memos], database: inMemory });
    expect(problems).toMatchObject([
      {
        code: 'TENON_INVALID_CRUD',
        message: expect.stringMatching(`[Mm]emos.*"${option}" that is not a list`),
      },
    ]);
  },
);
