import {
  CurrentUser,
  Field,
  Guards,
  Model,
  Resource,
  Route,
  Tokens,
  type RouteOptions,
} from 'tenonjs';
import { bootProblems, inMemory, serve } from '../support/apps.js';
import { bearer, SECRET } from '../support/secret.js';
import { listen } from '../support/streams.js';

const auth = { secret: SECRET };
const basic = (pair: string) => ({
  authorization: `Basic ${Buffer.from(pair).toString('base64')}`,
});
const routeWith = (options: RouteOptions) =>
  Route.get('/', options, (_, { user }) => ({ sub: user?.sub }));

async function behind(options: RouteOptions) {
  const { get, app } = await serve({ routes: [routeWith(options)], auth });
  const statuses = (...attempts: Record<string, string>[]) =>
    Promise.all(attempts.map(async (headers) => (await get('/', headers)).status));
  return { get, app, statuses, token: bearer(await app.get(Tokens).sign({ sub: 'a' })) };
}

describe('permissions', () => {
  @Resource('/', { permissions: ['read'] })
  class Reports {
    @Route.get('/all', { permissions: ['write'] }) all() {}
    @Route.get('/any', { anyPermission: ['a', 'b'] }) any() {}
    @Route.get('/open', { auth: false }) open() {}
  }

  test.each([
    [undefined, [401, 401, 204]],
    [
      ['write', 'a'],
      [403, 403, 204],
    ],
    [['read'], [403, 403, 204]],
    [
      ['read', 'write'],
      [204, 403, 204],
    ],
    [
      ['read', 'b'],
      [403, 204, 204],
    ],
  ])('%j give %j', async (permissions, expected) => {
    const { get, app } = await serve({ components: [Reports], auth });
    const headers = permissions && bearer(await app.get(Tokens).sign({ sub: 1, permissions }));
    expect(
      await Promise.all(
        ['/all', '/any', '/open'].map(async (path) => (await get(path, headers)).status),
      ),
    ).toEqual(expected);
  });

  test('"required" closes every route that does not opt out', async () => {
    const { get } = await serve({
      routes: [routeWith({}), Route.get('/open', { auth: false }, () => 1)],
      auth: { ...auth, required: true },
    });
    expect((await get('/')).status).toBe(401);
    expect((await get('/open')).status).toBe(200);
    expect((await get('/openapi.json')).status).toBe(200);
  });

  test.each([
    { permissions: undefined },
    { permissions: 'a' },
    { anyPermission: [] },
    { auth: 'yes' },
    { auth: false, permissions: ['a'] },
  ])('%p is a boot error', async (options) => {
    expect(await bootProblems({ routes: [routeWith(options as any)], auth })).toEqual([
      expect.stringContaining('TENON_INVALID_ROUTE'),
    ]);
  });

  test('@CurrentUser on a route that looks for no user is a boot error', async () => {
    @Resource('/')
    class Open {
      @Route.get('/') show(@CurrentUser() _: unknown) {}
    }
    expect(await bootProblems({ components: [Open], auth })).toEqual([
      expect.stringContaining('TENON_INVALID_PARAMETER Open show'),
    ]);
  });
});

