import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import {
  Checks,
  ConflictError,
  CurrentUser,
  Field,
  Gateway,
  Input,
  Jobs,
  Load,
  Message,
  Model,
  OnMessage,
  Repository,
  Resource,
  Route,
  Singleton,
  UseCase,
  type AppOptions,
} from 'tenonjs';
import { checkBaseline, createTestApp, describePlans, testUseCase } from 'tenonjs/testing';
import { afterTest, temporaryFolder } from '../support/apps.js';
import { configFolder } from '../support/config.js';
import { onEachDatabase } from '../support/databases.js';
import { Count, jobOf } from '../support/jobs.js';

@Model({ table: 'shelves' })
class Shelf {
  @Field.id('uuid') id!: string;
}

@Model({ table: 'books' })
class Book {
  @Field.id() id!: number;
  @Field.uuid({ references: () => Shelf, optional: true }) shelfId?: string;
  @Field.integer({ default: 0 }) copies!: number;
}

@Singleton()
class Supplier {
  bonus() {
    return 0;
  }
}

@UseCase({ model: Book })
class AddCopies {
  @Checks('n') isAllowed({ n }: Count, book: Book) {
    return book.copies + n < 10;
  }
  async execute(
    @Input() { n }: Count,
    @Load(Book, { by: 'id' }) book: Book,
    books: Repository<Book>,
    supplier: Supplier,
    @CurrentUser('sub') sub: string,
  ) {
    return [
      sub,
      (await books.update(book.id, { copies: book.copies + n + supplier.bonus() })).copies,
    ];
  }
}

@Resource('/books', {
  model: Book,
  crud: { operations: ['get'] },
  useCases: { 'POST /:id/copies': { useCase: AddCopies, permissions: ['stock'] } },
})
class Books {}

@Gateway('/echo', { auth: true })
class Echo {
  @OnMessage() echo(@Message() count: Count) {
    return count;
  }
}

async function testing(options: AppOptions) {
  const app = await createTestApp({ log: { level: 'silent' }, ...options });
  afterTest(() => app.close());
  return app;
}

test('a test app reaches nothing that its config names, and shares nothing with another', async () => {
  const { folder } = configFolder({
    'app.yaml': `{ database: { url: "postgres://127.0.0.1:1/live", migrate: true }, databases: { other: { url: "mysql://127.0.0.1:1/live" } },
      auth: { scheme: Token, publicKey: missing.pem }, trustedHosts: [example.com], prefix: /v1 }`,
  });
  const options = {
    components: [Books],
    config: { folder },
    providers: [{ provide: Supplier, useValue: { bonus: () => 1 } }],
  };
  const a = await testing(options);
  const b = await testing(options);
  await a.seed([Book, [{}]]);
  const path = a.urlFor('books.addCopies', { id: 1 });
  expect((await a.http.post(path, { n: 1 })).status).toBe(401);
  expect((await b.http.get('/v1/books/1')).status).toBe(404);
  expect(
    (await (await a.signIn({ sub: 7, permissions: ['stock'] })).post(path, { n: 1 })).body,
  ).toEqual(['7', 2]);
});

test("a repository's method can be made to fail, and be restored", async () => {
  const app = await testing({ components: [Books] });
  const restore = app.fail(Book, 'get', new ConflictError());
  expect((await app.http.get('/books/1')).status).toBe(409);
  restore();
  expect((await app.http.get('/books/1')).status).toBe(404);
  expect(() => app.fail(Book, 'gte')).toThrow('no method "gte"');
});

test('the client sends PUT, PATCH and DELETE, and gives a response that is not JSON as text', async () => {
  const app = await testing({
    routes: [
      Route.put('/', { body: Count }, ({ body }) => `put ${body.n}`),
      Route.patch('/', { body: Count }, ({ body }) => `patched ${body.n}`),
      Route.delete('/', () => 'deleted'),
    ],
  });
  expect((await app.http.put('/', { n: 1 })).body).toBe('put 1');
  expect((await app.http.patch('/', { n: 2 })).body).toBe('patched 2');
  expect((await app.http.delete('/')).body).toBe('deleted');
});

test('a socket sends text as it is, and keeps the messages that have not been received', async () => {
  const app = await testing({ components: [Echo] });
  const socket = await (await app.signIn({ sub: 1 })).socket('/echo');
  socket.send('{"n":1}');
  socket.send({ n: 2 });
  expect(await socket.receive()).toEqual({ n: 1 });
  expect(await socket.receive()).toEqual({ n: 2 });
});

test('its socket is refused, answered and closed', async () => {
  const app = await testing({ components: [Echo] });
  await expect(app.http.socket('/echo')).rejects.toMatchObject({ status: 401 });
  const socket = await (await app.signIn({ sub: 1 })).socket('/echo');
  socket.send({ n: 1 });
  expect(await socket.receive()).toEqual({ n: 1 });
  expect(await socket.close()).toBe(1000);
  await expect(socket.receive()).rejects.toThrow('closed with 1000');
});

