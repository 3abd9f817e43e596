import { generateKeyPairSync } from 'node:crypto';
import { jest } from '@jest/globals';
import jwt from 'jsonwebtoken';
import { Reply, Route, Tokens } from 'tenonjs';
import { afterTest, bootProblems, serve, temporaryFolder } from '../support/apps.js';
import { guarded } from '../support/guarded.js';
import { bearer, SECRET } from '../support/secret.js';

const names = { issuer: 'https://id.example/', audience: 'api' };

function keyNamed(kid: string) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const sign = (claims = {}, options = {}) =>
    jwt.sign(
      { sub: kid, ...claims },
      privateKey,
      JSON.parse(
        JSON.stringify({ ...names, algorithm: 'ES256', keyid: kid, expiresIn: '1h', ...options }),
      ),
    );
  return { jwk: { ...publicKey.export({ format: 'jwk' }), kid }, sign };
}

async function withIssuer(more = {}) {
  const old = keyNamed('old');
  const next = keyNamed('next');
  const issuer = { keys: [{ kty: 'unknown' }, old.jwk] as object[], fetches: 0, isDown: false };
  const { url } = await serve({
    routes: [
      Route.get(
        '/',
        () => (issuer.fetches++, issuer.isDown ? Reply.empty().status(502) : { keys: issuer.keys }),
      ),
    ],
  });
  const clock = jest.spyOn(Date, 'now');
  afterTest(() => clock.mockRestore());
  const wait = (seconds: number) => clock.mockReturnValue(Date.now() + seconds * 1000);
  return { ...(await guarded({ jwks: { url, ...names }, ...more })), issuer, old, next, wait };
}

test("its tokens are checked with its keys, beside the app's own", async () => {
  const { get, outcome, old, tokens } = await withIssuer({ secret: SECRET });
  expect((await get('/me', bearer(old.sign({ scope: 'read write' })))).body.permissions).toEqual([
    'read',
    'write',
  ]);
  expect(await outcome(await tokens.sign({ sub: 'own' }))).toBe('own');
  const refused = [
    old.sign({}, { audience: 'other' }),
    old.sign({}, { issuer: 'other' }),
    keyNamed('old').sign(),
    jwt.sign({ sub: 'a' }, SECRET, { ...names, keyid: 'old', expiresIn: 60 }),
  ];
  for (const token of refused) expect(await outcome(token)).toBe('INVALID_TOKEN');
});

test("Cognito's access token for the client is taken, and not its ID token or another client's", async () => {
  const { outcome, old } = await withIssuer();
  const access = (claims: object) => old.sign(claims, { audience: undefined });
  const tokens = [
    access({ token_use: 'access', client_id: 'api' }),
    access({ token_use: 'access', client_id: 'other' }),
    access({ client_id: 'api' }),
    old.sign({ token_use: 'id' }),
  ];
  expect(await Promise.all(tokens.map((token) => outcome(token)))).toEqual([
    'old',
    ...Array(3).fill('INVALID_TOKEN'),
  ]);
});

test('a new key is fetched, though not more often than every five seconds, and a withdrawn one lapses', async () => {
  const { outcome, issuer, old, next, wait } = await withIssuer();
  expect(await Promise.all([old, old, next, next].map((key) => outcome(key.sign())))).toEqual([
    'old',
    'old',
    'INVALID_TOKEN',
    'INVALID_TOKEN',
  ]);
  issuer.keys = [old.jwk, next.jwk];
  wait(6);
  expect(await outcome(next.sign())).toBe('next');
  expect(issuer.fetches).toBe(2);
  issuer.keys = [next.jwk];
  wait(601);
  expect(await outcome(old.sign())).toBe('INVALID_TOKEN');
});

test('while it is down its last keys serve, and an unknown one is a 503', async () => {
  const { outcome, issuer, old, next, wait } = await withIssuer();
  await outcome(old.sign());
  issuer.isDown = true;
  wait(601);
  expect(await outcome(old.sign())).toBe('old');
  expect(await outcome(next.sign())).toBe('SERVICE_UNAVAILABLE');
});

test('it needs HTTPS and an audience', async () => {
  for (const jwks of [
    { ...names, url: 'http://id.example/keys' },
    { ...names, url: 'https://id.example/keys', audience: '' },
  ]) {
    expect(await bootProblems({ auth: { jwks } })).toContainEqual(
      expect.stringContaining('auth.jwks'),
    );
  }
});

test.each([
  { typ: 'ID' },
  { typ: 'Refresh' },
  { typ: 'Offline' },
  { token_type: 'refresh' },
  { events: { 'http://schemas.openid.net/event/backchannel-logout': {} } },
])('a token whose payload says %j is no access token', async (claims) => {
  const { get, old } = await withIssuer();
  expect((await get('/me', bearer(old.sign({ typ: 'Bearer' })))).status).toBe(200);
  expect((await get('/me', bearer(old.sign(claims)))).status).toBe(401);
});

test.each([
  ['realm_access.roles', { realm_access: { roles: ['read'] } }],
  ['resource_access.my.api.roles', { resource_access: { 'my.api': { roles: ['read'] } } }],
  ['https://example.com/roles', { 'https://example.com/roles': ['read'] }],
])('permissionsClaim follows %s', async (permissionsClaim, claims) => {
  const { jwk, sign } = keyNamed('only');
  const { url } = await serve({ routes: [Route.get('/', () => ({ keys: [jwk] }))] });
  const { get } = await guarded({ jwks: { url, ...names, permissionsClaim } });
  expect((await get('/me', bearer(sign(claims)))).body.permissions).toEqual(['read']);
});

test("a service with only the public key checks sessions in the issuer's database", async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  const database = { url: `sqlite:${temporaryFolder()}/app.db` };
  const tokens = (await serve({ auth: { privateKey }, database })).app.get(Tokens);
  const routes = [Route.get('/', { auth: true }, () => 'in')];
  const auth = { publicKey, checkRevoked: true };
  const { get } = await serve({ routes, auth, database });
  const { accessToken, refreshToken } = await tokens.issue({ sub: 1 });
  expect((await get('/', bearer(accessToken))).text).toBe('in');
  await tokens.revoke(refreshToken);
  expect((await get('/', bearer(accessToken))).body.code).toBe('TOKEN_REVOKED');
  expect((await serve({ routes, auth })).logs).toMatchObject([
    { msg: expect.stringContaining('needs the database') },
  ]);
});