describe('a guard', () => {
  test('for a bearer token or an API key takes only its secrets', async () => {
    expect(
      await (
        await behind({ guards: [Guards.bearer(['one', 'two'])] })
      ).statuses(bearer('two'), bearer('tw'), bearer(''), {}),
    ).toEqual([200, 401, 401, 401]);
    expect(
      await (
        await behind({ guards: [Guards.apiKey('k', { header: 'Key' })] })
      ).statuses({ key: 'k' }, { key: 'K' }, { 'x-api-key': 'k' }),
    ).toEqual([200, 401, 401]);
  });

  test('for basic credentials names the user', async () => {
    const { get, statuses } = await behind({
      guards: [Guards.basic({ zoë: 'a:b', other: 'c' }, { realm: 'Back office' })],
    });
    expect((await get('/', basic('zoë:a:b'))).body).toEqual({ sub: 'zoë' });
    expect(await statuses(basic('zoë:c'), basic('zoë'), basic('constructor:'))).toEqual([
      401, 401, 401,
    ]);
    expect((await get('/')).headers['www-authenticate']).toBe(
      'Basic realm="Back office", charset="UTF-8"',
    );
  });

  test('for basic credentials can ask a function', async () => {
    const { statuses } = await behind({
      guards: [Guards.basic((name, password) => name === 'a' && password === 'b:c')],
    });
    expect(await statuses(basic('a:b:c'), basic('a:b'), {})).toEqual([200, 401, 401]);
  });

  test('made with anyOf gives 403 to a caller who is known but refused', async () => {
    const { statuses, token } = await behind({
      guards: [
        Guards.anyOf(
          Guards.allOf(Guards.jwt(), () => false),
          Guards.apiKey('k'),
        ),
      ],
    });
    expect(await statuses(token, {}, { 'x-api-key': 'k' })).toEqual([403, 401, 200]);
  });

  test('with a function lets in only true or claims', async () => {
    const verdicts: any = {
      claims: { sub: 'robot', permissions: [] },
      truthy: 'yes',
      row: { id: 1 },
    };
    const { get, statuses } = await behind({
      guards: [Guards.apiKey((key) => Promise.resolve(verdicts[key]))],
    });
    expect((await get('/', { 'x-api-key': 'claims' })).body).toEqual({ sub: 'robot' });
    expect(
      await statuses(...['truthy', 'row', 'none'].map((key) => ({ 'x-api-key': key }))),
    ).toEqual([401, 401, 401]);
  });

  test('can be combined with others, which OpenAPI shows', async () => {
    const key = { 'x-api-key': 'k' };
    const any = await behind({ guards: [Guards.anyOf(Guards.jwt(), Guards.apiKey('k'))] });
    const all = await behind({
      guards: [Guards.allOf(Guards.jwt(), Guards.apiKey('k'), ({ query }) => !query.no)],
    });
    expect(await any.statuses(any.token, key, {})).toEqual([200, 200, 401]);
    expect((await any.get('/')).headers['www-authenticate']).toBe(
      'Bearer, ApiKey header="X-API-Key"',
    );
    expect(await all.statuses({ ...all.token, ...key }, all.token, key)).toEqual([200, 401, 401]);
    expect((await all.get('/?no=1', { ...all.token, ...key })).status).toBe(403);
    const [either, both] = [any, all].map(({ app }) => app.openapi() as any);
    expect(either.paths['/'].get.security).toEqual([{ token: [] }, { 'X-API-Key': [] }]);
    expect(both.paths['/'].get.security).toEqual([{ token: [], 'X-API-Key': [] }]);
    expect(either.components.securitySchemes).toEqual({
      token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' },
      'X-API-Key': { type: 'apiKey', in: 'header', name: 'X-API-Key' },
    });
  });

  test.each([
    Guards.apiKey(undefined),
    Guards.bearer(''),
    Guards.bearer([]),
    Guards.basic({ a: undefined }),
    Guards.allOf(),
  ])('%# with nothing to check is a boot error', async (guard) => {
    expect(await bootProblems({ routes: [routeWith({ guards: [guard] })] })).toEqual([
      expect.stringContaining('TENON_INVALID_ROUTE Guards.'),
    ]);
  });
});

test('no spelling of a guarded path reaches its handler', async () => {
  let calls = 0;
  @Resource('/admin', { auth: true })
  class Admin {
    @Route.get('/users') users() {
      return ++calls;
    }
  }
  const { url, app } = await serve({
    components: [Admin],
    routes: [Route.get('/open/:name', () => undefined)],
    auth,
  });
  const paths = [
    ...[
      '/admin/users',
      '/admin/users/',
      '/admin/users?a=1',
      '/admin/users#a',
      '/admin/users;a',
      '/ADMIN/users',
      '/%61dmin/user%73',
      '/%2561dmin/users',
      '/admin%2fusers',
    ],
    ...[
      '//admin/users',
      '/admin//users',
      '/admin/./users',
      '/open/../admin/users',
      '/open/%2e%2e/admin/users',
      '/admin\\users',
      '/admin/users%00',
      '/admin/users%20',
      `${url}/admin/users`,
    ],
  ];
  const statuses = async (headers = {}) => {
    const seen = new Set();
    for (const path of paths) {
      for (const method of ['GET', 'HEAD']) {
        seen.add((await listen(url, { path, method, headers })).status);
      }
    }
    return [...seen].sort();
  };
  expect(await statuses()).toEqual([401, 404]);
  expect(calls).toBe(0);
  expect(await statuses(bearer(await app.get(Tokens).sign({ sub: 1 })))).toEqual([200, 404]);
});

test("under a scope, one user's token finds nothing of another's on any verb", async () => {
  @Model({ table: 'notes' })
  class Note {
    @Field.id() id!: number;
    @Field.string({ readOnly: true }) owner!: string;
    @Field.string() text!: string;
  }
  @Resource('/notes', {
    model: Note,
    auth: true,
    crud: { scope: ({ user }) => ({ owner: user!.sub }) },
  })
  class Notes {}
  const { app, get, post, put, patch, del } = await serve({
    components: [Notes],
    database: inMemory,
    auth,
  });
  const [a, b] = await Promise.all(
    ['a', 'b'].map(async (sub) => bearer(await app.get(Tokens).sign({ sub }))),
  );
  await post('/notes', { text: 'mine', owner: 'b' }, a);
  const attempts = [
    get('/notes/1', b),
    put('/notes/1', { text: 'x' }, b),
    patch('/notes/1', { text: 'x' }, b),
    del('/notes/1', b),
  ];
  expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([404, 404, 404, 404]);
  expect((await get('/notes', b)).body.data).toEqual([]);
  expect((await get('/notes', a)).body.data).toEqual([{ id: 1, owner: 'a', text: 'mine' }]);
});
