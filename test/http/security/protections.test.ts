// These tests try every kind of protection against every way to reach a route.
import { IsEmail, IsOptional, MaxLength, MinLength, ValidateIf } from 'class-validator';
import {
  CurrentUser,
  Field,
  ForbiddenError,
  Gateway,
  Guards,
  Input,
  Load,
  Message,
  Model,
  OnMessage,
  PickOf,
  Repository,
  repositoryOf,
  Resource,
  Route,
  Token,
  Tokens,
  UseCase,
  type RequestContext,
} from 'tenonjs';
import { bootError, inMemory, serve } from '../../support/apps.js';
import { bearer, SECRET } from '../../support/secret.js';
import { listen, socketTo } from '../../support/streams.js';

@Model({ table: 'lists' })
class List {
  @Field.id() id!: number;
  @Field.string({ default: 'a' }) team!: string;
  @Field.string({ default: 'old', rules: [(name) => name !== 'bad'] }) name!: string;
}

@Model({ table: 'tasks' })
class Task {
  @Field.id() id!: number;
  @Field.integer() listId!: number;
  @Field.string({ default: 'old', rules: [(name) => name !== 'bad'] }) name!: string;
}

@UseCase({ model: List })
class Rename {
  execute(
    @Input(PickOf(List, ['name'])) { name }: List,
    @Load(List, { by: 'id' }) list: List,
    lists: Repository<List>,
  ) {
    return lists.update(list.id, { name });
  }
}

@UseCase({ model: Task })
class RenameTask {
  execute(
    @Input(PickOf(Task, ['name'])) { name }: Task,
    @Load(Task, { by: 'id' }) task: Task,
    tasks: Repository<Task>,
  ) {
    return tasks.update(task.id, { name });
  }
}

function resource(path: string, options: any, base: any = Object): any {
  @Resource(path, { name: path.replace(/\W/g, '') + Object.keys(options).length, ...options })
  class Generated extends base {}
  return Generated;
}

const isInsider = ({ headers }: { headers: RequestContext['headers'] }) =>
  headers['x-team'] === 'a';

class InsidersOnly {
  handle(context: RequestContext, next: () => unknown) {
    if (!isInsider(context)) throw new ForbiddenError();
    return next();
  }
}

const POLICY = new Token<any>('policy');

/** The options of a protected resource, and the status that an outsider gets. */
const PROTECTIONS: Record<string, [options: any, status: number]> = {
  auth: [{ auth: true }, 401],
  permissions: [{ permissions: ['edit'] }, 401],
  anyPermission: [{ anyPermission: ['edit', 'own'] }, 401],
  'a guard': [{ guards: [isInsider] }, 403],
  'a guard from a local provider': [
    { guards: [POLICY], providers: [{ provide: POLICY, useValue: { canActivate: isInsider } }] },
    403,
  ],
  'a middleware class': [{ middleware: [InsidersOnly] }, 403],
  'Express middleware': [
    {
      middleware: [
        (req: any, res: any, next: any) => (isInsider(req) ? next() : res.sendStatus(403)),
      ],
    },
    403,
  ],
  'a rate limit': [{ rateLimit: { limit: 1, window: '1h' } }, 429],
  'a scope': [
    { crud: { scope: ({ headers }: RequestContext) => ({ team: headers['x-team'] }) } },
    404,
  ],
  'a validation rule': [{}, 422],
};

const lists = (options: any = {}, more = {}) => ({
  model: List,
  ...options,
  crud: { ...options.crud, ...more },
});
const tasks = { model: Task, crud: true };

/**
 * Each way takes the options that protect the first class, and returns the components and the path
 * that renames a row.
 */
