import { Field, Param, Resource, Route } from 'tenonjs';
import { bootError, bootProblems, serve } from '../../support/apps.js';

@Resource('/users')
class UserResource {
  @Route.get('/:id')
  show(@Param('id') id: string) {
    return { id };
  }
  @Route.get('/me')
  me() {
    return 'me';
  }
  @Route('DELETE', '/{id}')
  remove() {}
  @Route(['POST', 'PUT'], '/', { status: 202 })
  accept() {
    return [1];
  }
}

describe('matching', () => {
  test('a literal beats a parameter declared before it, and a trailing slash is ignored', async () => {
    const { get } = await serve({ components: [UserResource] });
    expect((await get('/users/me/')).body).toBe('me');
    expect((await get('/users/mel')).body).toEqual({ id: 'mel' });
    expect((await get('/users/a%2Fb%20%E2%82%AC')).body).toEqual({ id: 'a/b €' });
    expect((await get('/users/%E0%A4%A')).status).toBe(400);
  });

  test('an object is JSON, a string is text, and undefined is a 204', async () => {
    const { get, del, put } = await serve({ components: [UserResource] });
    expect((await get('/users/1')).headers['content-type']).toBe('application/json; charset=utf-8');
    expect((await get('/users/me')).headers['content-type']).toBe('text/plain; charset=utf-8');
    expect(await del('/users/1')).toMatchObject({ status: 204, text: '' });
    expect(await put('/users')).toMatchObject({ status: 202, body: [1] });
  });

  test('HEAD and OPTIONS come free, and a wrong method gets 405 with Allow', async () => {
    const { send, get } = await serve({ components: [UserResource] });
    const allow = 'GET, DELETE, HEAD, OPTIONS';
    expect(await send('/users/me', { method: 'HEAD' })).toMatchObject({
      status: 200,
      text: '',
      headers: { 'content-length': '2' },
    });
    expect(await send('/users/1', { method: 'OPTIONS' })).toMatchObject({
      status: 204,
      headers: { allow },
    });
    expect(await send('/users/1', { method: 'PATCH' })).toMatchObject({
      status: 405,
      headers: { allow },
      body: { code: 'METHOD_NOT_ALLOWED' },
    });
    expect(await get('/nothing')).toMatchObject({ status: 404, body: { code: 'ROUTE_NOT_FOUND' } });
  });

  test('typed and rest parameters on function routes', async () => {
    const { get } = await serve({
      routes: [
        Route.get('/n/{n:int}', ({ params }) => params),
        Route.get('/files/{path:path}', ({ params }) => params),
        Route.get(
          '/d/:day',
          { params: { day: Field.date() }, query: { n: Field.integer({ default: 1 }) } },
          (input) => input,
        ),
      ],
    });
    expect((await get('/n/12')).body).toEqual({ n: 12 });
    expect((await get('/n/1.5')).status).toBe(400);
    expect((await get('/files/a/b.txt')).body).toEqual({ path: 'a/b.txt' });
    expect((await get('/d/2026-03-01')).body).toEqual({
      params: { day: '2026-03-01' },
      query: { n: 1 },
    });
  });

  test("a nested resource has its parent's path and guards, under the app's prefix", async () => {
    @Resource('/teams/:team', { guards: [({ headers }) => headers.key === 'yes'] })
    class Teams {}
    @Resource('/members', { parent: Teams })
    class Members {
      @Route.get('/:id')
      show(@Param('team') team: string, @Param('id') id: number) {
        return [team, id];
      }
    }
    const { get } = await serve({
      components: [Members],
      prefix: '/api',
      routes: [Route.get('/health', { prefix: false }, () => 'ok')],
    });
    expect((await get('/api/teams/red/members/2', { key: 'yes' })).body).toEqual(['red', 2]);
    expect((await get('/api/teams/red/members/2')).status).toBe(403);
    expect((await get('/health')).body).toBe('ok');
  });

  test('a subclass inherits routes and can override their methods', async () => {
    @Resource('/admins')
    class Admins extends UserResource {
      override show(id: string) {
        return { id: `admin ${id}` };
      }
    }
    const { get } = await serve({ components: [Admins] });
    expect((await get('/admins/me')).body).toBe('me');
    expect((await get('/admins/1')).body).toEqual({ id: 'admin 1' });
  });

  test('the routes of one method are named after their HTTP methods, and numbered', async () => {
    @Resource('/')
    class PageResource {
      @Route.get('/first')
      @Route.get('/second')
      @Route.post('/third')
      show() {}
    }
    const { app } = await serve({ components: [PageResource] });
    const paths = ['get1', 'get2', 'post'].map((suffix) => app.urlFor(`page.show.${suffix}`));
    expect(paths).toEqual(['/first', '/second', '/third']);
  });

  test('urlFor keeps the slashes of a rest parameter, and writes a Date as an instant', async () => {
    const { app } = await serve({ routes: [Route.get('/files/*path', { name: 'file' }, () => 1)] });
    expect(app.urlFor('file', { path: 'a b/c', since: new Date(0) })).toBe(
      '/files/a%20b/c?since=1970-01-01T00%3A00%3A00.000Z',
    );
  });

  test.each([
    ['text', 'a,b'],
    ['bytes', Buffer.from('a,b')],
  ])('returned %s get the type that "produces" names', async (_, result) => {
    const { get } = await serve({
      routes: [Route.get('/', { produces: 'text/csv' }, () => result)],
    });
    expect(await get('/')).toMatchObject({
      text: 'a,b',
      headers: { 'content-type': 'text/csv; charset=utf-8' },
    });
  });

  test('urlFor escapes its values, and refuses those that would name another route', async () => {
    const { app } = await serve({ components: [UserResource], prefix: 'v1' });
    expect(app.urlFor('user.show', { id: 'a/b?', tag: ['x', 'y z'] })).toBe(
      '/v1/users/a%2Fb%3F?tag=x&tag=y+z',
    );
    expect(() => app.urlFor('user.show', { id: '..' })).toThrow('TENON_INVALID_URL');
    expect(() => app.urlFor('user.shw')).toThrow('Did you mean "user.show"?');
  });
});

describe('mistakes', () => {
  test('a route declared twice names both', async () => {
    @Resource('/users')
    class Twin {
      @Route.get('/{name}/')
      again() {}
    }
    expect((await bootError({ components: [UserResource, Twin] })).message).toContain(
      'TENON_DUPLICATE_ROUTE  Twin.again and UserResource.show both answer',
    );
  });

  test('a misspelt option never leaves a route open', async () => {
    const { problems } = await bootError({
      routes: [Route.get('/', { guard: [] } as never, () => 1)],
    });
    expect(problems).toMatchObject([
      { code: 'TENON_UNKNOWN_OPTION', fix: 'Did you mean "guards"?' },
    ]);
  });

  test.each(['/:a/:a', '/{a:nope}', '/a/(b)', '/{a:path}/b', '/:a?'])(
    'the path %s is refused',
    async (path) => {
      expect(await bootProblems({ routes: [Route.get(path, () => 1)] })).toEqual([
        `TENON_INVALID_ROUTE GET ${path}`,
      ]);
    },
  );
});
