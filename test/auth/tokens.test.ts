import { createHmac, generateKeyPairSync } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { bootError, bootProblems } from '../support/apps.js';
import { withVariables } from '../support/environment.js';
import { guarded } from '../support/guarded.js';
import { bearer, SECRET } from '../support/secret.js';

const part = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
const later = () => Math.floor(Date.now() / 1000) + 600;
const pem = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
} as const;
const rsa = (modulusLength = 2048) => generateKeyPairSync('rsa', { modulusLength, ...pem });
const ec = () => generateKeyPairSync('ec', { namedCurve: 'P-384', ...pem });

describe('an access token', () => {
  test('gives its claims to the handler', async () => {
    const { get, tokens } = await guarded();
    const { accessToken } = await tokens.issue({
      sub: 7,
      permissions: ['a'],
      plan: 'gold',
      exp: 1,
    });
    const { body } = await get('/me', { authorization: `bEaReR ${accessToken}` });
    expect(body).toMatchObject({ sub: '7', permissions: ['a'], plan: 'gold', exp: body.iat + 900 });
  });

  test('that is missing or bad is a 401 with a challenge, and only a bad one where it is optional', async () => {
    const { get } = await guarded();
    const challenge = async (path: string, headers = {}) =>
      get(path, headers).then((reply) => [reply.status, reply.headers['www-authenticate']]);
    expect(await challenge('/me')).toEqual([401, 'Bearer']);
    expect(await challenge('/me/maybe', bearer('x'))).toEqual([
      401,
      'Bearer error="invalid_token"',
    ]);
    expect(await challenge('/me/maybe')).toEqual([200, undefined]);
  });

  const good = { sub: 'a', exp: later(), iss: 'us', aud: 'api' };
  test.each([
    ['good', () => jwt.sign(good, SECRET), 'a'],
    ['expired', () => jwt.sign({ ...good, exp: later() - 700 }, SECRET), 'TOKEN_EXPIRED'],
    ['unsigned', () => `${part({ alg: 'none', typ: 'at+jwt' })}.${part(good)}.`, 'INVALID_TOKEN'],
    [
      'stripped of its signature',
      () => jwt.sign(good, SECRET).replace(/[^.]+$/, ''),
      'INVALID_TOKEN',
    ],
    ['of another algorithm', () => jwt.sign(good, SECRET, { algorithm: 'HS512' }), 'INVALID_TOKEN'],
    ['of another secret', () => jwt.sign(good, `${SECRET}!`), 'INVALID_TOKEN'],
    ['of another issuer', () => jwt.sign({ ...good, iss: 'them' }, SECRET), 'INVALID_TOKEN'],
    ['for another audience', () => jwt.sign({ ...good, aud: 'other' }, SECRET), 'INVALID_TOKEN'],
    ['not valid yet', () => jwt.sign({ ...good, nbf: later() }, SECRET), 'INVALID_TOKEN'],
    [
      'without an expiry',
      () => jwt.sign({ sub: 'a', iss: 'us', aud: 'api' }, SECRET),
      'INVALID_TOKEN',
    ],
    ['without a subject', () => jwt.sign({ ...good, sub: undefined }, SECRET), 'INVALID_TOKEN'],
    ['too long', () => jwt.sign({ ...good, filler: 'a'.repeat(7000) }, SECRET), 'INVALID_TOKEN'],
    ['not JSON', () => `${part({ alg: 'HS256', typ: 'JWT' })}.e3s.AA`, 'INVALID_TOKEN'],
  ])('that is %s gives %p', async (_, token, expected) => {
    expect(
      await (await guarded({ secret: SECRET, issuer: 'us', audience: 'api' })).outcome(token()),
    ).toBe(expected);
  });

  test('can follow another scheme word, and be a little late', async () => {
    const { get, outcome } = await guarded({
      secret: SECRET,
      scheme: 'Token',
      clockTolerance: '5m',
    });
    const token = jwt.sign({ sub: 'a', exp: later() - 700 }, SECRET);
    expect((await get('/me', { authorization: `Token ${token}` })).status).toBe(200);
    expect(await outcome(token)).toBe('UNAUTHORIZED');
  });
});

