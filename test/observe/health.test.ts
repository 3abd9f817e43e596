import { jest } from '@jest/globals';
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
  expect(status).toBe(503);
  expect(body).toEqual({
    status: 'failing',
    checks: { a: 'failing', b: 'failing', c: 'failing', d: 'ok' },
  });
  expect((await get('/health/live')).body).toEqual({ status: 'ok', checks: { d: 'ok' } });
  expect(logs.map(({ check }) => check).sort()).toEqual(['a', 'b', 'c']);
  expect(
    await bootProblems({ components: [checking('a', () => 1), checking('a', () => 1)] }),
  ).toEqual(['TENON_INVALID_COMPONENT Check']);
});

test('a check that recovers makes the app ready again, and that is logged', async () => {
  let isUp = false;
  const { get, logs } = await serve({ components: [checking('cache', () => isUp)] });
  expect((await get('/health/ready')).status).toBe(503);
  isUp = true;
  expect((await get('/health/ready')).status).toBe(200);
  expect(logs.map(({ msg }) => msg)).toEqual([
    'A health check fails',
    'A health check passes again',
  ]);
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
  expect((await get('/-/live')).status).toBe(200);
  expect((await get('/-/ready')).body).toEqual({ status: 'ok', checks: {} });
  expect((await (await serve({ health: false })).get('/health/live')).status).toBe(404);
});

test('while the app drains it is alive and serves, but is not ready', async () => {
  const { get, app } = await serve({
    routes: [Route.get('/', () => 1)],
    shutdown: { delay: '1h', signals: false },
  });
  const timers = jest.spyOn(globalThis, 'setTimeout');
  const closed = app.close();
  const [endDelay, delayMs] = timers.mock.calls[0];
  clearTimeout(timers.mock.results[0].value);
  timers.mockRestore();
  const [ready, live, route] = await Promise.all([
    get('/health/ready'),
    get('/health/live'),
    get('/'),
  ]);
  endDelay();
  expect(delayMs).toBe(3_600_000);
  expect(ready.body.status).toBe('draining');
  expect(live.status).toBe(200);
  expect(route.status).toBe(200);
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
      expect((await get('/health/ready')).status).toBe(503);
      expect((await get('/health/live')).status).toBe(200);
      await server.start();
      await until(async () => (await get('/health/ready')).status === 200);
    });
  },
);
