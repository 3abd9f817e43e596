import { renameSync, rmSync, symlinkSync } from 'node:fs';
import {
  Config,
  Field,
  Flow,
  flowOf,
  InjectFlow,
  loadConfig,
  Resource,
  Route,
  Settings,
} from 'tenonjs';
import { afterTest, bootError, bootProblems, serve, start, until } from '../support/apps.js';
import { configFolder, Mail } from '../support/config.js';
import { withVariables } from '../support/environment.js';

@Config('shop.features')
class Features {
  @Field.boolean({ default: false }) beta!: boolean;
  @Field.integer({ max: 100, default: 0 }) share!: number;
}

@Resource('/')
class Shop {
  constructor(@InjectFlow(Features) readonly features: Flow<Features>) {}
  @Route.post('/mail') mail(mail: Mail) {
    return mail;
  }
  @Route.get('/features') show() {
    return this.features.state;
  }
}

const MAIL = 'mail: { smtpHost: h, password: hunter2 }\n';

test('a section is injected, frozen, and never taken from a body', async () => {
  const { folder } = configFolder({ 'app.yaml': `${MAIL}prefix: /v1\nGREETING: hello` });
  const { post, app } = await serve({ components: [Shop], config: { folder, variables: {} } });
  expect((await post('/v1/mail', { smtpHost: 'other' })).body).toEqual({
    smtpHost: 'h',
    port: 25,
    secure: false,
    copies: [],
    retry: { times: 3 },
  });
  const mail = app.get(Mail);
  expect(mail).toBeInstanceOf(Mail);
  expect(mail.password?.reveal()).toBe('hunter2');
  expect([mail, mail.copies, mail.retry].filter((part) => !Object.isFrozen(part))).toEqual([]);
  expect(app.get(Settings).get('GREETING')).toBe('hello');
});

test("Tenon's own settings are converted from text, and the options win", async () => {
  const variables = {
    APP__SERVER__TRUST_PROXY: '1',
    APP__TRUSTED_HOSTS: 'a, 127.0.0.1',
    APP__ENVELOPE: 'yes',
    APP__PREFIX: '/no',
    APP__OPENAPI__VERSION: '1.10',
    APP__CORS__ORIGIN: 'https://a.example',
    APP__CORS__CREDENTIALS: 'true',
    DEBUG: '1',
  };
  const routes = [
    Route.get('/', (_, { ip }) => ip),
    Route.get('/fail', () => Promise.reject(new Error('private'))),
  ];
  const { get, app } = await serve({ routes, prefix: '/', config: { variables } });
  expect(await get('/', { 'x-forwarded-for': '192.0.2.1' })).toMatchObject({
    body: { data: '192.0.2.1' },
    headers: { 'access-control-allow-credentials': 'true' },
  });
  expect((app.openapi() as any).info.version).toBe('1.10');
  expect((await get('/fail')).text).not.toContain('private');
});

test('a Windows path in a file finds its folder', async () => {
  const { folder, path, write } = configFolder({ 'public/a.txt': 'file' });
  write('app.ini', `[static]\nassets = ${path('public').replaceAll('/', '\\')}`);
  expect(
    (await (await serve({ config: { folder, variables: {} } })).get('/assets/a.txt')).text,
  ).toBe('file');
});

test('bad settings of every kind are reported with bad declarations', async () => {
  const { folder, short } = configFolder({
    'app.yaml':
      'databse: {}\nlog:\n  levle: info\nshop:\n  features: { share: 101 }\n  feature: 1\nunheard: 1',
  });
  const { message } = await bootError({
    components: [Shop, class Bare {}],
    config: { folder, variables: { PORT: 'x' } },
  });
  const parts = [
    '8 problems',
    '"databse" in app.yaml:1 is not a setting.\n  Did you mean "database"?',
    '"log.levle" in app.yaml:3',
    '"server.port" in the variable PORT',
    '"shop.features.share" in app.yaml:5',
    '"shop.feature" in app.yaml:6',
    "@Config('unheard')",
    '"mail.smtpHost" is required',
    'Bare',
  ];
  for (const part of parts) expect(short(message)).toContain(part);
});

test('an app that asks for no config reads only APP__ variables', async () => {
  withVariables({ DATABASE_URL: 'nonsense', APP__MAIL__SMTP_HOST: 'h', APP__OTHER__KEY: '1' });
  expect((await start({ components: [Mail] })).get(Mail).smtpHost).toBe('h');
});

