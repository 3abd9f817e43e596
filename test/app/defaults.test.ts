import { CurrentUser, Field, Guards, Model, Resource, Route } from 'tenonjs';
import { inMemory, serve } from '../support/apps.js';

test("the app's guards run first on every route but those that leave them out, and its own pages", async () => {
  const ran: string[] = [];
  @Resource('/a', { guards: [() => ran.push('own') > 0] })
  class A {
    @Route.get('/')
    who(@CurrentUser('sub') sub: string) {
      return sub;
    }
    @Route.get('/open', { appGuards: false })
    open() {}
  }
  const { get, app } = await serve({
    components: [A],
    routes: [Route.get('/b', () => 'b')],
    guards: [Guards.apiKey((key) => key === 'k' && { sub: 'robot', permissions: [] })],
  });
  const statuses = (...paths: string[]) =>
    Promise.all(paths.map(async (path) => (await get(path)).status));
  expect(await statuses('/a', '/b')).toEqual([401, 401]);
  expect(ran).toEqual([]);
  expect(await statuses('/a/open', '/docs', '/openapi.json', '/health/live')).toEqual([
    204, 200, 200, 200,
  ]);
  expect((await get('/a', { 'x-api-key': 'k' })).body).toBe('robot');
  expect(ran).toEqual(['own', 'own']);
  const { paths } = app.openapi();
  expect(paths['/b'].get.security).toEqual([expect.any(Object)]);
  expect(paths['/a/open'].get.security).toBeUndefined();
});

test("the app's paging style is that of each CRUD resource that names none", async () => {
  @Model({ table: 'notes' })
  class Note {
    @Field.id() id!: number;
  }
  @Resource('/a', { model: Note, crud: true })
  class A {}
  @Resource('/b', { model: Note, crud: { paginate: 'offset' } })
  class B {}
  const { get } = await serve({
    components: [A, B],
    crud: { paginate: 'items' },
    database: { ...inMemory, waitTimeout: '2s' },
  });
  expect((await get('/a')).body).toEqual({ items: [], total: 0, page: 1, size: 20 });
  expect((await get('/b')).body.meta).toEqual({ limit: 10, offset: 0, count: 0 });
});
