import { Field, Model, RequestContext, Resource, Scoped, type RowScope } from 'tenonjs';
import { bootError, inMemory } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'owners' })
class Owner {
  @Field.id() id!: number;
}

@Model({ table: 'lists' })
class List {
  @Field.id() id!: number;
  @Field.integer({ references: () => Owner, readOnly: true }) ownerId!: number;
  @Field.string() name!: string;
}

@Model({ table: 'tasks' })
class Task {
  @Field.id() id!: number;
  @Field.integer({ references: () => List, onDelete: 'cascade' }) listId!: number;
  @Field.string() name!: string;
  @Field.toOne(() => List) list?: List;
}

@Scoped()
class Mine implements RowScope {
  constructor(private readonly request: RequestContext) {}
  where() {
    return { ownerId: this.request.headers.user };
  }
}

@Resource('/lists', { model: List, crud: { scope: Mine, bulk: true } })
class Lists {}

@Resource('/:listId/tasks', { parent: Lists, model: Task, crud: true })
class ListTasks {}

@Resource('/tasks', {
  model: Task,
  crud: { scope: ({ headers }) => ({ list: { ownerId: headers.user } }) },
})
class Tasks {}

@Resource('/owners/:owner/lists/:listId/tasks', {
  model: Task,
  crud: { params: { owner: 'ownerId' } },
})
class DeepTasks {}

const A = { user: '1' };
const B = { user: '2' };
const name = { name: 'changed' };

onEachDatabase(({ open }) => {
  /** List 1, with task 1, is A's. List 2 is B's. */
  const twoUsers = async () => {
    const server = await open({ components: [Lists, ListTasks, Tasks, DeepTasks] });
    await server.rowsOf(Owner).createMany([{}, {}]);
    await server.post('/lists', { name: 'a' }, A);
    await server.post('/lists', { name: 'b', ownerId: 1 }, B);
    await server.post('/lists/1/tasks', { name: 'task' }, A);
    const { get, put, patch, del } = server;
    const everyVerb = async (path: string, user: any, body: object = name) =>
      [
        await get(path, user),
        await put(path, body, user),
        await patch(path, body, user),
        await patch(path, {}, { ...user, 'if-match': '*' }),
        await del(path, user),
      ].map(({ status }) => status);
    const names = async () =>
      [...(await server.rowsOf(List).list()), ...(await server.rowsOf(Task).list())].map(
        (row) => row.name,
      );
    return { ...server, everyVerb, names };
  };

  test("user B cannot read, list, replace, patch or delete user A's row", async () => {
    const { everyVerb, get, names } = await twoUsers();
    expect(await everyVerb('/lists/1', B)).toEqual([404, 404, 404, 404, 404]);
    expect(await everyVerb('/tasks/1', B, { ...name, listId: 2 })).toEqual([
      404, 404, 404, 404, 404,
    ]);
    expect((await get('/lists', B)).body).toMatchObject({
      data: [{ id: 2, ownerId: 2 }],
      meta: { count: 1 },
    });
    for (const path of ['/lists?ownerId=1', '/tasks', '/tasks?list__ownerId=1']) {
      expect((await get(path, B)).body.data).toEqual([]);
    }
    expect(await names()).toEqual(['a', 'b', 'task']);
    expect(await everyVerb('/lists/1', A)).toEqual([200, 200, 200, 200, 204]);
  });

  test("user B cannot reach user A's row in bulk, or by replaying an idempotency key", async () => {
    const { put, patch, del, post, names } = await twoUsers();
    expect((await patch('/lists', [{ id: 1, ...name }], B)).status).toBe(404);
    expect((await put('/lists', [{ id: 1, ...name }], B)).status).toBe(404);
    await put('/lists', [], B);
    await del('/lists', B);
    expect(await names()).toEqual(['a', 'task']);
    const key = { 'idempotency-key': 'k' };
    expect((await post('/lists', name, { ...A, ...key })).body.ownerId).toBe(1);
    expect((await post('/lists', name, { ...B, ...key })).body.ownerId).toBe(2);
    expect((await post('/lists/1/tasks', name, { ...A, ...key })).status).toBe(201);
    expect((await post('/lists/1/tasks', name, { ...B, ...key })).status).toBe(404);
  });

  test('a row cannot be created or moved outside the scope, and an undefined value opens nothing', async () => {
    const { post, patch, get, rowsOf } = await twoUsers();
    expect((await post('/tasks', { ...name, listId: 1 }, B)).body.code).toBe('OUT_OF_SCOPE');
    expect((await patch('/tasks/1', { listId: 2 }, A)).status).toBe(403);
    expect(await rowsOf(Task).list()).toEqual([{ id: 1, listId: 1, name: 'task' }]);
    expect((await get('/lists')).status).toBe(500);
    expect((await get('/tasks')).status).toBe(500);
    expect((await post('/lists', name)).status).toBe(500);
  });

  test('a nested resource gives 404 for a missing or foreign parent, and takes its key from the path', async () => {
    const { everyVerb, get, post, patch } = await twoUsers();
    for (const path of [
      '/lists/9/tasks',
      '/lists/1/tasks',
      '/owners/2/lists/1/tasks',
      '/owners/9/lists/1/tasks',
    ]) {
      expect((await get(path, B)).status).toBe(404);
      expect((await post(path, name, B)).status).toBe(404);
      expect(await everyVerb(`${path}/1`, B)).toEqual(Array(5).fill(404));
    }
    expect(await everyVerb('/lists/2/tasks/1', B)).toEqual(Array(5).fill(404));
    expect(await post('/owners/2/lists/2/tasks', { ...name, listId: 1 })).toMatchObject({
      headers: { location: '/owners/2/lists/2/tasks/2' },
      body: { listId: 2 },
    });
    expect((await patch('/lists/2/tasks/2', { listId: 1 }, B)).body.listId).toBe(2);
    expect((await get('/lists/x/tasks', B)).status).toBe(400);
  });
});

test('a path parameter that would not limit the rows is a boot error', async () => {
  @Resource('/teams/:team/tasks', { model: Task, crud: true })
  class Loose {}
  expect((await bootError({ components: [Loose], database: inMemory })).message).toContain(
    'has :team in its path',
  );
});
