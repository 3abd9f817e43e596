import { once } from 'node:events';
import { connect } from 'node:net';
import { Route } from 'tenonjs';
import { afterTest, deferred, serve, until } from '../../support/apps.js';

test('past its concurrency an app answers 503 at once, stays alive to probes, and recovers', async () => {
  const done = deferred();
  let entered = 0;
  const { get, logs } = await serve({
    limits: { concurrency: 3 },
    routes: [Route.get('/', () => (entered++, done.promise))],
  });
  const held = Promise.all([get('/'), get('/'), get('/')]);
  await until(() => entered === 3);
  expect(await get('/')).toMatchObject({
    status: 503,
    headers: { 'retry-after': '1' },
    body: { code: 'OVERLOADED' },
  });
  expect(entered).toBe(3);
  expect((await get('/health/live')).status).toBe(200);
  expect(logs).toEqual([]);
  done.resolve();
  expect([...(await held), await get('/')].map(({ status }) => status)).toEqual([
    204, 204, 204, 204,
  ]);
});

test('a request gives its place back however it ends', async () => {
  const { get, post, send } = await serve({
    limits: { concurrency: 1 },
    routes: [
      Route.get('/throws', () => Promise.reject(new Error('Broken.'))),
      Route.post('/', ({ body }) => body),
    ],
  });
  const malformed = { method: 'POST', body: '{', headers: { 'content-type': 'application/json' } };
  const statuses = [];
  for (const request of [
    () => get('/throws'),
    () => get('/missing'),
    () => send('/', malformed),
    () => post('/', {}),
  ]) {
    statuses.push((await request()).status, (await request()).status);
  }
  expect(statuses).not.toContain(503);
});

test('a connection past the limit is closed', async () => {
  const { url, app, get } = await serve({ limits: { connections: 1 } });
  const first = connect(Number(new URL(url).port), '127.0.0.1');
  afterTest(() => first.destroy());
  await once(app.server, 'connection');
  await expect(get('/health/live')).rejects.toThrow('fetch failed');
  first.destroy();
  await until(() => get('/health/live').catch(() => false));
});
