import { jest } from '@jest/globals';
import { Guards, Resource, Route, Tokens } from 'tenonjs';
import { isInstalled, startServer } from '../../../scripts/database-servers.js';
import { afterTest, bootError, bootProblems, serve, until } from '../../support/apps.js';
import { describeWith } from '../../support/needs.js';
import { bearer, SECRET } from '../../support/secret.js';

const limited = (rateLimit: any, options = {}) => [
  Route.get('/', { rateLimit, ...options }, () => 'ok'),
];
const onePerHour = { limit: 1, window: '1h' } as const;

async function statuses(
  get: (path: string, headers?: any) => Promise<{ status: number }>,
  ...requests: (string | object)[]
) {
  const seen = [];
  for (const request of requests) {
    seen.push((await (typeof request === 'string' ? get(request) : get('/', request))).status);
  }
  return seen;
}

test('past the limit the answer is 429 with Retry-After, until the window ends', async () => {
  const { get } = await serve({ routes: limited({ limit: 2, window: '1h' }) });
  const start = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(start);
  afterTest(() => clock.mockRestore());
  const replies = await Promise.all([get('/'), get('/'), get('/')]);
  expect(
    replies
      .map(
        ({ status, headers }) =>
          `${status} ${headers['ratelimit-remaining']} ${headers['retry-after']}`,
      )
      .sort(),
  ).toEqual(['200 0 undefined', '200 1 undefined', '429 0 3600']);
  clock.mockReturnValue(start + 3_600_001);
  expect((await get('/')).status).toBe(200);
});

test("a resource's routes share its count, inside the app's, and false lifts both", async () => {
  @Resource('/', { rateLimit: { limit: 2, window: '1h' } })
  class Limited {
    @Route.get('/a') a() {}
    @Route.get('/b') b() {}
    @Route.get('/free', { rateLimit: false }) free() {}
  }
  const { get } = await serve({
    components: [Limited],
    routes: [Route.get('/other', () => undefined)],
    rateLimit: { limit: 4, window: '1h' },
  });
  expect(await statuses(get, '/a', '/b', '/a', '/other', '/other', '/free')).toEqual([
    204, 204, 429, 204, 429, 204,
  ]);
});

test('addresses count by themselves, or by their IPv6 network, and cannot be made up', async () => {
  const from = (...addresses: string[]) =>
    addresses.map((address) => ({ 'x-forwarded-for': address }));
  const { get } = await serve({ routes: limited(onePerHour), server: { trustProxy: 1 } });
  expect(
    await statuses(
      get,
      ...from(
        '192.0.2.1',
        '192.0.2.2',
        '::ffff:192.0.2.1',
        '2001:db8::1',
        '2001:DB8:0:0:1::2',
        '2001:db8:0:1::1',
      ),
    ),
  ).toEqual([200, 200, 429, 200, 429, 200]);
  expect(
    await statuses(
      (await serve({ routes: limited(onePerHour) })).get,
      ...from('192.0.2.1', '192.0.2.2'),
    ),
  ).toEqual([200, 429]);
});

test('requests can count by user, or by a key', async () => {
  const { get, app } = await serve({
    routes: limited({ ...onePerHour, by: 'user' }, { auth: 'optional' }),
    auth: { secret: SECRET },
  });
  const [a, b] = await Promise.all(
    [1, 2].map(async (sub) => bearer(await app.get(Tokens).sign({ sub }))),
  );
  expect(await statuses(get, a, b, {}, a, {})).toEqual([200, 200, 200, 429, 429]);
  const keyed = await serve({
    routes: limited({ ...onePerHour, by: ({ query }: any) => query.key }),
  });
  expect(
    await statuses(keyed.get, '/?key=a', '/?key=b', '/?key=a', '/?key=a&key=a', '/?key=a&key=a'),
  ).toEqual([200, 200, 429, 200, 429]);
});

test.each([
  { limit: 0, window: '1m' },
  { limit: 1, window: 60 },
  { limit: 1 },
  { ...onePerHour, by: 'name' },
])('%j is a boot error', async (rateLimit) => {
  expect(await bootProblems({ routes: limited(rateLimit) })).toEqual([
    expect.stringContaining('TENON_INVALID_ROUTE'),
  ]);
});

test.each([
  [1, (port: number) => `203.0.113.8:${port}`],
  [1, (port: number) => `[2001:db8::1]:${port}`],
  [
    ['loopback', '10.0.0.0/8'],
    (port: number) => `203.0.113.8:${port}, 10.0.0.${port % 10}:${port}`,
  ],
])('a forwarded address counts without its port: %#', async (trustProxy, addressWith) => {
  const { get } = await serve({ routes: limited(onePerHour), server: { trustProxy } });
  const requests = [addressWith(50001), addressWith(50002), '203.0.113.9:50001'];
  expect(
    await statuses(get, ...requests.map((address) => ({ 'x-forwarded-for': address }))),
  ).toEqual([200, 429, 200]);
});

describeWith(isInstalled('redis'), 'Redis is not installed')('in Redis', () => {
  test('instances share one count, and each keeps its own while Redis is down', async () => {
    const redis = await startServer('redis');
    afterTest(redis.remove);
    const options = {
      routes: limited({ limit: 10, window: '1h' }),
      rateLimit: { redis: redis.url },
    };
    const a = await serve(options);
    const b = await serve(options);
    const admitted = async (...servers: (typeof a)[]) =>
      (
        await Promise.all(servers.flatMap(({ get }) => Array.from({ length: 15 }, () => get('/'))))
      ).filter(({ status }) => status === 200).length;
    expect(await admitted(a, b)).toBe(10);
    await redis.stop();
    await until(() => a.logs.length > 0);
    expect(await admitted(a)).toBe(10);
    expect(a.logs.map(({ msg }) => msg)).toEqual([
      expect.stringContaining('Redis cannot be reached'),
    ]);
    await redis.start();
    await until(async () => (await b.get('/')).headers['ratelimit-remaining'] === '0');
  });
});

test("limits count by resource, and by a guard's user", async () => {
  const [a, b] = ['a', 'b'].map((name) => {
    @Resource(name, {
      name,
      guards: [Guards.basic({ u: 'p', v: 'p' })],
      rateLimit: { limit: 1, window: '1h', by: 'user' },
    })
    class Twin {
      @Route.get() show() {}
    }
    return Twin;
  });
  const { get } = await serve({ components: [a, b] });
  const statusFor = async (user: string, path: string) =>
    (await get(path, { authorization: `Basic ${btoa(`${user}:p`)}` })).status;
  expect(await statusFor('u', '/a')).toBe(204);
  expect(await statusFor('v', '/a')).toBe(204);
  expect(await statusFor('u', '/b')).toBe(204);
  expect(await statusFor('u', '/a')).toBe(429);
});

test('a limit by user on a route that identifies no user is a boot error', async () => {
  const { message } = await bootError({ routes: limited({ ...onePerHour, by: 'user' }) });
  expect(message).toContain('nothing on its route looks for one');
});