test('no kind of token stands in for another', async () => {
  const { tokens, outcome } = await guarded();
  const { accessToken, refreshToken } = await tokens.issue({ sub: 'a' });
  const kinds = [
    accessToken,
    refreshToken,
    ...(await Promise.all(
      ['reset', 'refresh'].map((purpose) => tokens.sign({ sub: 'a' }, { purpose })),
    )),
  ];
  const takenBy = (use: (token: string) => Promise<unknown>) =>
    Promise.all(
      kinds.map((token) =>
        use(token).then(
          (value) => value !== 'INVALID_TOKEN',
          () => false,
        ),
      ),
    );
  expect(await takenBy(outcome)).toEqual([true, false, false, false]);
  expect(await takenBy((token) => tokens.refresh(token))).toEqual([false, true, false, false]);
  expect(await takenBy((token) => tokens.verify(token, { purpose: 'reset' }))).toEqual([
    false,
    false,
    true,
    false,
  ]);
});

describe('a key pair', () => {
  test.each([
    ['RS256', rsa],
    ['ES384', ec],
  ])('signs with %s, and its public half alone verifies', async (alg, make) => {
    const { privateKey, publicKey } = make();
    const issuer = await guarded({ privateKey });
    const verifier = await guarded({ publicKey });
    const { accessToken } = await issuer.tokens.issue({ sub: 'a' });
    expect(jwt.decode(accessToken, { complete: true })?.header.alg).toEqual(alg);
    expect(await verifier.outcome(accessToken)).toBe('a');
    await expect(verifier.tokens.sign({ sub: 'a' })).rejects.toThrow('no key to sign');

    const confused = `${part({ alg: 'HS256', typ: 'at+jwt' })}.${part({ sub: 'a', exp: later() })}`;
    expect(
      await verifier.outcome(
        `${confused}.${createHmac('sha256', publicKey).update(confused).digest('base64url')}`,
      ),
    ).toBe('INVALID_TOKEN');
  });

  test('that is short, mismatched or missing is a boot error', async () => {
    const settings = [
      { privateKey: rsa(1024).privateKey },
      { privateKey: ec().privateKey, publicKey: ec().publicKey },
      { privateKey: ec().privateKey, algorithm: 'RS256' },
      { algorithm: 'ES256' },
    ] as const;
    for (const auth of settings) {
      expect(await bootProblems({ auth })).toEqual(["TENON_INVALID_SETTING auth's key"]);
    }
  });
});

describe.each([undefined, '', 'short secret', 'ab'.repeat(32)])('the secret %p', (secret) => {
  test('stops a production boot', async () => {
    withVariables({ NODE_ENV: 'production' });
    expect((await bootError({ auth: { secret } })).problems).toMatchObject([
      { member: 'auth.secret' },
    ]);
  });

  test('is replaced elsewhere by a random one, with a warning', async () => {
    const a = await guarded({ secret });
    const b = await guarded({ secret });
    const token = await a.tokens.sign({ sub: 'a' });
    expect(await a.outcome(token)).toBe('a');
    expect(await b.outcome(token)).toBe('INVALID_TOKEN');
    expect(a.logs[0].msg).toContain('a random one is used');
  });
});

describe('a token in a cookie', () => {
  test.each([
    ['POST', {}, 200],
    ['POST', { 'sec-fetch-site': 'same-origin' }, 200],
    ['POST', { 'sec-fetch-site': 'cross-site', origin: 'https://app.example' }, 200],
    ['GET', { 'sec-fetch-site': 'cross-site' }, 200],
    ['POST', { 'sec-fetch-site': 'cross-site' }, 403],
    ['POST', { 'sec-fetch-site': 'same-site' }, 403],
    ['POST', { origin: 'https://other.example' }, 403],
    ['POST', { origin: 'null' }, 403],
  ])('on a %s with %j gives %i', async (method, headers, status) => {
    const { send, tokens } = await guarded({
      secret: SECRET,
      cookie: 'session',
      trustedOrigins: ['https://app.example'],
    });
    expect(
      (
        await send('/me', {
          method,
          headers: { ...headers, cookie: `session=${await tokens.sign({ sub: 1 })}` },
        })
      ).status,
    ).toBe(status);
  });

  test('that is stale leaves a visitor anonymous, and a token in the query is never taken', async () => {
    const { get, tokens } = await guarded({ secret: SECRET, cookie: 'session' });
    expect((await get('/me/maybe', { cookie: 'session=stale' })).body).toEqual({});
    expect((await get(`/me?access_token=${await tokens.sign({ sub: 1 })}`)).status).toBe(401);
  });
});
