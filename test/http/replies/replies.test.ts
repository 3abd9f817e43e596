import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Field, Model, Reply, Route, type AppOptions, type RouteOptions } from 'tenonjs';
import { bootProblems, serve, temporaryFolder } from '../../support/apps.js';

@Model()
class Account {
  @Field.string() name!: string;
  @Field.string({ writeOnly: true }) password!: string;
}

const account = (name = 'a') => Object.assign(new Account(), { name, password: 'hidden' });

async function answer(result: unknown, options: RouteOptions = {}, app: AppOptions = {}) {
  const { get } = await serve({ ...app, routes: [Route.get('/', options, () => result)] });
  return get('/');
}

describe('a reply', () => {
  test.each([
    [Reply.json('a'), 200, 'application/json; charset=utf-8', '"a"'],
    [
      Reply.json({ user: account() }).status(201),
      201,
      'application/json; charset=utf-8',
      '{"user":{"name":"a"}}',
    ],
    [Reply.text('é'), 200, 'text/plain; charset=utf-8', 'é'],
    [Reply.html('<b>'), 200, 'text/html; charset=utf-8', '<b>'],
    [Reply.bytes(Buffer.from('a,b'), 'text/csv'), 200, 'text/csv; charset=utf-8', 'a,b'],
    [Reply.text('a').header('Content-Type', 'text/x-own'), 200, 'text/x-own', 'a'],
    [Reply.empty(), 204, undefined, ''],
    [Reply.empty().status(202), 202, undefined, ''],
  ])('%# has its status, type and body', async (reply, status, type, text) => {
    const response = await answer(reply);
    expect(response.status).toBe(status);
    expect(response.headers['content-type']).toBe(type);
    expect(response.text).toBe(text);
  });

  test('is cut down to "returns" and enveloped only when it is JSON', async () => {
    const options = { returns: Account, envelope: true };
    expect((await answer(Reply.json({ name: 'a', extra: 1 }), options)).body).toEqual({
      code: 0,
      message: 'Success',
      data: { name: 'a' },
    });
    expect((await answer(Reply.html('<b>'), options)).text).toBe('<b>');
  });

  test.each([
    ['ok', 200],
    ['created', 201],
    ['accepted', 202],
    ['badRequest', 400],
    ['unauthorized', 401],
    ['forbidden', 403],
    ['notFound', 404],
    ['conflict', 409],
    ['unprocessable', 422],
    ['serverError', 500],
  ] as const)('%s is one envelope with %i, on an enveloped route too', async (name, status) => {
    const reply = await answer(Reply[name](account(), { message: 'm' }), {
      envelope: status % 2 === 0,
    });
    expect(reply.status).toBe(status);
    expect(reply.body).toEqual({
      code: status === 200 ? 0 : status,
      message: 'm',
      data: { name: 'a' },
    });
  });

  test('that redirects keeps any text inside its one header', async () => {
    const { status, headers } = await answer(Reply.redirect('/é?a=%20\r\nSet-Cookie: x=1', 303));
    expect(status).toBe(303);
    expect(headers.location).toBe('/%C3%A9?a=%20%0D%0ASet-Cookie:%20x=1');
    expect(headers['set-cookie']).toBeUndefined();
  });

  test('with a line break in a header is a 500', async () => {
    const { status, headers } = await answer(Reply.text('a').header('x-name', 'a\r\nx-other: 1'));
    expect(status).toBe(500);
    expect(headers['x-other']).toBeUndefined();
  });

  test('with a cookie whose maxAge is not a time is a 500', async () => {
    const { status, headers } = await answer(
      Reply.empty().cookie('a', '1', { maxAge: 'long' as any }),
    );
    expect(status).toBe(500);
    expect(headers['set-cookie']).toBeUndefined();
  });

  test('sets cookies that are safe by default', async () => {
    const reply = Reply.empty()
      .cookie('a', 'x; y')
      .cookie('b', '1', { maxAge: '1h', httpOnly: false, sameSite: 'strict' })
      .clearCookie('c');
    const { url } = await serve({
      routes: [Route.get('/', () => reply)],
      server: { trustProxy: 1 },
    });
    const cookies = async (headers = {}) => (await fetch(url, { headers })).headers.getSetCookie();
    expect(await cookies()).toEqual([
      'a=x%3B%20y; Path=/; HttpOnly; SameSite=Lax',
      'b=1; Max-Age=3600; Path=/; SameSite=Strict',
      'c=; Max-Age=0; Path=/; HttpOnly; SameSite=Lax',
    ]);
    expect((await cookies({ 'x-forwarded-proto': 'https' }))[0]).toContain('; Secure');
  });
});

