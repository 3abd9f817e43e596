import { brotliCompressSync, gzipSync } from 'node:zlib';
import { Field, Route, type AppOptions } from 'tenonjs';
import { serve } from '../../support/apps.js';

async function poster(options: AppOptions = {}) {
  const routes = [
    Route.post('/', { body: Field.json() }, ({ body }) => ({ body })),
    Route.post('/big', { body: Field.json(), bodyLimit: '3mb' }, () => 'ok'),
    Route.post('/merge', { body: Field.json() }, ({ body }) => [
      Object.assign({}, body as any).admin ?? 'clean',
    ]),
    Route.post('/guarded', { body: Field.json(), guards: [() => false] }, () => 'ok'),
  ];
  const { send } = await serve({ routes, ...options });
  return (body: any, headers = {}, path = '/') =>
    send(path, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json', ...headers },
      duplex: 'half',
    } as RequestInit);
}

const sized = (bytes: number) => JSON.stringify('x'.repeat(bytes - 2));
const MB = 1024 * 1024;

describe('a JSON body', () => {
  test('may be 1 MB by default, and a route can allow more', async () => {
    const post = await poster();
    expect((await post(sized(MB))).status).toBe(200);
    expect(await post(sized(MB + 1))).toMatchObject({
      status: 413,
      body: { detail: 'The body is larger than 1 MB.' },
    });
    expect((await post(sized(2 * MB), {}, '/big')).status).toBe(200);
  });

  test('is limited when it is chunked, and after it is decompressed', async () => {
    const post = await poster({ limits: { body: '1kb' } });
    expect((await post(new Blob([sized(5000)]).stream())).status).toBe(413);
    expect((await post(gzipSync(sized(100_000)), { 'content-encoding': 'gzip' })).status).toBe(413);
    expect((await post(brotliCompressSync('[1]'), { 'content-encoding': 'br' })).body).toEqual({
      body: [1],
    });
    expect((await post('[1]', { 'content-encoding': 'gzip' })).status).toBe(400);
  });

  test('in an unknown content encoding is a 415 that lists the known ones', async () => {
    const post = await poster();
    expect(await post('[1]', { 'content-encoding': 'compress' })).toMatchObject({
      status: 415,
      headers: { 'accept-encoding': 'gzip, deflate, br' },
    });
  });

  test('may nest 64 levels', async () => {
    const post = await poster();
    const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
    expect((await post(nested(64))).status).toBe(200);
    for (const depth of [65, 200_000]) {
      expect(await post(nested(depth))).toMatchObject({
        status: 400,
        body: { code: 'BODY_TOO_DEEP' },
      });
    }
  });

  test('is a 400 when malformed, a 415 under another type, and a 422 when missing', async () => {
    const post = await poster();
    expect(await post('{"a":')).toMatchObject({ status: 400, body: { code: 'MALFORMED_BODY' } });
    expect((await post('{}', { 'content-type': 'text/plain' })).status).toBe(415);
    expect(
      (await post('{}', { 'content-type': 'application/merge-patch+json; charset=UTF-8' })).status,
    ).toBe(200);
    expect(await post(undefined)).toMatchObject({ status: 422, faults: [':required'] });
  });

  test('loses its __proto__ keys at every depth', async () => {
    const post = await poster();
    expect((await post('{"__proto__":{"admin":true}}', {}, '/merge')).body).toEqual(['clean']);
    expect((await post('{"a":[{"\\u005f_proto__":1,"b":2}]}')).text).toBe(
      '{"body":{"a":[{"b":2}]}}',
    );
  });

  test('reads the same with a byte-order mark, in UTF-16 or in a named code page', async () => {
    const post = await poster();
    const expected = { body: 'é€' };
    const utf16 = Buffer.from('\ufeff"é€"', 'utf16le');
    for (const bytes of [Buffer.from('\ufeff"é€"'), utf16, Buffer.from(utf16).swap16()]) {
      expect((await post(bytes)).body).toEqual(expected);
    }
    const cp1252 = Buffer.from([0x22, 0xe9, 0x80, 0x22]);
    expect(
      (await post(cp1252, { 'content-type': 'application/json; charset=windows-1252' })).body,
    ).toEqual(expected);
    expect((await post(cp1252)).body.detail).toContain('not valid UTF-8');
  });

  test('is not read before the guards have passed', async () => {
    expect((await (await poster())('{', {}, '/guarded')).status).toBe(403);
  });
});
