import { Field, Model, Resource, Route, type CrudOptions } from 'tenonjs';
import { bootError, inMemory } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'users' })
class User {
  @Field.id() id!: number;
  @Field.email({ unique: true }) email!: string;
  @Field.integer({ default: 3 }) level!: number;
  @Field.string({ optional: true }) theme = 'dark';
  @Field.string({ nullable: true, optional: true }) note?: string | null;
  @Field.string({ writeOnly: true, optional: true }) password?: string;
}

@Model({ table: 'drafts' })
class Draft {
  @Field.id('uuid') id!: string;
  @Field.string() text!: string;
  @Field.version() version!: number;
}

function resource(model: any, crud: CrudOptions | true = true) {
  @Resource('/rows', { model, crud })
  class Rows {}
  return { components: [Rows] };
}

const a = { email: 'a@example.com' };
const b = { email: 'b@example.com' };

onEachDatabase(({ open }) => {
  test('creates, lists, gets, replaces and deletes', async () => {
    const { post, get, put, del, rowsOf, send } = await open({ ...resource(User), prefix: '/v1' });
    const user = { id: 1, ...a, level: 9, theme: 'dark', note: 'n' };
    expect(await post('/v1/rows', { ...user, id: 7, password: 'p' })).toMatchObject({
      status: 201,
      headers: { location: '/v1/rows/1' },
    });
    expect((await get('/v1/rows/1')).body).toEqual(user);
    expect((await get('/v1/rows')).body).toEqual({
      data: [user],
      meta: { page: 1, page_size: 10, count: 1 },
    });
    expect((await put('/v1/rows/1', b)).body).toEqual({
      id: 1,
      ...b,
      level: 3,
      theme: 'dark',
      note: null,
    });
    expect((await rowsOf(User).get(1)).password).toBe('p');
    const statuses = [
      await del('/v1/rows/1'),
      await get('/v1/rows/1'),
      await put('/v1/rows/1', b),
      await del('/v1/rows/1'),
      await get('/v1/rows/x'),
      await send('/v1/rows', { method: 'DELETE' }),
    ];
    expect(statuses.map(({ status }) => status)).toEqual([204, 404, 404, 404, 400, 405]);
  });

  test('a PATCH keeps what is absent, clears what is nullable, and applies no default or class field', async () => {
    const { post, patch } = await open(resource(User));
    await post('/rows', { ...a, level: 9, theme: 'light', note: 'n' });
    expect((await patch('/rows/1', b)).body).toEqual({
      id: 1,
      ...b,
      level: 9,
      theme: 'light',
      note: 'n',
    });
    expect((await patch('/rows/1', { note: null })).body.note).toBeNull();
    expect(await patch('/rows/1', { level: null, theme: null })).toMatchObject({
      status: 422,
      faults: ['level:null', 'theme:null'],
    });
  });

  test('one email registered twice, even at once, is a 409 that names the field and has no SQL', async () => {
    const { post } = await open(resource(User));
    const [first, second] = (await Promise.all([post('/rows', a), post('/rows', a)])).sort(
      (x, y) => x.status - y.status,
    );
    expect(first.status).toBe(201);
    expect(second).toMatchObject({
      status: 409,
      faults: ['email:unique'],
      body: { code: 'ALREADY_EXISTS' },
    });
    expect(second.text).not.toMatch(/insert|constraint|duplicate|users|uq_/i);
  });

  test('the second client to update one version gets 409, or 412 with If-Match', async () => {
    const { post, put, patch, del } = await open(resource(Draft));
    const { location, etag } = (await post('/rows', { text: 'a', version: 9 })).headers;
    const statuses = async (replies: Promise<any>[]) =>
      (await Promise.all(replies)).map(({ status }) => status).sort();
    expect(
      await statuses(['b', 'c'].map((text) => patch(location, { text }, { 'if-match': etag }))),
    ).toEqual([200, 412]);
    expect(await statuses(['d', 'e'].map((text) => put(location, { text, version: 2 })))).toEqual([
      200, 409,
    ]);
    expect((await del(location, { 'if-match': etag })).status).toBe(412);
    expect((await del(location, { 'if-match': '"x", "3"' })).status).toBe(204);
  });

  test('a model with no version has ETags too', async () => {
    const { post, get, patch } = await open(resource(User));
    const { etag } = (await post('/rows', a)).headers;
    expect(await get('/rows/1', { 'if-none-match': `W/${etag}` })).toMatchObject({
      status: 304,
      text: '',
      headers: { etag },
    });
    const replies = await Promise.all(
      [1, 2, 4, 5].map((level) => patch('/rows/1', { level }, { 'if-match': etag })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
    expect(await get('/rows/1', { 'if-none-match': etag })).toMatchObject({
      status: 200,
      headers: { etag: replies.find(({ status }) => status === 200)!.headers.etag },
    });
    expect((await patch('/rows/1', {}, { 'if-none-match': '*' })).status).toBe(412);
    expect((await patch('/rows/1', {}, { 'if-match': '*' })).status).toBe(200);
  });

  describe('Idempotency-Key', () => {
    const key = { 'idempotency-key': 'k1' };

    test('repeats, also concurrent ones and after a restart, get the first answer and write once', async () => {
      const { post, rowsOf, database } = await open(resource(Draft));
      const replies = await Promise.all(
        [1, 2, 3, 4, 5].map(() => post('/rows', { text: 'a' }, key)),
      );
      replies.push(
        await (await open({ ...resource(Draft), database })).post('/rows', { text: 'a' }, key),
      );
      expect(
        new Set(
          replies.map(({ status, text, headers }) =>
            [status, text, headers.location, headers.etag].join(),
          ),
        ),
      ).toHaveProperty('size', 1);
      expect(replies[0].status).toBe(201);
      expect(replies.filter(({ headers }) => headers['idempotent-replayed'])).toHaveLength(5);
      expect(await rowsOf(Draft).count()).toBe(1);
    });

    test("is free after a failure or a day, bound to its body, and not another caller's", async () => {
      const { post, sql, rowsOf } = await open(resource(Draft));
      expect((await post('/rows', {}, key)).status).toBe(422);
      expect((await post('/rows', { text: 'a' }, key)).status).toBe(201);
      expect((await post('/rows', { text: 'b' }, key)).body.code).toBe('IDEMPOTENCY_KEY_REUSED');
      await post('/rows', { text: 'a' }, { ...key, authorization: 'other' });
      await sql("UPDATE tenon_idempotency SET expires_at = '2000-01-01 00:00:00'");
      await post('/rows', { text: 'b' }, key);
      expect(await rowsOf(Draft).count()).toBe(3);
      expect(
        (await post('/rows', { text: 'a' }, { 'idempotency-key': 'x'.repeat(256) })).status,
      ).toBe(400);
    });

    test('on a route of your own, it is stored with the write or not at all', async () => {
      let fails = true;
      const write = Route.post('/', { idempotent: true }, async () => {
        const { text } = await rowsOf(Draft).create({ text: 'a' });
        if (fails) throw new Error('late');
        return text;
      });
      const { post, rowsOf } = await open({ components: [Draft], routes: [write] });
      expect((await post('/', undefined, key)).status).toBe(500);
      fails = false;
      expect((await post('/', undefined, key)).text).toBe('a');
      expect((await post('/', undefined, key)).text).toBe('a');
      expect(await rowsOf(Draft).count()).toBe(1);
    });
  });

  test('bulk replace, patch and delete are all or nothing', async () => {
    const { put, patch, del, get } = await open(resource(User, { bulk: true }));
    const state = async () =>
      (await get('/rows')).body.data.map(
        ({ id, email, level }: any) => `${id === 1 ? 'first ' : ''}${email[0]}${level}`,
      );
    await put('/rows', [a, b]);
    expect(
      await patch('/rows', [
        { id: 1, level: 5 },
        { id: 2, ...a },
      ]),
    ).toMatchObject({ status: 409, faults: ['1.email:unique'] });
    expect(await put('/rows', [b, { id: 99, ...a }])).toMatchObject({
      status: 404,
      faults: ['1:notFound'],
    });
    expect((await patch('/rows', [{ level: 5 }])).faults).toEqual(['0.id:required']);
    expect((await patch('/rows', [{ id: 1 }, { id: 1 }])).faults).toEqual(['1.id:uniqueItems']);
    expect((await del('/rows?levle=3')).status).toBe(400);
    expect((await del('/rows?limit=1')).status).toBe(400);
    expect(await state()).toEqual(['first a3', 'b3']);
    await patch('/rows', [{ id: 1, level: 5 }]);
    expect(await state()).toEqual(['first a5', 'b3']);
    await put('/rows', [
      { ...b, level: 7 },
      { id: 1, email: 'c@example.com' },
    ]);
    expect(await state()).toEqual(['first c3', 'b7']);
    expect((await del('/rows?level=7')).status).toBe(204);
    expect(await state()).toEqual(['first c3']);
    expect((await del('/rows')).status).toBe(204);
    expect(await state()).toEqual([]);
  });
});

onEachDatabase(
  ({ open }) => {
    test('operations can be left out, given options or written by hand', async () => {
      @Resource('/rows', {
        model: User,
        crud: { operations: { replace: false, delete: { guards: [() => false] } } },
      })
      class Rows {
        @Route.get('/{key}')
        mine() {
          return 'mine';
        }
      }
      const { get, put, del, post } = await open({ components: [Rows] });
      expect((await post('/rows', a)).status).toBe(201);
      expect((await get('/rows/1')).body).toBe('mine');
      expect((await put('/rows/1', a)).status).toBe(405);
      expect((await del('/rows/1')).status).toBe(403);
    });

    test('input and output models stand in for the model, for filters too', async () => {
      @Model()
      class SignUp {
        @Field.email() email!: string;
      }
      @Model()
      class Card {
        @Field.id() id!: number;
        @Field.integer() level!: number;
      }
      const { post, get, patch } = await open(resource(User, { input: SignUp, output: Card }));
      expect((await post('/rows', { ...a, level: 9 })).body).toEqual({ id: 1, level: 3 });
      expect((await patch('/rows/1', { level: 9 })).body).toEqual({ id: 1, level: 3 });
      expect((await get('/rows?level=3')).body.meta.count).toBe(1);
      expect((await get('/rows?email__like=a%25')).status).toBe(400);
    });
  },
  ['sqlite'],
);

test.each([
  [{ operations: ['creat'] }, 'Did you mean "create"?'],
  [{ operations: { deleteAll: true } }, 'unknown option "deleteAll"'],
  [{ filter: ['password'] }, 'not a stored field that clients can see'],
  [{ profiles: { full: ['orders'] } }, 'not a relation of User'],
  [{ scope: undefined }, 'import cycle'],
  [{ input: class {} }, '"email" is required'],
])('crud: %j is a boot error', async (crud: any, reason) => {
  expect((await bootError({ ...resource(User, crud), database: inMemory })).message).toContain(
    reason,
  );
});
