import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { builtProject, commandIn } from '../support/cli.js';

const SHOP = {
  'src/shop.ts': `
    import { Config, Field, Model, Resource, Route, Scoped, Singleton } from 'tenonjs';
    console.log('noise from an import');
    setInterval(() => {}, 1000);
    @Model({ table: 'books' }) export class Book { @Field.id() id; @Field.string() title; }
    @Config('mail') export class Mail {
      @Field.string() host; @Field.integer({ default: 25 }) port; @Field.secret() login; @Field.string() hook;
    }
    @Singleton() export class Rates { constructor(mail: Mail) { throw new Error('constructed'); } }
    @Scoped() export class Basket { constructor(rates: Rates) {} }
    @Singleton() export class OfficeHours { canActivate() { return true; } }
    @Resource('/books', { model: Book, crud: true, permissions: ['read'] })
    export class BookResource {
      @Route.post('/buy', { permissions: ['buy'], anyPermission: ['a', 'b'], guards: [OfficeHours] })
      buy(basket: Basket) {}
    }`,
  'src/main.ts': `
    import { bootstrap, Route } from 'tenonjs';
    await bootstrap({ debug: true, routes: [Route.get('/from-main', () => 1), Route.mount('/old', (q, s) => s.end())] });
    throw new Error('went on');`,
  'config/app.yaml': [
    'database:',
    '  url: sqlite:./data/shop.db',
    'mail:',
    '  host: ${MAIL_HOST:localhost}',
    '  login: hunter2-login',
    '  hook: https://hooks.example.com/${CHAT_TOKEN:none}/x',
  ].join('\n'),
};

test('routes shows inherited protection, and what the entry file adds', async () => {
  const tenon = builtProject(SHOP);
  const routes = await tenon.json('routes');
  expect(routes.find(({ path }) => path === '/books/buy')).toEqual({
    method: 'POST',
    path: '/books/buy',
    name: 'book.buy',
    handler: 'BookResource.buy',
    auth: true,
    permissions: ['read', 'buy'],
    anyPermission: [['a', 'b']],
    guards: ['OfficeHours'],
  });
  const { stdout, stderr } = await tenon.run('routes');
  expect(stdout).toMatch(
    /^DELETE +\/books\/\{id\} +BookResource\.delete +auth=true permissions=read$/m,
  );
  expect(stdout).toMatch(/^GET +\/from-main [^]*^\* +\/old +Route\.mount$/m);
  expect(stderr).toBe('noise from an import\n');
});

test.each(['check', 'routes', 'graph', 'openapi', 'config'])(
  '%s needs no server and leaves no file',
  async (name) => {
    const tenon = builtProject(SHOP);
    const before = readdirSync(tenon.folder);
    await tenon.json(name);
    await tenon.json(name, {
      DATABASE_URL: 'postgres://127.0.0.1:1/none',
      APP__RATE_LIMIT: '{"redis":"redis://127.0.0.1:1","limit":5,"window":"1m"}',
    });
    expect(readdirSync(tenon.folder)).toEqual(before);
  },
);

test('an entry file that calls createApp is read too, from any folder of the project', async () => {
  const { folder } = builtProject({
    'nest-cli-like.json': '{ "entry": "server.js" }',
    'src/server.ts': `import { createApp, Route } from 'tenonjs';
      async function main() { await new Promise((go) => setTimeout(go, 50));
        await (await createApp({ routes: [Route.get('/own', () => 1)] })).listen({ port: 1 }); }
      void main();`,
  });
  expect(await commandIn(join(folder, 'src')).json('routes')).toContainEqual(
    expect.objectContaining({ path: '/own' }),
  );
});

test('graph has what constructors, handlers and guards inject', async () => {
  const tenon = builtProject(SHOP);
  const { nodes, edges } = await tenon.json('graph');
  expect(edges.map(({ from, to }) => `${nodes[from].name} > ${nodes[to].name}`).sort()).toEqual([
    'Basket > Rates',
    'BookResource > Basket',
    'BookResource > OfficeHours',
    'BookResource > Repository<Book>',
    'BookResource > UnitOfWork',
    'Rates > Mail',
  ]);
  expect((await tenon.run('graph')).stdout).toMatch(
    /^flowchart LR\n {2}n0\["Basket<br>scoped"\][^]*"Repository#60;Book#62;<br>singleton"[^]*n0 --> n\d/,
  );
});

