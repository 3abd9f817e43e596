// A value reads back as it was stored, whatever made it and however old the row is.
import { Body, Field, Live, Model, repositoryOf, Resource, Route } from 'tenonjs';
import { DataSource } from 'typeorm';
import * as v from 'valibot';
import { z } from 'zod';
import { deferred, inMemory, serve } from '../support/apps.js';
import { administer, onEachDatabase } from '../support/databases.js';
import { notes } from '../support/migrations.js';

const crudOf = (model: any) => {
  @Resource('/notes', { model, crud: true })
  class Notes {}
  return Notes;
};

const Meta = z.object({
  price: z.number().transform((n) => n * 100),
  at: z.coerce.date(),
  tags: z
    .string()
    .transform((text) => text.split(','))
    .optional(),
});

onEachDatabase(({ open }) => {
  test('a Standard Schema transforms a stored value once, at any depth, and its dates are dates', async () => {
    const cents = z.number().transform((n) => n * 100);
    @Model()
    class Inner {
      @Field.object(cents) cents!: number;
    }
    const Note = notes({
      meta: Field.object(Meta),
      inner: Field.array(Inner),
      bare: Field.object(
        v.object({
          n: v.pipe(
            v.number(),
            v.transform((n) => n + 1),
          ),
        }),
      ),
    });
    const { post, get, rowsOf } = await open({ components: [crudOf(Note)] });
    const at = '2026-01-01T00:00:00.000Z';
    for (const more of [{}, { tags: 'a,b' }]) {
      await post('/notes', {
        meta: { price: 5, at, ...more },
        inner: [{ cents: 2 }],
        bare: { n: 1 },
      });
    }
    const rest = { inner: [{ cents: 200 }], bare: { n: 2 } };
    expect((await get('/notes')).body.data).toEqual([
      { id: 1, meta: { price: 500, at }, ...rest },
      { id: 2, meta: { price: 500, at, tags: ['a', 'b'] }, ...rest },
    ]);
    expect((await rowsOf(Note).list()).map(({ meta }: any) => meta.at)).toEqual([
      new Date(at),
      new Date(at),
    ]);

    // What code has stored beside the declared keys still does not leave.
    for (const id of [1, 2]) {
      const { meta } = await rowsOf(Note).get(id);
      await rowsOf(Note).update(id, { meta: { ...meta, secret: 1 }, bare: { n: 2, secret: 1 } });
    }
    expect((await get('/notes')).text).not.toContain('secret');
  });

  test('a row from before a nested field with a default has that default', async () => {
    @Model()
    class Prefs {
      @Field.string() lang!: string;
      @Field.boolean({ default: true }) mails!: boolean;
    }
    const Old = notes({ a: Field.json(), b: Field.json(), c: Field.json() });
    const { rowsOf, database } = await open({ components: [Old] });
    await rowsOf(Old).create({ a: { lang: 'en' }, b: [{ lang: 'en' }], c: { lang: 'en' } });
    const New = notes({
      a: Field.object(() => Prefs),
      b: Field.array(Prefs),
      c: Field.object(z.object({ lang: z.string(), mails: z.boolean().default(true) })),
    });
    const prefs = { lang: 'en', mails: true };
    expect(await (await open({ components: [New], database })).rowsOf(New).get(1)).toEqual({
      id: 1,
      a: prefs,
      b: [prefs],
      c: prefs,
    });
  });

  test('a number that a JSON field cannot keep is refused, from a client and from code', async () => {
    const Note = notes({ data: Field.json(), ratio: Field.number({ optional: true }) });
    const { send, rowsOf } = await open({ components: [crudOf(Note)] });
    const post = (members: string) =>
      send('/notes', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: `{${members}}`,
      });
    const inexact = [
      '9007199254740993',
      '-1e400',
      '1e-400',
      '0.1234567890123456789012',
      '1152921504606846976',
    ];
    for (const number of inexact) {
      const { faults } = await post(`"data":{"n":[${number}]}`);
      expect({ number, faults }).toEqual({ number, faults: ['data:precision'] });
    }
    for (const number of [
      '9007199254740992',
      '1e21',
      '0.10000000000000001',
      '1.50000000000000000000',
      '"9007199254740993"',
    ]) {
      expect((await post(`"data":${number}`)).body.data).toBe(JSON.parse(number));
    }
    expect((await post('"data":1,"ratio":0.1234567890123456789012,"unknown":1e400')).status).toBe(
      201,
    );
    for (const data of [{ n: NaN }, [Infinity], new Map([[1, 2]]), { n: 1n }]) {
      await expect(rowsOf(Note).create({ data })).rejects.toMatchObject({ status: 422 });
    }
  });

  test.each([
    [['σεισμος', 'ΣΕΙΣΜΟΣ', 'σεισμοσ']],
    [['5µm', '5ΜM', '5μm']],
    [['ǆ k', 'ǅ K', 'Ǆ \u212a']],
    [['straße', 'STRAẞE']],
  ])('ilike finds each of %s by any other', async (forms) => {
    const Note = notes({ text: Field.string() });
    const rows = (await open({ components: [Note] })).rowsOf(Note);
    await rows.createMany([...forms, 'other'].map((text) => ({ text })));
    for (const ilike of forms) {
      expect(
        (await rows.list({ where: { text: { ilike } } })).map(({ text }: any) => text),
      ).toEqual(forms);
    }
  });

  test('what raw SQL gives goes out as its declared type', async () => {
    const Note = notes({ flag: Field.boolean(), size: Field.integer() });
    const returns = {
      total: Field.integer(),
      sum: Field.number(),
      flag: Field.boolean(),
      id: Field.string(),
    };
    const stats = Route.get(
      '/stats',
      { returns, inject: { source: DataSource } },
      async ({ source }) =>
        (
          await source.query(
            'SELECT COUNT(*) AS total, SUM(size) AS sum, flag, MAX(id) AS id FROM notes GROUP BY flag',
          )
        )[0],
    );
    const { get, rowsOf } = await open({ components: [Note], routes: [stats] });
    await rowsOf(Note).create({ flag: true, size: 3 });
    expect((await get('/stats')).body).toEqual({ total: 1, sum: 3, flag: true, id: '1' });
  });

  test('a live value keeps nothing that it has read of an uncommitted write', async () => {
    const Note = notes({ text: Field.string() });
    const { rowsOf, work } = await open({ components: [Note] });
    const rows = rowsOf(Note);
    await rows.create({ text: 'committed' });
    let fetches = 0;
    const texts = Live.keyed(async (id: number) => (fetches++, (await rows.get(id)).text));
    const reading = deferred();
    const outside = reading.promise.then(() => texts.get(1));
    const rolledBack = work.run(async () => {
      await rows.update(1, { text: 'uncommitted' });
      const inside = texts.get(1);
      reading.resolve();
      throw new Error(await inside);
    });
    await expect(rolledBack).rejects.toThrow('uncommitted');
    expect(await outside).toBe('committed');
    expect(await texts.get(1)).toBe('committed');
    expect(fetches).toBe(2);
  });
});

