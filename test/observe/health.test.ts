import { HealthCheck, Route } from 'tenonjs';
import { isInstalled, startServer } from '../../scripts/database-servers.js';
import { afterTest, bootProblems, serve, until } from '../support/apps.js';
import { describeWith } from '../support/needs.js';
import { SECRET } from '../support/secret.js';

function checking(name: string, run: () => unknown, live = false) {
  @HealthCheck(name, { live })
  class Check {
    check() {
      return run();
    }
  }
  return Check;
}

test('a check fails by throwing, by false or by hanging, and its cause is only logged, once', async () => {
  const components = [
    checking('a', () => Promise.reject(new Error('private'))),
    checking('b', () => false),
    checking('c', () => new Promise(() => undefined)),
    checking('d', () => undefined, true),
  ];
  const { get, logs } = await serve({ components, health: { timeout: 20 } });
  await get('/health/ready');
  const { status, body } = await get('/health/ready');
  expect([status, body]).toEqual([
    503,
    { status: 'failing', checks: { a: 'failing', b: 'failing', c: 'failing', d: 'ok' } },
  ]);
  expect([(await get('/health/live')).body, logs.map(({ check }) => check).sort()]).toEqual([
    { status: 'ok', checks: { d: 'ok' } },
    ['a', 'b', 'c'],
  ]);
  expect(
    await bootProblems({ components: [checking('a', () => 1), checking('a', () => 1)] }),
  ).toEqual(['TENON_INVALID_COMPONENT Check']);
});

test('probes pass whatever protects the rest, and can be moved or switched off', async () => {
  const closed = {
    auth: { secret: SECRET, required: true },
    trustedHosts: ['example.com'],
    httpsRedirect: true,
    rateLimit: { limit: 1, window: '1h' },
    prefix: '/v1',
    envelope: true,
  };
  const { get } = await serve({ ...closed, health: { path: '/-' } });
  expect([(await get('/-/live')).status, (await get('/-/ready')).body]).toEqual([
    200,
    { status: 'ok', checks: {} },
  ]);
  expect((await (await serve({ health: false })).get('/health/live')).status).toBe(404);
});

test('while the app drains it is alive and serves, but is not ready', async () => {
  const { get, app } = await serve({
    routes: [Route.get('/', () => 1)],
    shutdown: { delay: '1500ms', signals: false },
  });
  const closed = app.close();
  expect([
    (await get('/health/ready')).body.status,
    (await get('/health/live')).status,
    (await get('/')).status,
  ]).toEqual(['draining', 200, 200]);
  await closed;
});

describeWith(isInstalled('postgres'), 'PostgreSQL is not installed')(
  'with a database server',
  () => {
    test('readiness fails while it is down, and returns with it', async () => {
      const server = await startServer('postgres');
      afterTest(server.remove);
      const { get } = await serve({ database: { url: server.url } });
      expect((await get('/health/ready')).body.checks).toEqual({ database: 'ok' });
      await server.stop();
      expect([(await get('/health/ready')).status, (await get('/health/live')).status]).toEqual([
        503, 200,
      ]);
      await server.start();
      await until(async () => (await get('/health/ready')).status === 200);
    });
  },
);