test('config gives each value with its source, and no secret', async () => {
  const tenon = builtProject({
    ...SHOP,
    'local.toml':
      '[log]\nlevel = "debug"\n[database.options.ssl]\nkey = "-----BEGIN PRIVATE KEY-----hunter2"',
  });
  const env = {
    DATABASE_URL: 'postgres://shop:hunter2-db@127.0.0.1:1/shop',
    JWT_SECRET: 'hunter2-jwt',
    CHAT_TOKEN: 'hunter2-chat',
    MAIL_HOST: 'smtp',
    PORT: '',
  };
  const { environment, settings } = await tenon.json('config -c local.toml', env);
  expect(environment).toBe('development');
  expect(settings.map(({ key, value, source }) => `${key} = ${value} (${source})`)).toEqual([
    'auth.secret = ***** (the variable JWT_SECRET)',
    'database.options.ssl.key = ***** (local.toml:4)',
    'database.url = postgres://shop:*****@127.0.0.1:1/shop (the variable DATABASE_URL)',
    'debug = true (code)',
    'log.level = debug (local.toml:2)',
    'mail.hook = https://hooks.example.com/*****/x (config/app.yaml:6 (from CHAT_TOKEN))',
    'mail.host = smtp (config/app.yaml:4 (from MAIL_HOST))',
    'mail.login = ***** (config/app.yaml:5)',
    'mail.port = 25 (default)',
    'server.host = 127.0.0.1 (default)',
    'server.port = 3000 (default)',
  ]);
  const { stdout } = await tenon.run('config -c local.toml', env);
  expect(stdout).toMatch(/^mail\.port +25 +default$/m);
  expect(stdout).not.toContain('hunter2');
});

test('openapi prints the document, or saves it as JSON or YAML', async () => {
  const tenon = builtProject(SHOP);
  const document = JSON.parse((await tenon.run('openapi')).stdout);
  expect(document.paths).toHaveProperty(['/books/buy']);
  await tenon.run('openapi -o out/api.yaml');
  await tenon.run('openapi -o out/api.json');
  expect(parse(tenon.read('out/api.yaml'))).toEqual(document);
  expect(JSON.parse(tenon.read('out/api.json'))).toEqual(document);
  expect(tenon.read('out/api.yaml')).toMatch(/^openapi: 3\.1/);
});

test('check lists every problem, and fails', async () => {
  const tenon = builtProject({
    'config/app.yaml': 'prefx: /api',
    'src/bad.ts': `import { Resource, Route } from 'tenonjs'; class Lost {}
      @Resource('/a') export class A { constructor(lost: Lost) {} @Route.get() one() {} @Route.get() two() {} }`,
  });
  const text = await tenon.run('check');
  expect(text.code).toBe(1);
  expect(text.stdout).toBe('');
  expect(text.stderr).toMatch(/3 problems/);
  const { code, stdout } = await tenon.run('check --json');
  const { ok, problems } = JSON.parse(stdout);
  expect(code).toBe(1);
  expect(ok).toBe(false);
  expect(problems.map((problem) => problem.code).sort()).toEqual([
    'TENON_DUPLICATE_ROUTE',
    'TENON_INVALID_SETTING',
    'TENON_MISSING_DEPENDENCY',
  ]);
});

test('check fails for a model that no migration has, where the boot would', async () => {
  const tenon = builtProject(SHOP);
  const migrating = { APP__DATABASE__MIGRATE: 'true' };
  expect(await tenon.run('check', migrating)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/books have changes[^]*migrate generate/),
  });
  expect(
    await tenon.json('check', { ...migrating, APP__DATABASE__SYNCHRONIZE: 'true' }),
  ).toMatchObject({
    ok: true,
    warnings: [expect.stringMatching(/books have changes/)],
  });
  expect(existsSync(join(tenon.folder, 'data'))).toBe(false);
});