test('jobs wait until they are run, and waits can be skipped', async () => {
  const Flaky = jobOf(
    'flaky',
    (_, { attempt }) => attempt > 1 || Promise.reject(new Error('once')),
    { retries: 1, backoff: '1h' },
  );
  const After = jobOf('after', () => 1);
  const app = await testing({
    components: [Flaky, After],
    routes: [
      Route.get('/', { inject: { jobs: Jobs } }, ({ jobs }) =>
        jobs.dispatch(Flaky, { onSuccess: After }),
      ),
    ],
  });
  await app.http.get('/');
  expect(await app.runJobs()).toMatchObject([
    { name: 'flaky', state: 'waiting', attempts: 1, error: 'once' },
  ]);
  expect(await app.runJobs({ delayed: true })).toMatchObject([
    { name: 'flaky', state: 'succeeded' },
    { name: 'after', state: 'succeeded' },
  ]);
});

onEachDatabase(({ freshUrl }) => {
  test('rows are seeded in the order of their keys', async () => {
    const app = await testing({ components: [Book], database: { url: await freshUrl() } });
    const seeded = await app.seed(
      [Book, (rows) => [{ shelfId: rows(Shelf)[0].id }]],
      [Shelf, [{}]],
    );
    expect(await app.repository(Book).list()).toMatchObject([{ shelfId: seeded(Shelf)[0].id }]);
  });
});

test('asking for the rows of a model that has not been seeded is an error', async () => {
  const app = await testing({ components: [Book] });
  await expect(app.seed([Book, (rows) => [{ shelfId: rows(Shelf)[0].id }]])).rejects.toThrow(
    'No Shelf has been seeded yet.',
  );
});

test.each([
  ['{', 'cannot be read. Delete it'],
  ['{"version":1}', 'is not a baseline. Delete it'],
])('the baseline file %s is an error, and is not overwritten', async (content, message) => {
  const file = join(temporaryFolder(), 'a.json');
  writeFileSync(file, content);
  await expect(checkBaseline(file, () => undefined)).rejects.toThrow(message);
  expect(readFileSync(file, 'utf8')).toBe(content);
});

test('the use case harness runs the real plan', async () => {
  const base = testUseCase(AddCopies)
    .withParams({ id: 1 })
    .withInput({ n: 2 })
    .withUser({ sub: 7 });
  const stored = base.withRows(Book, [{ copies: 1 }]);
  expect(await stored.withFake(Supplier, { bonus: () => 5 }).run()).toEqual(['7', 8]);
  await expect(base.withLoaded(Book, { copies: 9 }).run()).rejects.toMatchObject({ status: 422 });
  await expect(stored.withLoaded(Book, null).run()).rejects.toMatchObject({ status: 404 });
  const seen: unknown[] = [];
  await expect(
    stored
      .withFailure(Book, 'update')
      .run(async (app) => seen.push((await app.repository(Book).get(1)).copies)),
  ).rejects.toThrow('made to fail');
  expect(seen).toEqual([1]);
});

test('plans read the same in any order', async () => {
  const components = [Books, Echo, jobOf('nightly', () => 1, { cron: '0 3 * * *' })];
  const options = { health: false, openapi: { path: false, docs: false } } as const;
  const text = await describePlans({ ...options, components });
  expect(await describePlans({ ...options, components: components.toReversed() })).toBe(text);
  expect(text.split('\n')).toEqual([
    'job nightly queue=default retries=0 cron="0 3 * * *" UTC',
    'route /books/{id} GET books.get',
    'route /books/{id}/copies POST books.addCopies auth=true permissions=stock',
    'route /echo GET echo.socket auth=true',
    'use case AddCopies(command, load Book by id, Repository, Supplier, user) rule isAllowed, in a transaction',
  ]);
});

test('a baseline is recorded once, and then holds', async () => {
  let now = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
  afterTest(() => clock.mockRestore());
  const file = join(temporaryFolder(), 'new/a.json');
  const taking = (ms: number, options = {}) => checkBaseline(file, () => (now += ms), options);
  await expect(taking(10, { max: 5 })).rejects.toThrow('allows 5.0 ms');
  expect(await taking(10)).toBe(10);
  expect(await taking(19)).toBe(19);
  expect(readFileSync(file, 'utf8')).toBe('{"version":1,"ms":10}\n');
  await expect(taking(21)).rejects.toThrow('allows 20.0 ms');
  writeFileSync(file, '{"version":2,"ms":10}');
  await expect(taking(1)).rejects.toThrow('Upgrade Tenon');
});