onEachDatabase(
  ({ open, freshUrl }) => {
    test('doubles are exact, and a stream ends, where extra_float_digits is 0', async () => {
      const url = await freshUrl();
      await administer(
        url,
        `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET extra_float_digits = 0`,
      );
      const Note = notes({ value: Field.number() });
      const { rowsOf, sql } = await open({ components: [Note], database: { url } });
      await rowsOf(Note).createMany(Array(6).fill({ value: 1 / 3 }));
      const values = [];
      for await (const { value } of rowsOf(Note).stream({ sort: 'value', batchSize: 2 })) {
        values.push(value);
      }
      expect(values).toEqual(Array(6).fill(1 / 3));
      expect((await sql('SELECT value FROM notes'))[0].value).toBe(1 / 3);
    });
  },
  ['postgres'],
);

test('a body that a schema has transformed is not transformed again on its way out', async () => {
  @Resource('/echo')
  class Echo {
    @Route.post('/', { returns: Meta }) echo(@Body(Meta) meta: object) {
      return meta;
    }
  }
  const { post } = await serve({ components: [Echo] });
  expect((await post('/echo', { price: 5, at: 0, tags: 'a' })).body).toMatchObject({
    price: 500,
    tags: ['a'],
  });
});

test('a body that a handler has changed is still cut down and checked by its schema', async () => {
  const User = z.object({ age: z.number() }).transform(({ age }) => ({ age: age + 1 }));
  const adding = (path: string, more: object) =>
    Route.post(path, { body: User, returns: User }, ({ body }) => Object.assign(body, more));
  const { post } = await serve({
    routes: [adding('/secret', { hash: 'secret' }), adding('/wrong', { age: 'hello' })],
  });
  expect((await post('/secret', { age: 1 })).body).toEqual({ age: 2 });
  expect((await post('/wrong', { age: 1 })).status).toBe(500);
});

test('a stored value of a transforming schema shows only its keys', async () => {
  const prefs = Field.object(z.object({ theme: z.string() }).transform((value) => value));
  const Note = notes({ prefs });
  @Resource('/notes', { model: Note, crud: true })
  class Notes {}
  const { app, get } = await serve({ components: [Notes], database: inMemory });
  await app.get(repositoryOf(Note)).create({ prefs: { theme: 'dark', key: 'secret' } });
  expect((await get('/notes/1')).body.prefs).toEqual({ theme: 'dark' });
});