describe('a file', () => {
  async function serveFolder(options = {}) {
    const root = temporaryFolder();
    const folder = join(root, 'public');
    mkdirSync(join(folder, 'deep'), { recursive: true });
    for (const name of [
      'public/a.txt',
      'public/deep/100% é.txt',
      'public/.env',
      'outside.txt',
      'public-not.txt',
    ]) {
      writeFileSync(join(root, name), '0123456789');
    }
    symlinkSync(join(root, 'outside.txt'), join(folder, 'link.txt'));
    const route = Route.get('/', { query: { name: Field.string() } }, ({ query }) =>
      Reply.file(folder, query.name, options),
    );
    const { get } = await serve({ routes: [route] });
    return {
      root,
      file: (name: string, headers = {}) => get(`/?name=${encodeURIComponent(name)}`, headers),
    };
  }

  test('is sent whole, in ranges, or not again', async () => {
    const { file } = await serveFolder();
    const whole = await file('deep/100% é.txt');
    expect(whole).toMatchObject({
      text: '0123456789',
      headers: {
        'content-type': 'text/plain; charset=utf-8',
        'cache-control': 'private, no-cache',
      },
    });
    expect(await file('a.txt', { range: 'bytes=2-4' })).toMatchObject({
      status: 206,
      text: '234',
      headers: { 'content-range': 'bytes 2-4/10' },
    });
    expect(await file('a.txt', { range: 'bytes=50-' })).toMatchObject({
      status: 416,
      headers: { 'content-range': 'bytes */10' },
    });
    expect(
      (
        await file('deep/100% é.txt', {
          'if-none-match': whole.headers.etag,
          'cache-control': 'max-age=0',
        })
      ).status,
    ).toBe(304);
  });

  test('is downloaded under a name that stays text', async () => {
    const { file } = await serveFolder({ download: '報告"\r\n.txt' });
    expect((await file('a.txt')).headers['content-disposition']).toMatch(
      /^attachment; .*filename\*=UTF-8''%E5%A0%B1%E5%91%8A%22%0D%0A\.txt$/,
    );
  });

  test('is downloaded under its own name, with the type that the route gives it', async () => {
    const { file } = await serveFolder({ download: true, type: 'text/csv' });
    expect((await file('a.txt')).headers).toMatchObject({
      'content-disposition': expect.stringMatching(/^attachment; filename="?a\.txt"?$/),
      'content-type': 'text/csv',
    });
  });

  test('outside the folder, hidden or missing is a 404', async () => {
    const { file, root } = await serveFolder();
    const names = [
      '../outside.txt',
      'deep/../../outside.txt',
      '..\\outside.txt',
      '../public-not.txt',
      join(root, 'outside.txt'),
      'link.txt',
      '.env',
      'deep',
      '',
      'a.txt\0',
      'nope',
      'x'.repeat(5000),
    ];
    for (const name of names) {
      expect({ name, ...(await file(name)) }).toMatchObject({ name, status: 404 });
    }
  });
});

describe('a template', () => {
  function views() {
    const templates = temporaryFolder();
    writeFileSync(
      join(templates, 'page.eta'),
      '<p title="<%= it.user.name %>"><%= it.user.password %><%~ it.raw %></p>',
    );
    return { templates };
  }

  test('escapes its values, and sees no write-only field', async () => {
    const { text, headers } = await answer(
      Reply.template('page', { user: account('"><script>'), raw: '<br>' }),
      {},
      views(),
    );
    expect(text).toBe('<p title="&quot;&gt;&lt;script&gt;">undefined<br></p>');
    expect(headers['content-type']).toBe('text/html; charset=utf-8');
  });

  test('in an app without templates is a 500 whose log names the setting', async () => {
    const { get, logs } = await serve({ routes: [Route.get('/', () => Reply.template('page'))] });
    expect((await get('/')).status).toBe(500);
    expect(logs[0].err.message).toContain('Set "templates"');
  });

  test('cannot be named outside its folder, which must exist', async () => {
    const { templates } = views();
    mkdirSync(join(templates, 'inner'));
    expect(
      (
        await answer(
          Reply.template('../page', { user: {} }),
          {},
          { templates: join(templates, 'inner') },
        )
      ).status,
    ).toBe(500);
    expect(await bootProblems({ templates: join(templates, 'nope') })).toEqual([
      'TENON_INVALID_SETTING templates',
    ]);
  });
});