const WAYS: Record<string, (options: any) => [components: any[], path: string]> = {
  itself: (options) => [[resource('/lists', lists(options))], '/lists/1'],
  'a child': (options) => [
    [resource('/all', { ...lists(), parent: resource('/lists', lists(options)) })],
    '/lists/all/1',
  ],
  'a subclass': (options) => [
    [resource('/v2', lists(), resource('/lists', lists(options)))],
    '/v2/1',
  ],
  'a subclass with other options': (options) => {
    const ownOptions = {
      ...lists({}, { scope: () => ({}) }),
      tags: ['v2'],
      guards: [() => true],
      middleware: [],
    };
    return [[resource('/v2', ownOptions, resource('/lists', lists(options)))], '/v2/1'];
  },
  'a subclass of a child': (options) => {
    const child = resource('/all', { parent: resource('/lists', lists(options)) });
    return [[resource('/v3', lists(), resource('/v2', {}, child))], '/v3/1'];
  },
  'a subclass of a child, under an open parent': (options) => {
    const child = resource('/all', { parent: resource('/lists', lists(options)) });
    const parent = resource('/public', { auth: false, rateLimit: false });
    return [[resource('/v2', { ...lists(), parent }, child)], '/public/v2/1'];
  },
  'a nested child': (options) => [
    [resource('/:listId/tasks', { ...tasks, parent: resource('/lists', lists(options)) })],
    '/lists/1/tasks/1',
  ],
  'a path under a subclass': (options) => [
    [resource('/v2', {}, resource('/lists', lists(options))), resource('/v2/:listId/tasks', tasks)],
    '/v2/1/tasks/1',
  ],
  'a subclass of a nested child': (options) => {
    const nested = resource('/:listId/tasks', {
      ...tasks,
      parent: resource('/lists', lists(options)),
    });
    return [[resource('/v2/:listId/tasks', tasks, nested)], '/v2/1/tasks/1'];
  },
  'a use case': (options) => [
    [resource('/lists', { ...lists(options), useCases: { 'PATCH /:id/name': Rename } })],
    '/lists/1/name',
  ],
  'a use case of a nested child': (options) => {
    const parent = resource('/lists', lists(options));
    return [
      [resource('/:listId/tasks', { ...tasks, parent, useCases: { 'PATCH /:id': RenameTask } })],
      '/lists/1/tasks/1',
    ];
  },
  'a use case of a subclass without CRUD': (options) => [
    [resource('/v2', { useCases: { 'PATCH /:id': Rename } }, resource('/lists', lists(options)))],
    '/v2/1',
  ],
  'a use case of a child without a model': (options) => {
    const parent = resource('/lists', lists(options));
    return [[resource('/more', { parent, useCases: { 'PATCH /:id': Rename } })], '/lists/more/1'];
  },
  'a use case of a nested child without a model': (options) => {
    const parent = resource('/lists', lists(options));
    const useCases = { 'PATCH /:id': RenameTask };
    return [[resource('/:listId/more', { parent, useCases })], '/lists/1/more/1'];
  },
  'a child whose base class is open': (options) => {
    const open = resource('/open', { auth: false, rateLimit: false });
    const parent = resource('/lists', lists(options));
    return [[resource('/all', { ...lists(), parent }, open)], '/lists/all/1'];
  },
  bulk: (options) => [[resource('/lists', lists(options, { bulk: true }))], '/lists'],
  'bulk in a subclass': (options) => [
    [resource('/v2', lists({}, { bulk: true }), resource('/lists', lists(options)))],
    '/v2',
  ],
};

/** These ways apply only to protections that a single operation or route can have. */
const ROUTE_WAYS: typeof WAYS = {
  "a subclass, when it is on the base's operation": ({ providers, ...options }) => [
    [
      resource(
        '/v2',
        { ...lists(), ...(providers && { providers }) },
        resource('/lists', lists({}, { operations: { patch: options } })),
      ),
    ],
    '/v2/1',
  ],
  "bulk in a subclass, when it is on the base's operation": ({ providers, ...options }) => [
    [
      resource(
        '/v2',
        { ...lists({}, { bulk: true }), ...(providers && { providers }) },
        resource('/lists', lists({}, { operations: { patch: options } })),
      ),
    ],
    '/v2',
  ],
  "a subclass, when it is on the use case that replaces the base's operation": ({
    providers = [],
    ...options
  }) => {
    const useCases = { 'PATCH /:id': { useCase: Rename, ...options } };
    return [
      [resource('/v2', { ...lists(), providers }, resource('/lists', { ...lists(), useCases }))],
      '/v2/1',
    ];
  },
  "a use case that replaces the base's operation in a subclass": ({
    providers = [],
    ...options
  }) => {
    const base = resource('/lists', lists({}, { operations: { patch: options } }));
    const useCases = { 'PATCH /:id': Rename };
    return [[resource('/v2', { ...lists(), providers, useCases }, base)], '/v2/1'];
  },
  'a method that a subclass decorates again': ({ providers = [], ...options }) => {
    class Base {
      @Route.patch('/:id', options) rename() {}
    }
    @Resource('/v2', { providers })
    class Sub extends Base {
      @Route.patch('/:id', { summary: 'Renames it' }) override rename() {}
    }
    return [[Sub], '/v2/1'];
  },
};

async function served(components: any[]) {
  const server = await serve({
    components: [List, Task, ...components],
    providers: [InsidersOnly],
    database: inMemory,
    auth: { secret: SECRET },
  });
  const rows = [server.app.get(repositoryOf(List)), server.app.get(repositoryOf(Task))] as const;
  await rows[0].create({});
  await rows[1].create({ listId: 1 });
  const token = await server.app.get(Tokens).sign({ sub: 1, permissions: ['edit'] });
  const names = async () => [(await rows[0].get(1)).name, (await rows[1].get(1)).name];
  return {
    ...server,
    names,
    insider: { ...bearer(token), 'x-team': 'a' },
    outsider: { 'x-team': 'b' },
  };
}

