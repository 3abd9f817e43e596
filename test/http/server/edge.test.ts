import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get as getSecurely } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Route } from 'tenonjs';
import { bootError, bootProblems, serve, start, temporaryFolder } from '../../support/apps.js';
import { describeWith, findProgram } from '../../support/needs.js';
import { certificateFor } from '../../support/servers.js';
import { listen } from '../../support/streams.js';

const routes = [
  Route.get('/', (_, { ip, req }) => ({ ip, secure: req.secure, filler: 'a'.repeat(2000) })),
];

describe('CORS', () => {
  const origin = 'https://app.example';
  const corsRoutes = [
    Route.put('/open', { cors: true, auth: true }, () => 1),
    Route.put('/closed', { cors: false }, () => 1),
    Route.put('/plain', { auth: true }, () => 1),
  ];
  async function allowed(options: object) {
    const { send } = await serve({ routes: corsRoutes, ...options });
    const ask = async (path: string, method: string) =>
      (await send(path, { method, headers: { origin, 'access-control-request-method': 'PUT' } }))
        .headers['access-control-allow-origin'];
    return Promise.all(
      ['/open', '/closed', '/plain'].map(async (path) => [
        await ask(path, 'OPTIONS'),
        await ask(path, 'PUT'),
      ]),
    );
  }

  test("covers preflights and refusals, and a route's policy replaces the app's", async () => {
    const none = [undefined, undefined];
    expect(await allowed({ cors: { origin: [origin] } })).toEqual([
      ['*', '*'],
      none,
      [origin, origin],
    ]);
    expect(await allowed({ cors: { origin: ['https://other.example'] } })).toEqual([
      ['*', '*'],
      none,
      none,
    ]);
    expect(await allowed({})).toEqual([['*', '*'], none, none]);
  });

  test.each([
    [{ cors: { origins: ['https://a.example'] } }, 'Did you mean "origin"?'],
    [{ cors: { origin: ['*'] } }, 'no path, slash or wildcard'],
    [
      { routes: [Route.get('/', { cors: { origin: ['https://a.example/'] } }, () => 1)] },
      'no path, slash or wildcard',
    ],
  ])('with mistake %# in its origins is a boot error', async (options: any, advice) => {
    expect((await bootError(options)).message).toContain(advice);
  });

  test('with credentials for every origin is a boot error', async () => {
    const cors = { origin: true, credentials: true };
    expect(await bootProblems({ cors, routes: [Route.get('/', { cors }, () => 1)] })).toHaveLength(
      2,
    );
  });
});

test('security headers and compression are there only when asked for', async () => {
  const headersWith = async (options: object) => {
    const { headers } = await (
      await serve({ routes, ...options })
    ).get('/', { 'accept-encoding': 'gzip' });
    return [headers['x-frame-options'], headers['content-encoding']];
  };
  expect(await headersWith({ securityHeaders: true, compression: true })).toEqual([
    'SAMEORIGIN',
    'gzip',
  ]);
  expect(await headersWith({})).toEqual([undefined, undefined]);
});

test('only trusted hosts are answered', async () => {
  const { url } = await serve({ routes, trustedHosts: ['example.com', '*.shop.example'] });
  const statuses = (...hosts: string[]) =>
    Promise.all(hosts.map(async (host) => (await listen(url, { headers: { host } })).status));
  expect(await statuses('EXAMPLE.com:8080', 'example.com.', 'a.shop.example')).toEqual([
    200, 200, 200,
  ]);
  expect(
    await statuses(
      'notexample.com',
      'shop.example',
      'ashop.example',
      'other.test/.shop.example',
      'example.com:1@other.test',
    ),
  ).toEqual([400, 400, 400, 400, 400]);
});

test('forwarded headers count only from a trusted proxy', async () => {
  const forwarded = {
    'x-forwarded-for': '198.51.100.1, 203.0.113.9',
    'x-forwarded-proto': 'https',
  };
  const seenWith = async (trustProxy?: any) =>
    (await (await serve({ routes, server: { trustProxy } })).get('/', forwarded)).body;
  expect(await seenWith()).toMatchObject({ ip: '127.0.0.1', secure: false });
  expect(await seenWith(1)).toMatchObject({ ip: '203.0.113.9', secure: true });
  expect(await seenWith(['10.0.0.0/8'])).toMatchObject({ ip: '127.0.0.1', secure: false });
  expect(await bootProblems({ server: { trustProxy: 'the proxy' } })).toEqual([
    'TENON_INVALID_SETTING server.trustProxy',
  ]);
});

test('a number of proxy hops that is given as text is a boot error', async () => {
  expect((await bootError({ server: { trustProxy: '1' } })).message).toContain('a number of hops');
});

test('plain HTTP is redirected to HTTPS', async () => {
  const { get } = await serve({ routes, httpsRedirect: true, server: { trustProxy: 'loopback' } });
  expect(await get('//a?b=1')).toMatchObject({
    status: 308,
    headers: { location: 'https://127.0.0.1//a?b=1' },
  });
  expect((await get('/', { 'x-forwarded-proto': 'https' })).status).toBe(200);
});

test('a static folder serves its visible files, after the routes', async () => {
  const folder = temporaryFolder();
  for (const name of ['a.css', 'taken', '.env']) writeFileSync(join(folder, name), 'file');
  const { get } = await serve({
    static: { '/assets': folder },
    routes: [Route.get('/assets/taken', () => 'route')],
  });
  expect((await get('/assets/a.css')).text).toBe('file');
  expect((await get('/assets/taken')).text).toBe('route');
  for (const path of ['.env', '..%2f..%2fetc%2fpasswd', 'nope']) {
    expect((await get(`/assets/${path}`)).body.status).toBe(404);
  }
  expect(await bootProblems({ static: { '/': join(folder, 'nope') } })).toEqual([
    'TENON_INVALID_SETTING static',
  ]);
});

describeWith(findProgram('openssl'), 'openssl is not on PATH')('HTTPS', () => {
  test('is served with a key and its certificate, which are checked at boot', async () => {
    const { keyFile: key, certFile: cert, cert: ca } = certificateFor('IP:127.0.0.1');
    const url = await (
      await start({ routes, server: { tls: { key, cert: ca } } })
    ).listen({ port: 0 });
    const [response] = await once(getSecurely(url, { ca }), 'response');
    expect(JSON.parse(await text(response)).secure).toBe(true);
    for (const tls of [
      { key: cert, cert },
      { key: 'nope.pem', cert },
    ]) {
      expect(await bootProblems({ server: { tls } })).toEqual(['TENON_INVALID_SETTING server.tls']);
    }
  });
});

test.each([{ trustedHosts: ['a'] }, { httpsRedirect: true }])(
  'an empty Host is a 400 under %j',
  async (options) => {
    expect(
      (await listen((await serve(options)).url, { setHost: false, headers: { host: '' } })).status,
    ).toBe(400);
  },
);
