import { Resource, Route, Singleton, Token, type Module } from 'tenonjs';
import { bootError, serve, start } from '../support/apps.js';
import { project } from '../support/processes.js';

const resource = (name: string) => `
  import { Resource, Route } from 'tenonjs';
  @Resource('/${name}') export class ${name} { @Route.get() show() { return '${name}'; } }`;
const sources = { 'src/a.ts': resource('a'), 'src/deep/b.ts': resource('b') };

describe('bootstrap', () => {
  test('discovers by globs, reads the config folder, and prints the docs URL', async () => {
    const running = project({
      ...sources,
      'src/a.test.ts': 'throw 1',
      'config/app.yaml': 'prefix: /v1\nopenapi: { title: Shop }\nlog: { access: false }',
    }).run();
    const { get, url } = await running.listening();
    expect((await get('/v1/a')).body).toBe('a');
    expect((await get('/v1/b')).body).toBe('b');
    expect(running.output()).toBe(`Shop is running at ${url}\nDocs: ${url}/docs\n`);
    expect(url).toContain('127.0.0.1');
  });

  test('takes only what a manifest names', async () => {
    const manifest = "export { a } from './a.js'; export default { envelope: true };";
    const { get } = await project({
      ...sources,
      'src/manifest.ts': manifest,
      'nest-cli-like.json': '{ "manifest": "manifest.js" }',
    })
      .run()
      .listening();
    expect((await get('/a')).body.data).toBe('a');
    expect((await get('/b')).status).toBe(404);
  });

  test('reads files that Windows saved', async () => {
    const files = {
      ...sources,
      'nest-cli-like.json': '\ufeff{\r\n"outDir": ".\\\\dist"\r\n}',
      'config/app.yaml': Buffer.from('\ufeffopenapi:\r\n  title: Café\r\n', 'utf16le'),
    };
    const { get } = await project(files).run().listening();
    expect((await get('/openapi.json')).body.info.title).toBe('Café');
  });

  test('takes .env, the file of its environment and variables, and logs requests as JSON', async () => {
    const running = project({
      'src/a.ts': resource('a').replace("return 'a'", 'return process.env.GREETING'),
      '.env': 'APPLICATION_ENVIRONMENT=staging\nGREETING=hello\nAPP__PREFIX=/overridden',
      'config/app.toml': '[openapi]\ntitle = "Base"\nversion = "${GREETING}"',
      'config/app.staging.ini': '[openapi]\ntitle = Staging',
    }).run({ APP__PREFIX: '/v2' });
    const { get } = await running.listening();
    expect((await get('/v2/a')).body).toBe('hello');
    expect((await get('/openapi.json')).body.info).toEqual({ title: 'Staging', version: 'hello' });
    expect(JSON.parse((await running.printed(/^\{.*/m))[0])).toMatchObject({
      path: '/v2/a',
      status: 200,
    });
  });

  test('says that a port is in use', async () => {
    const { port } = new URL((await serve()).url);
    const { code, output } = await project(sources).run({ PORT: port }).ended;
    expect(code).toBe(1);
    expect(output).toEqual(
      expect.stringMatching(
        `^TENON_CANNOT_LISTEN  Port ${port} on 127.0.0.1 is already in use.\n.*PORT=3001.\n$`,
      ),
    );
  });

  test.each([
    [
      { 'config/app.yaml': 'prefx: /v1' },
      /"prefx" in config.app.yaml:1 is not a setting.\n.*Did you mean "prefix"/,
    ],
    [{ 'config/app.yaml': 'a: 1\n b: [' }, /app.yaml cannot be read: .* line \d/],
    [{ 'config/app.yaml': Buffer.from('prefix: /é', 'latin1') }, /not valid UTF-8/],
    [{ 'nest-cli-like.json': '{ "version": 2 }' }, /upgrade Tenon/],
    [{ 'nest-cli-like.json': '{ "outDir": "nowhere" }' }, /Build the project first/],
    [{ 'src/bad.ts': 'throw new Error("oops")' }, /bad.js cannot be imported: oops/],
    [
      { 'nest-cli-like.json': '{ "defaultProject": "shp", "projects": { "shop": {} } }' },
      /has no project "shp".\n.*Did you mean "shop"/,
    ],
    [{ 'nest-cli-like.json': '{ "defaultProject": "shop" }' }, /It has no "projects"/],
    [
      { 'src/main.ts': "import { bootstrap } from 'tenonjs'; await bootstrap({ cwd: '..' });" },
      /There is no nest-cli-like.json in .* or above it/,
    ],
  ])('names the cause for %j', async (files, message) => {
    expect(await project({ ...sources, ...files }).run().ended).toMatchObject({
      code: 1,
      output: expect.stringMatching(message),
    });
  });
});

describe('createApp', () => {
  test('reports bad settings together with bad declarations', async () => {
    const { problems } = await bootError({
      limits: { body: 'lots' },
      server: { port: -1 },
      components: [class Bare {}],
    });
    expect(problems.map((problem) => problem.member ?? problem.class)).toEqual([
      'limits.body',
      'server.port',
      'Bare',
    ]);
  });

  test('reports each entry of components and routes that is not one', async () => {
    class Undecorated {
      @Route.get()
      show() {}
    }
    const { problems } = await bootError({
      components: [undefined as any, Undecorated],
      routes: [{ path: '/a' } as any],
    });
    expect(problems.map(({ message }) => message)).toEqual([
      'undefined, in the components of the app, is not a class.',
      'Undecorated, in the components of the app, has routes but is not a resource.',
      "{ path: '/a' }, in the routes of the app, is not a route.",
    ]);
  });

  test.each([
    [
      'auth.jwks.algorithms',
      {
        auth: {
          jwks: {
            url: 'https://127.0.0.1/keys',
            issuer: 'i',
            audience: 'a',
            algorithms: ['HS256'],
          },
        },
      },
    ],
    ['rateLimit.by', { rateLimit: { limit: 1, window: '1m', by: 'address' } }],
    ['jobs.worker', { jobs: { worker: 'mail' } }],
    ['etl.memoryLimit', { etl: { memoryLimit: '1mb' } }],
  ])('rejects a value that %s cannot take', async (member, options: any) => {
    expect((await bootError(options)).problems).toMatchObject([
      { code: 'TENON_INVALID_SETTING', member },
    ]);
  });

  test('a module adds declarations, supplies tokens and checks routes by an option of its own', async () => {
    const GREETING = new Token<string>('greeting');
    const audit: Module = {
      name: 'audit',
      routeOptions: ['owner'],
      provide: (token) => (token === GREETING ? { provide: token, useValue: 'hello' } : undefined),
      setup: (app) =>
        app.add({
          routes: [
            Route.get('/audit', { inject: { greeting: GREETING } }, ({ greeting }) => greeting),
          ],
        }),
      check({ routes, report }) {
        for (const { handler, options } of routes) {
          if (options.owner === 'nobody') {
            report({ code: 'UNOWNED', message: handler, fix: 'Name one.' });
          }
        }
      },
    };
    expect((await (await serve({ modules: [audit] })).get('/audit')).body).toBe('hello');
    @Resource('/', { owner: 'nobody' } as never)
    class Orphan {
      @Route.get()
      show() {}
    }
    expect((await bootError({ modules: [audit], components: [Orphan] })).problems).toEqual([
      { code: 'UNOWNED', message: 'Orphan.show', fix: 'Name one.' },
    ]);
  });

  test('a closed app cannot listen again', async () => {
    @Singleton()
    class Anything {}
    const app = await start({ components: [Anything] });
    await app.close();
    await expect(app.listen({ port: 0 })).rejects.toThrow('has been closed');
  });
});