describe.each(Object.entries(PROTECTIONS))('%s', (protection, [options, status]) => {
  const fitsRoute = !['a scope', 'a validation rule'].includes(protection);

  test.each(Object.entries({ ...WAYS, ...(fitsRoute && ROUTE_WAYS) }))(
    'holds through %s',
    async (way, reach) => {
      const [components, path] = reach(options);
      const { patch, names, insider, outsider } = await served(components);
      const rename = (name: string, headers: any) =>
        patch(path, way.startsWith('bulk') ? [{ id: 1, name }] : { name }, headers);
      expect((await rename('new', insider)).status).toBeLessThan(300);
      const before = await names();
      expect((await rename(status === 422 ? 'bad' : 'stolen', outsider)).status).toBe(status);
      expect(await names()).toEqual(before);
    },
  );

  // A gateway has no rows, and so no scope.
  if (protection === 'a scope') return;

  test.each(['itself', 'a parent', 'a subclass of a child'])(
    'holds for a socket through %s',
    async (way) => {
      @Gateway('/socket', way === 'itself' ? options : { parent: resource('/', options) })
      class Base {
        @OnMessage() echo(@Message(PickOf(List, ['name'])) { name }: List) {
          return name;
        }
      }
      @Gateway('/socket')
      class Sub extends Base {}
      const { url, insider, outsider } = await served([way.includes('subclass') ? Sub : Base]);
      const { opened, socket, next } = socketTo(`${url}/socket`, { headers: insider });
      expect(await opened).toBe(101);
      socket.send(JSON.stringify({ name: status === 422 ? 'bad' : 'new' }));
      if (status === 422) expect(JSON.parse(await next()).error.status).toBe(422);
      else expect(await socketTo(`${url}/socket`, { headers: outsider }).opened).toBe(status);
    },
  );
});

test('a guard and a rate limit that a subclass both keeps and is nested under apply once', async () => {
  let calls = 0;
  const parent = resource('/admin', {
    guards: [() => ++calls > 0],
    rateLimit: { limit: 2, window: '1h' },
  });
  const { get } = await served([
    resource('/v2', { ...lists(), parent }, resource('/v1', { parent })),
  ]);
  expect((await get('/admin/v2')).headers['ratelimit-remaining']).toBe('1');
  expect(calls).toBe(1);
});

test("a subclass opens up only by saying so, and never because its base's parent is open", async () => {
  const base = (options: object) => resource('/v1', { parent: resource('/parent', options) });
  const { get } = await served([
    resource('/open', { ...lists(), auth: false }, base({ permissions: ['edit'] })),
    resource(
      '/closed',
      { ...lists(), parent: resource('/admin', { auth: true }) },
      base({ auth: false }),
    ),
  ]);
  expect((await get('/open')).status).toBe(200);
  expect((await get('/admin/closed')).status).toBe(401);
});

test.each(['team=b', 'team[]=b', 'team[0]=b', 'team:json="b"', 'team:json=["b"]'])(
  'a guard and Express middleware see the value that %s gives the handler',
  async (search) => {
    const isAllowed = ({ query }: any) => ![query.team].flat().includes('b');
    const query = { team: Field.array(Field.string()) };
    const middleware = [
      (req: any, res: any, next: any) => (isAllowed(req) ? next() : res.sendStatus(403)),
    ];
    const { get } = await serve({
      routes: [
        Route.get('/guard', { query, guards: [isAllowed] }, () => 'in'),
        Route.get('/express', { query, middleware }, () => 'in'),
      ],
    });
    for (const path of ['/guard', '/express']) {
      expect((await get(`${path}?${search}`)).status).toBe(403);
      expect((await get(`${path}?${search.replace('b', 'a')}`)).status).toBe(200);
    }
  },
);

test('a use case loads within a path parameter that crud.params maps to a field', async () => {
  const options = { model: Task, crud: { params: { list: 'listId' } } };
  const { patch } = await served([
    resource('/lists/:list/tasks', { ...options, useCases: { 'PATCH /:id/name': RenameTask } }),
  ]);
  expect((await patch('/lists/2/tasks/1/name', { name: 'new' })).status).toBe(404);
  expect((await patch('/lists/1/tasks/1/name', { name: 'new' })).status).toBe(200);
});