test("a section cannot take a name of Tenon's, and production is known from the config", async () => {
  @Config('database')
  class Clashing {}
  expect(
    await bootProblems({
      components: [Clashing],
      auth: {},
      config: { environment: 'production', variables: {} },
    }),
  ).toEqual(['TENON_INVALID_COMPONENT Clashing', 'TENON_INVALID_SETTING auth.secret'].sort());
});

test('metrics.token survives options and variables that turn metrics on', async () => {
  const { folder, write } = configFolder({ 'app.yaml': 'metrics: { token: a }' });
  for (const options of [
    { metrics: true },
    { metrics: { path: '/metrics' } },
    { config: { folder, variables: { APP__METRICS: 'true' } } },
  ]) {
    expect(
      (await (await serve({ config: { folder, variables: {} }, ...options })).get('/metrics'))
        .status,
    ).toBe(401);
  }
  write('app.yaml', 'metrics:\n  token: #abc');
  expect(await bootProblems({ config: { folder, variables: {} } })).toEqual([
    'TENON_INVALID_SETTING metrics.token',
  ]);
});

test("a watcher's failure, and a file that has gone, are errors and not changes", async () => {
  const { folder, write, path } = configFolder({ 'app.yaml': 'a: 1' });
  const errors: any[] = [];
  afterTest(
    (await loadConfig({ folder })).watch(
      async (settings) => settings.get('a', Number),
      (error) => errors.push(error),
    ),
  );
  write('app.yaml', 'a: one');
  await until(() => errors.length === 1);
  rmSync(path('app.yaml'));
  await until(() => errors.length === 2);
  expect(errors.map(({ message }) => message)).toEqual([
    expect.stringContaining('"a" in'),
    expect.stringContaining('is gone'),
  ]);
});

describe('a flow of a section', () => {
  const features = (text: string) => `${MAIL}shop: { features: { ${text} } }`;
  async function shop() {
    const files = configFolder({ 'app.yaml': features('share: 1') });
    const server = await serve({
      components: [Shop],
      config: { folder: files.folder, variables: {} },
    });
    const edit = async (name: string, text: string) => {
      const before = server.logs.length;
      files.write(name, text);
      await until(() => server.logs.length > before);
      return (await server.get('/features')).body;
    };
    return { ...server, ...files, edit, flow: server.app.get(flowOf(Features)) };
  }

  test('follows the files, also new ones, and a broken edit is logged and changes nothing', async () => {
    const { edit, flow, logs } = await shop();
    const changedPaths: string[] = [];
    flow.onChange('*', ({ path }) => changedPaths.push(path));
    flow.validate('share', (share) => share !== 13 || 'is unlucky');
    expect(await edit('app.yaml', features('share: 2'))).toEqual({ beta: false, share: 2 });
    const broken = [
      features('beta: true, share: 101'),
      features('beta: true, share: 13'),
      features('beta: ['),
      `${features('beta: true')}\nprefx: a`,
      `${features('beta: true')}\nincludes: new.yaml`,
    ];
    for (const text of broken) {
      expect(await edit('app.yaml', text)).toEqual({ beta: false, share: 2 });
      expect(logs.at(-1).level).toBe(50);
    }
    expect(logs[1].problems).toEqual([
      expect.stringMatching(/"shop.features.share" in .*app.yaml:2/),
    ]);
    expect(await edit('new.yaml', 'shop: { features: { share: 2 } }')).toEqual({
      beta: true,
      share: 2,
    });
    expect(changedPaths).toEqual(['share', 'beta']);
  });

  test("checks assignments with the class's fields", async () => {
    const { flow } = await shop();
    expect(() => flow.update({ beta: true, share: 101 })).toThrow('share must be at most 100');
    expect(() => flow.update({ shar: 1 } as any)).toThrow('shar is not a setting');
    flow.state.share = 100;
    expect(flow.snapshot()).toEqual({ beta: false, share: 100 });
    expect(flow.snapshot()).toBeInstanceOf(Features);
  });
});

test('settings can be watched without an app, through a swapped link', async () => {
  const { path } = configFolder({ 'one/a.yaml': 'key: one', 'two/a.yaml': 'key: two' });
  symlinkSync(path('one'), path('data'));
  const seen: string[] = [];
  afterTest(
    (await loadConfig({ files: [path('data/a.yaml')] })).watch((settings) =>
      seen.push(settings.get('key')),
    ),
  );
  symlinkSync(path('two'), path('next'));
  renameSync(path('next'), path('data'));
  await until(() => seen.length > 0);
  expect(seen).toEqual(['two']);
});
