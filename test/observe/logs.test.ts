import { once } from 'node:events';
import { request } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  currentRequestId,
  Field,
  Gateway,
  Logger,
  Model,
  OnConnect,
  Resource,
  Route,
  Secret,
} from 'tenonjs';
import { deferred, serve, start, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { project } from '../support/processes.js';
import { socketTo } from '../support/streams.js';

@Gateway('/socket', { encoding: 'text' })
class Socket {
  @OnConnect() open() {
    return currentRequestId();
  }
}

describe('the request id', () => {
  test('has the header and generator of the settings, in responses, errors and logs', async () => {
    const routes = [Route.get('/', () => Promise.reject(new Error('x')))];
    const { get, logs } = await serve({
      routes,
      requestId: { header: 'X-Trace', generate: () => 'own-1' },
    });
    const { headers, body } = await get('/', {
      'x-trace': 'short',
      'x-request-id': 'a'.repeat(20),
    });
    expect(headers['x-trace']).toBe('own-1');
    expect(headers['x-request-id']).toBeUndefined();
    expect(body.requestId).toBe('own-1');
    expect(logs[0].requestId).toBe('own-1');
    expect((await get('/nope', { 'x-trace': 'a'.repeat(16) })).headers['x-trace']).toBe(
      'a'.repeat(16),
    );
  });

  test.each([() => 'a\nb', () => JSON.parse('{')])(
    'is made by Tenon when the generator fails',
    async (generate) => {
      expect(
        (await (await serve({ requestId: { generate } })).get('/')).headers['x-request-id'],
      ).toMatch(/^[\da-f]{32}$/);
    },
  );

  test('lasts through a WebSocket, which is logged when it ends', async () => {
    const { url, logs } = await serve({ components: [Socket], log: { access: true } });
    const { socket, next } = socketTo(`${url}/socket`);
    const [{ headers }] = await once(socket, 'upgrade');
    expect(await next()).toBe(headers['x-request-id']);
    socket.close();
    await until(() => logs.length > 0);
    expect(logs).toMatchObject([
      { status: 101, path: '/socket', requestId: headers['x-request-id'] },
    ]);
  });
});

test('the access log has each request once, without its query, and no probe', async () => {
  const entered = deferred();
  const routes = [
    Route.get('/a/:id', () => 1),
    Route.get('/hang', async (_, { signal }) => {
      entered.resolve();
      await once(signal, 'abort');
      await nextTurn();
    }),
  ];
  const { get, url, logs } = await serve({ routes, log: { access: true } });
  const { headers } = await get('/a/1?access_token=x');
  await get('/health/live');
  await get('/nope');
  const outgoing = request(`${url}/hang`)
    .on('error', () => undefined)
    .end();
  await entered.promise;
  outgoing.destroy();
  await until(() => logs.length === 3);
  expect(logs).toMatchObject([
    {
      method: 'GET',
      path: '/a/1',
      route: '/a/{id}',
      status: 200,
      ms: expect.any(Number),
      ip: '127.0.0.1',
      requestId: headers['x-request-id'],
    },
    { path: '/nope', status: 404 },
    { path: '/hang', status: 499 },
  ]);
});

test('credentials are masked at any depth, in bindings, errors and URLs', async () => {
  const app = await start({ log: { redact: ['iban'] } });
  const err = Object.assign(new Error('cannot reach postgres://me:hunter2@h/db'), {
    config: { headers: { Authorization: 'hunter2' } },
    query: 'q',
    parameters: ['hunter2'],
  });
  const fields = {
    err,
    any: new Secret('hunter2'),
    users: [{ passwordHash: 'hunter2', IBAN: 'hunter2', name: 'kept' }],
    'set-cookie': ['hunter2'],
    'x-api-key': 'hunter2',
    tokens: 7,
  };
  app
    .get(Logger)
    .child({ refreshToken: 'hunter2' })
    .info(fields, 'GET /?access_token=hunter2&page=2');
  expect(JSON.stringify(app.logs)).not.toContain('hunter2');
  expect(app.logs).toMatchObject([
    {
      msg: 'GET /?access_token=*****&page=2',
      users: [{ name: 'kept' }],
      tokens: 7,
      err: { message: 'cannot reach postgres://me:*****@h/db' },
    },
  ]);
});

test('the pretty format keeps text on its line, and masks too', async () => {
  const lines: string[] = [];
  (await start({ log: { format: 'pretty', destination: { write: (line) => lines.push(line) } } }))
    .get(Logger)
    .warn({ password: 'x' }, 'a\nb\x1b[2J');
  expect(lines).toEqual([
    expect.stringMatching(/^\[[\d:.]+\] WARN: a\\x0ab\\x1b\[2J \{"password":"\*{5}"\}\n$/),
  ]);
});

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
  @Field.string() text!: string;
}

@Resource('/notes', { model: Note, crud: true })
class Notes {}

onEachDatabase(({ open }) => {
  test.each([
    [{ sql: true }, 'Query'],
    [{ slowQuery: 0 }, 'Slow query'],
  ])("%j logs statements with the request's id, and without their values", async (log, msg) => {
    const { post, logs } = await open({ components: [Notes], log });
    const { headers } = await post('/notes', { text: 'private' });
    expect(logs).toContainEqual(
      expect.objectContaining({
        msg,
        sql: expect.stringMatching(/^INSERT/),
        ms: expect.any(Number),
        requestId: headers['x-request-id'],
      }),
    );
    expect(JSON.stringify(logs)).not.toContain('private');
  });
});

async function lineFor(fields: object) {
  const lines: string[] = [];
  const log = { redact: ['iban'], destination: { write: (line: string) => lines.push(line) } };
  (await start({ log })).get(Logger).info(fields, 'm');
  return lines[0];
}

test.each([
  { url: 'smtp://me@example.com:hunter2@host' },
  { url: 'postgres://u:a/hunter2@host/db' },
  { url: '/?iban=hunter2' },
  { header: 'GET / HTTP/1.1\r\nAuthorization: Bearer hunter2\r\n' },
  { data: '{"password":"a\\"hunter2"}' },
  { auth: { pass: 'hunter2' }, apiKeys: ['hunter2'], secrets: { a: ['}', 'hunter2'] } },
])('%j is masked, and the line stays JSON', async (fields) => {
  const line = await lineFor(fields);
  expect(line).not.toContain('hunter2');
  expect(JSON.parse(line).msg).toBe('m');
});

test('masking changes nothing else', async () => {
  const line = await lineFor({
    id: 12345678901234567890n,
    url: 'http://h:8080?to=a@b.c',
    bypass: true,
    error: new Error('kept'),
    token: 1,
  });
  expect(line).toContain(
    '"id":12345678901234567890,"url":"http://h:8080?to=a@b.c","bypass":true,"error":{"type":"Error","message":"kept"',
  );
});

test('a terminal gets colours, except in production, which gets JSON', async () => {
  const { run } = project({
    'src/main.ts': `
      import { createApp, Logger } from 'tenonjs';
      Object.assign(process.stdout, { isTTY: true, hasColors: () => true });
      (await createApp()).get(Logger).info('hello');`,
  });
  const outputIn = async (environment: string) =>
    (await run({ APPLICATION_ENVIRONMENT: environment }).ended).output;
  expect(await outputIn('development')).toContain('\x1b[32mINFO');
  expect(JSON.parse(await outputIn('production')).msg).toBe('hello');
});
