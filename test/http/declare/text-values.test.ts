// Values as browsers and common clients put them into query strings, forms and files.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { IsEmail, IsOptional } from 'class-validator';
import { Field, Model, Reply, Route } from 'tenonjs';
import { z } from 'zod';
import { afterTest, serve, temporaryFolder } from '../../support/apps.js';
import { formOf } from '../../support/forms.js';
import { listen } from '../../support/streams.js';

@Model()
class Search {
  @Field.array(Field.integer(), { optional: true }) ids?: number[];
  @Field.json({ optional: true }) filter?: unknown;
  @Field.string({ optional: true, nullable: true }) text?: string | null;
  @Field.boolean({ optional: true }) news?: boolean;
  @Field.url({ optional: true }) site?: string;
  @IsOptional() @IsEmail() email?: string;
}

const ZodSearch = z
  .object({
    ids: z.array(z.int()),
    filter: z.json(),
    text: z.string().nullable(),
    news: z.boolean(),
    site: z.url(),
    email: z.email(),
  })
  .partial();

test('text is converted for the items of a list of unions, and beside a format', async () => {
  const query = z.object({
    codes: z.array(z.union([z.number(), z.string()])),
    id: z.union([z.uuid(), z.int()]),
  });
  const { get } = await serve({ routes: [Route.get('/', { query }, ({ query }) => query)] });
  expect((await get('/?codes=1&codes=x&id=42')).body).toEqual({ codes: [1, 'x'], id: 42 });
});

test.each([
  [
    'a checkbox before its hidden input',
    z.object({ a: z.boolean() }),
    'a=true&a=false',
    { a: true },
  ],
  [
    'a blank that it converts',
    z.object({ a: z.preprocess((text) => text || null, z.email().nullable()) }),
    'a=',
    { a: null },
  ],
  ['a blank that it refuses', z.object({ a: z.enum(['x']).optional() }), 'a=', {}],
  ['the brackets of a record', z.record(z.string(), z.string()), 'qty[17]=2', { 'qty[17]': '2' }],
])('a zod form reads %s', async (_, shape: any, text, wanted) => {
  const { send } = await serve({ routes: [Route.post('/', { body: shape }, ({ body }) => body)] });
  expect((await send('/', { method: 'POST', body: new URLSearchParams(text) })).body).toEqual(
    wanted,
  );
});

test('a zod union of numbers and text takes a number where it can, unless the text came as JSON', async () => {
  const query = z.object({ code: z.union([z.number(), z.string()]) });
  const { get } = await serve({ routes: [Route.get('/', { query }, ({ query }) => query)] });
  expect((await get('/?code=7')).body).toEqual({ code: 7 });
  expect((await get('/?code:json="7"')).body).toEqual({ code: '7' });
});

describe.each([
  ['a model', Search],
  ['a zod schema', ZodSearch],
])('%s', (_, shape: any) => {
  async function senders() {
    const { get, send } = await serve({
      routes: [
        Route.get('/', { query: shape }, ({ query }) => query),
        Route.post('/', { body: shape }, ({ body }) => body),
      ],
    });
    const multipart = (text: string) => {
      const body = new FormData();
      for (const [name, value] of new URLSearchParams(text)) body.append(name, value);
      return send('/', { method: 'POST', body });
    };
    const form = (text: string) => send('/', { method: 'POST', body: new URLSearchParams(text) });
    return { query: (text: string) => get(`/?${text}`), form, multipart };
  }

  test.each([
    ['ids[]=1&ids[]=2', { ids: [1, 2] }],
    ['ids[]=1', { ids: [1] }],
    ['ids[10]=3&ids[0]=1&ids[2]=2', { ids: [1, 2, 3] }],
    ['ids:json=[]&text:json=null&filter:json={"a":1}', { ids: [], text: null, filter: { a: 1 } }],
    ['text=%EF%BB%BFa%EF%BF%BD', { text: '\ufeffa\ufffd' }],
    ['other[a]=1&other[]=1', {}],
  ])('reads %s from a query and both kinds of form', async (text, wanted) => {
    for (const send of Object.values(await senders())) {
      expect((await send(text)).body).toEqual(wanted);
    }
  });

  test.each([
    ['filter[a]=1', 'filter'],
    ['ids[0][a]=1', 'ids'],
    ['ids:json=[', 'ids'],
    ['ids:json=[1]&ids=2', 'ids'],
    ['ids:json=[1]&ids:json=[2]', 'ids'],
    ['ids[0]=1&ids=2', 'ids'],
    ['filter:json=9007199254740993', 'filter'],
  ])('refuses %s, and does not drop it', async (text, field) => {
    for (const send of Object.values(await senders())) {
      expect((await send(text)).faults).toEqual([`${field}:format`]);
    }
  });

  test.each([
    ['news=false&news=true', { news: true }],
    ['news=false', { news: false }],
    ['site=&email=&news=&text=', { text: '' }],
  ])('reads the HTML form %s', async (text, wanted) => {
    const { form, multipart } = await senders();
    for (const send of [form, multipart]) expect((await send(text)).body).toEqual(wanted);
  });
});