describe('nesting under a scoped parent by another field than its id', () => {
  @Model({ table: 'orders' })
  class Order {
    @Field.id() id!: number;
    @Field.string() team!: string;
    @Field.string() slug!: string;
    @Field.integer({ unique: true }) number!: number;
  }

  async function nestedBy(param: string, field: PropertyDecorator) {
    class Line {}
    Field.id()(Line.prototype, 'id');
    field(Line.prototype, param);
    Model({ table: 'lines' })(Line);
    const scope = ({ headers }: RequestContext) => ({ team: headers['x-team'] });
    const parent = resource('/orders', { model: Order, crud: { scope } });
    const server = await served([
      resource(`/:${param}/lines`, { model: Line, crud: true, parent }),
    ]);
    await server.app.get(repositoryOf(Order)).createMany([
      { team: 'b', slug: 'theirs', number: 1001 },
      { team: 'a', slug: 'ours', number: 1 },
    ]);
    return server;
  }

  test.each([
    ['orderSlug', Field.string(), 'ours'],
    ['orderNumber', Field.integer(), 1],
    ['orderNo', Field.integer(), 1],
    ['order', Field.integer(), 2],
  ])('checks the row that :%s names', async (param, field: any, value) => {
    const { get, insider, outsider } = await nestedBy(param, field);
    expect((await get(`/orders/${value}/lines`, insider)).status).toBe(200);
    expect((await get(`/orders/${value}/lines`, outsider)).status).toBe(404);
  });

  test('warns when nothing says which field it is', async () => {
    const { logs } = await nestedBy('handle', Field.string() as any);
    expect(logs.map(({ msg }) => msg).join()).toContain('does not cover the routes under :handle');
  });
});

describe('a DELETE whose id is missing', () => {
  test.each(['/lists/', '/lists/?', '/lists/.', '/lists//', '/lists/%2e', '/lists/%20', '/own/'])(
    'deletes nothing at %s',
    async (path) => {
      const routes = [
        Route.delete('/own', { inject: { rows: repositoryOf(List) } }, ({ rows }) =>
          rows.delete(1),
        ),
        Route.delete('/own/:id', () => undefined),
      ];
      const { url, app, del } = await serve({
        components: [resource('/lists', lists({}, { bulk: true }))],
        routes,
        database: inMemory,
      });
      const rows = app.get(repositoryOf(List));
      await rows.createMany([{}, {}]);
      expect((await listen(url, { method: 'DELETE', path })).status).toBe(400);
      expect(await rows.count()).toBe(2);
      expect((await del('/lists/?id=1')).status).toBe(204);
      expect((await del('/lists')).status).toBe(204);
      expect(await rows.count()).toBe(0);
    },
  );
});

describe("a subclass's class-validator decorators", () => {
  class Parent {
    @IsEmail() @MaxLength(8) email!: string;
    @ValidateIf(({ email }) => email !== 'a@b.co') @MinLength(3) nick!: string;
  }
  const add = (base: any) => {
    class Child extends base {
      @MaxLength(12) email!: string;
      @IsOptional() nick?: string;
    }
    return Child;
  };

  test.each([
    ['class', add(Parent)],
    ['derived class', add(PickOf(Parent, ['email', 'nick']))],
  ])('add to those of its base %s, and replace only the same one', async (_, body) => {
    const { post } = await serve({ routes: [Route.post('/', { body }, () => 1)] });
    expect((await post('/', { email: 'x' })).faults).toEqual(['email:isEmail']);
    expect((await post('/', { email: 'a@example.com' })).faults).toEqual(['email:maxLength']);
    expect((await post('/', { email: 'abcde@b.co', nick: 'x' })).faults).toEqual([
      'nick:minLength',
    ]);
    expect((await post('/', { email: 'a@b.co', nick: 'x' })).status).toBe(200);
  });
});

test("a subclass keeps its base class's protection, unless it opens up", async () => {
  @Resource('/base', { auth: true, guards: [({ query }) => !query.no] })
  class Base {
    @Route.get() show() {}
  }
  @Resource('/kept')
  class Kept extends Base {}
  @Resource('/open', { auth: false })
  class Open extends Base {}
  const { get } = await serve({ components: [Kept, Open] });
  expect((await get('/kept')).status).toBe(401);
  expect((await get('/open')).status).toBe(204);
  expect((await get('/open?no=1')).status).toBe(403);
});

describe('a mistake in a protection is a boot error', () => {
  test('for a guard factory that is not called', async () => {
    const routes = [Route.get('/', { guards: [Guards.jwt as any] }, () => 1)];
    expect((await bootError({ routes })).message).toContain('Write Guards.jwt(');
  });

  test("for a user's id that is taken as a number", async () => {
    @Resource('/', { auth: true })
    class NumericUser {
      @Route.get() show(@CurrentUser('sub') _: number) {}
    }
    expect((await bootError({ components: [NumericUser] })).message).toContain('always text');
  });

  test('for a token lifetime without a unit', async () => {
    const { message } = await bootError({ auth: { accessLifetime: 3600 as any } });
    expect(message).toContain('with its unit');
  });
});
