import { Catches, HttpError, NotFoundError, Reply, Route, type RequestContext } from 'tenonjs';
import { bootProblems, serve } from '../../support/apps.js';

class PaymentError extends Error {}
class Declined extends PaymentError {}
class Expired extends PaymentError {}

const throwing = (error: unknown) => [Route.get('/', () => Promise.reject(error as Error))];

function catching(
  caught: new () => Error,
  handle: (error: any, context: RequestContext) => unknown,
) {
  @Catches(caught)
  class Handler {
    handle(error: Error, context: RequestContext) {
      return handle(error, context);
    }
  }
  return Handler;
}

describe('an error handler', () => {
  test("of the error's nearest class wins", async () => {
    const components = [
      catching(PaymentError, () => new HttpError(402)),
      catching(Declined, () => Reply.text('declined').status(409)),
    ];
    const answers = [];
    for (const error of [new Declined(), new Expired(), new Error()]) {
      answers.push((await (await serve({ components, routes: throwing(error) })).get('/')).status);
    }
    expect(answers).toEqual([409, 402, 500]);
  });

  test('can answer unknown paths, or leave the error as it is', async () => {
    const { get } = await serve({
      components: [
        catching(NotFoundError, (_, { path }) => (path === '/mine' ? { lost: path } : undefined)),
      ],
    });
    expect(await get('/mine')).toMatchObject({ status: 404, body: { lost: '/mine' } });
    expect(await get('/other')).toMatchObject({ status: 404, body: { code: 'ROUTE_NOT_FOUND' } });
  });

  test('that throws gives a 500, and is not called again', async () => {
    const { get, logs } = await serve({
      components: [catching(Error, () => Promise.reject(new Error('again')))],
      routes: throwing(new Declined()),
    });
    expect([(await get('/')).status, logs.map(({ err }) => err.message)]).toEqual([500, ['again']]);
  });

  test('is the only one of its class', async () => {
    expect(
      await bootProblems({
        components: [catching(Declined, () => 1), catching(Declined, () => 2)],
      }),
    ).toEqual(['TENON_INVALID_COMPONENT Handler']);
  });
});

describe('the debug page', () => {
  const routes = throwing(new Error('<script>boom', { cause: new Error('the root') }));
  const browser = { accept: 'text/html', authorization: 'Bearer do-not-show' };

  test('shows the error, its cause and the request as text, without credentials', async () => {
    const { status, text } = await (await serve({ routes, debug: true })).get('/?q=<img>', browser);
    expect(status).toBe(500);
    for (const part of [
      '<h1>Error: &lt;script&gt;boom',
      'Caused by Error: the root',
      '&lt;img&gt;',
      '<mark>',
    ]) {
      expect(text).toContain(part);
    }
    expect(text).toMatch(/authorization<\/th><td>\(hidden\)/);
  });

  test('is off unless it is asked for', async () => {
    const { body, text } = await (await serve({ routes })).get('/', browser);
    expect([body.status, text.includes('boom')]).toEqual([500, false]);
  });
});