test('a parameter whose own name has brackets keeps them', async () => {
  const query = { 'ids[]': Field.array(Field.integer()), 'page[size]': Field.integer() };
  const { get } = await serve({ routes: [Route.get('/', { query }, (input) => input.query)] });
  expect((await get('/?ids[]=1&page[size]=2')).body).toEqual({ 'ids[]': [1], 'page[size]': 2 });
});

test('text is converted for the literals, unions and named parts of a zod schema', async () => {
  const query = z
    .object({
      size: z.union([z.literal(10), z.literal(20)]),
      limit: z.union([z.literal('all'), z.int()]),
      sizes: z.array(z.literal([1, 2])),
      flag: z.boolean().nullable(),
      named: z.int().meta({ id: 'Named' }),
      range: z.object({ from: z.int() }),
    })
    .partial();
  const { get } = await serve({ routes: [Route.get('/', { query }, (input) => input.query)] });
  expect((await get('/?size=10&limit=5&sizes=2&flag=true&named=3&range={"from":1}')).body).toEqual({
    size: 10,
    limit: 5,
    sizes: [2],
    flag: true,
    named: 3,
    range: { from: 1 },
  });
  expect((await get('/?limit=all')).body).toEqual({ limit: 'all' });
  expect((await get('/?size=15')).status).toBe(400);
});

test('a file keeps the quotation marks in its name, and a list of files may be indexed', async () => {
  const body = { files: Field.array(Field.file()) };
  const { send } = await serve({
    routes: [Route.post('/', { body }, (input) => input.body.files.map(({ name }) => name))],
  });
  const form = formOf({
    'files[0]': new File(['x'], 'a "b".pdf'),
    'files[1]': new File(['\ufffd'], '100%.txt'),
  });
  expect((await send('/', { method: 'POST', body: form })).body).toEqual(['a "b".pdf', '100%.txt']);
});

test('a download keeps all of a name that has slashes, and a range is never compressed', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'a.txt'), 'abcdefghij'.repeat(1000));
  const { url, get } = await serve({
    routes: [
      Route.get('/file', () => Reply.file(folder, 'a.txt', { download: 'Invoice 12/2026.txt' })),
    ],
    static: { '/static': folder },
    compression: true,
  });
  expect((await get('/file')).headers).toMatchObject({
    'content-disposition': 'attachment; filename="Invoice 12_2026.txt"',
    'content-encoding': expect.any(String),
  });
  for (const path of ['/file', '/static/a.txt']) {
    const { status, ended } = await listen(url + path, {
      headers: { range: 'bytes=1000-3999', 'accept-encoding': 'gzip' },
    });
    expect(status).toBe(206);
    expect(await ended).toBe('abcdefghij'.repeat(300));
  }
});

describe('a result that cannot be its declared type', () => {
  const routes = [
    Route.get('/', { returns: { total: Field.integer() } }, () => ({ total: 'hello' })),
  ];
  const message = /\.total is declared as integer, but its value is of the type string/;

  test('is a 500 outside production', async () => {
    const { get, logs } = await serve({ routes });
    expect((await get('/')).status).toBe(500);
    expect(logs[0].err.message).toMatch(message);
  });

  test('is sent in production, with one warning', async () => {
    process.env.APPLICATION_ENVIRONMENT = 'production';
    afterTest(() => delete process.env.APPLICATION_ENVIRONMENT);
    const { get, logs } = await serve({ routes });
    await get('/');
    expect((await get('/')).body).toEqual({ total: 'hello' });
    expect(logs).toMatchObject([{ msg: expect.stringMatching(message) }]);
  });
});
