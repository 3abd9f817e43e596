import { Field, Input, Repository, Resource, Route, UseCase } from 'tenonjs';
import { inMemory, serve } from '../support/apps.js';
import { formOf } from '../support/forms.js';
import { notes } from '../support/migrations.js';

const headers = { 'idempotency-key': 'one' };

test.each([
  [
    'file',
    { body: { file: Field.file() } },
    (text: string) => formOf({ file: new File([text], 'a.txt') }),
  ],
  [
    'list of files',
    { body: { files: Field.array(Field.file()) } },
    (text: string) => formOf({ files: [new File(['same'], 'a.txt'), new File([text], 'b.txt')] }),
  ],
  ['raw body', { rawBody: true as const }, (text: string) => text],
])(
  'a key that is repeated with another %s of the same name and size is a 422',
  async (_, input, bodyOf) => {
    let calls = 0;
    const { send } = await serve({
      routes: [Route.post('/', { ...input, idempotent: true }, () => ++calls)],
      database: inMemory,
    });
    const post = (text: string) => send('/', { method: 'POST', headers, body: bodyOf(text) });
    await post('aaa');
    expect((await post('aaa')).headers['idempotent-replayed']).toBe('true');
    expect((await post('bbb')).body.code).toBe('IDEMPOTENCY_KEY_REUSED');
    expect(calls).toBe(1);
  },
);

test('a repeat whose body has its keys in another order is replayed', async () => {
  const body = { a: Field.integer(), b: Field.integer() };
  const { post } = await serve({
    routes: [Route.post('/', { body, idempotent: true }, () => 1)],
    database: inMemory,
  });
  await post('/', { a: 1, b: 2 }, headers);
  expect((await post('/', { b: 2, a: 1 }, headers)).headers['idempotent-replayed']).toBe('true');
});

test("a use case that replaces CRUD's create gets a warning, whose advice makes a repeat one row", async () => {
  const Note = notes({});
  @UseCase({ model: Note })
  class Add {
    execute(@Input(Note) note: object, rows: Repository<object>) {
      return rows.create(note);
    }
  }
  const serveWith = (options: object) => {
    @Resource('/notes', {
      model: Note,
      crud: true,
      useCases: { 'POST /': { useCase: Add, ...options } },
    })
    class Notes {}
    return serve({ components: [Notes], database: inMemory });
  };
  expect((await serveWith({})).logs).toMatchObject([
    { msg: expect.stringMatching(/Notes declares POST \/ itself.*"idempotent: true"/) },
  ]);
  const { post, get, logs } = await serveWith({ idempotent: true });
  await post('/notes', {}, headers);
  await post('/notes', {}, headers);
  expect((await get('/notes')).body.meta.count).toBe(1);
  expect(logs).toEqual([]);
});
