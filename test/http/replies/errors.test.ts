import {
  ConflictError,
  Field,
  ForbiddenError,
  HttpError,
  Model,
  NotFoundError,
  Resource,
  Route,
} from 'tenonjs';
import { serve } from '../../support/apps.js';

const throwing = (path: string, error: unknown) => Route.get(path, () => Promise.reject(error));

describe('the problem format', () => {
  test('is RFC 9457, with the id of the request', async () => {
    const { get } = await serve({ routes: [throwing('/', new NotFoundError('No such book.'))] });
    const { body, headers } = await get('/');
    expect(headers['content-type']).toBe('application/problem+json');
    expect(body).toEqual({
      type: 'about:blank',
      title: 'Not Found',
      status: 404,
      code: 'NOT_FOUND',
      detail: 'No such book.',
      requestId: headers['x-request-id'],
    });
  });

  test('an error can carry its own code, type and headers', async () => {
    const error = new HttpError(402, 'Declined.', {
      code: 'DECLINED',
      type: '/problems/card',
      headers: { 'retry-after': '5' },
    });
    const { get } = await serve({ routes: [throwing('/', error)] });
    expect(await get('/')).toMatchObject({
      status: 402,
      headers: { 'retry-after': '5' },
      body: { code: 'DECLINED', type: '/problems/card' },
    });
  });

  test.each([
    new Error('secret'),
    'secret',
    undefined,
    Object.assign(new Error('secret'), { status: 401 }),
  ])('a 500 for %p reveals nothing, and is logged', async (error) => {
    const { get, logs } = await serve({ routes: [throwing('/', error)] });
    const { status, text, body } = await get('/');
    expect(status).toBe(500);
    expect(text).not.toContain('secret');
    expect(logs).toMatchObject([{ msg: 'Request failed', requestId: body.requestId }]);
  });

  test('an error in the style of http-errors keeps its status and headers, and obeys "expose"', async () => {
    const error = (status: number, expose: boolean) =>
      Object.assign(new Error('the reason'), { status, expose, headers: { 'retry-after': '5' } });
    const { get } = await serve({
      routes: [throwing('/shown', error(429, true)), throwing('/hidden', error(502, false))],
    });
    expect(await get('/shown')).toMatchObject({
      status: 429,
      headers: { 'retry-after': '5' },
      body: { detail: 'the reason' },
    });
    const hidden = await get('/hidden');
    expect(hidden.status).toBe(502);
    expect(hidden.text).not.toContain('the reason');
  });

  test('debug mode shows the message and the stack', async () => {
    const { get } = await serve({ debug: true, routes: [throwing('/', new Error('secret'))] });
    expect((await get('/')).body).toMatchObject({
      detail: 'secret',
      stack: expect.arrayContaining(['Error: secret']),
    });
  });

  test('a request id from a proxy is kept only when it is harmless', async () => {
    const { get } = await serve({ routes: [Route.get('/', (_, { id }) => id)] });
    expect((await get('/', { 'x-request-id': 'abcdef0123456789' })).body).toBe('abcdef0123456789');
    expect((await get('/', { 'x-request-id': '<script>alert(1)</script>' })).body).toMatch(
      /^[\da-f]{32}$/,
    );
  });
});

describe('a format of your own', () => {
  @Model()
  class ApiError {
    @Field.string() error!: string;
  }

  test('replaces every error, and OpenAPI follows', async () => {
    const { get, app } = await serve({
      errorFormat: {
        schema: ApiError,
        statuses: { 400: 422 },
        body: ({ code }) => ({ error: code }),
      },
      routes: [Route.get('/{n:int}/x', () => 1)],
    });
    expect(await get('/a/x')).toMatchObject({ status: 422, text: '{"error":"INVALID_PARAMETER"}' });
    expect((await get('/none')).body).toEqual({ error: 'ROUTE_NOT_FOUND' });
    expect(app.openapi().paths['/{n}/x'].get.responses).toMatchObject({
      422: {
        content: { 'application/json': { schema: { $ref: '#/components/schemas/ApiError' } } },
      },
    });
  });

  test('can be plain text', async () => {
    const { get } = await serve({
      errorFormat: { contentType: 'text/plain', body: ({ code }) => code },
    });
    expect(await get('/none')).toMatchObject({
      text: 'ROUTE_NOT_FOUND',
      headers: { 'content-type': 'text/plain' },
    });
  });

  test('that throws falls back to a plain 500', async () => {
    const { get } = await serve({ errorFormat: { body: () => JSON.parse('{') } });
    expect(await get('/none')).toMatchObject({
      status: 500,
      body: { code: 'INTERNAL_SERVER_ERROR' },
    });
  });
});

describe('the envelope', () => {
  test('wraps results and errors of the whole app', async () => {
    const { get } = await serve({
      envelope: true,
      routes: [Route.get('/ok', () => 'hi'), throwing('/no', new ConflictError('Taken.'))],
    });
    expect((await get('/ok')).body).toEqual({ code: 0, message: 'Success', data: 'hi' });
    expect(await get('/no')).toMatchObject({
      status: 409,
      text: '{"code":409,"message":"Taken.","data":null}',
    });
    expect((await get('/openapi.json')).body.openapi).toBe('3.1.0');
  });

  test('on one resource leaves the others alone', async () => {
    @Resource('/wrapped', { envelope: true })
    class Wrapped {
      @Route.get('/{n:int}')
      show() {
        return [1];
      }
    }
    const { get } = await serve({ components: [Wrapped], routes: [Route.get('/bare', () => [1])] });
    expect((await get('/wrapped/1')).body.data).toEqual([1]);
    expect((await get('/bare')).body).toEqual([1]);
    expect((await get('/wrapped/x')).body).toMatchObject({
      code: 400,
      data: { errors: [{ field: 'n' }] },
    });
  });
});

test("the envelope keeps an error's own code", async () => {
  const declined = Route.get('/', () =>
    Promise.reject(new HttpError(402, 'No.', { code: 'CARD_DECLINED' })),
  );
  const { get } = await serve({ envelope: true, routes: [declined] });
  expect((await get('/')).body).toEqual({
    code: 402,
    message: 'No.',
    data: { code: 'CARD_DECLINED' },
  });
});

test('an error that a handler returns is answered as if it were thrown', async () => {
  const { get } = await serve({ routes: [Route.get('/', () => new ForbiddenError())] });
  expect((await get('/')).status).toBe(403);
});
