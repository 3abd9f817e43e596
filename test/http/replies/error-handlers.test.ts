import {
  Catches,
  Connection,
  Gateway,
  HttpError,
  NotFoundError,
  OnConnect,
  OnMessage,
  Reply,
  Route,
  Singleton,
  type RequestContext,
} from 'tenonjs';
import { bootError, bootProblems, serve } from '../../support/apps.js';
import { socketTo } from '../../support/streams.js';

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
    expect((await get('/')).status).toBe(500);
    expect(logs.map(({ err }) => err.message)).toEqual(['again']);
  });

  test('is the only one of its class', async () => {
    expect(
      await bootProblems({
        components: [catching(Declined, () => 1), catching(Declined, () => 2)],
      }),
    ).toEqual(['TENON_INVALID_COMPONENT Handler']);
  });

  test('without a handle method is a boot error', async () => {
    @Catches(Error)
    class NestFilter {
      catch() {}
    }
    const { message } = await bootError({ components: [NestFilter] });
    expect(message).toContain('handle(error, context)');
  });
});

describe('an error handler on a long connection', () => {
  const Handler = catching(Declined, () => new HttpError(402));

  async function serveGateway() {
    const messages = { handled: 0 };
    @Singleton()
    class Wrap {
      async handle(_: unknown, next: () => Promise<unknown>) {
        return { data: await next() };
      }
    }
    @Gateway('/socket', { middleware: [Wrap] })
    class Socket {
      @OnConnect() open({ context }: Connection) {
        if (context.query.fail) throw new Declined();
      }
      @OnMessage() take(connection: Connection) {
        if (++messages.handled === 1) throw new Declined();
        connection.close(4000);
      }
    }
    return { ...(await serve({ components: [Socket, Handler] })), messages };
  }

  test('decides the error event of an event stream', async () => {
    function* events() {
      yield 1;
      throw new Declined();
    }
    const { get } = await serve({
      components: [Handler],
      routes: [Route.get('/', () => Reply.events(events()))],
    });
    expect((await get('/')).text).toContain('"status":402');
  });

  test('decides the close code of a socket whose connect handler fails', async () => {
    const { url } = await serveGateway();
    expect(await socketTo(`${url}/socket?fail=1`).closed).toBe(4402);
  });

  test("decides a message's error, and no message is handled after a close", async () => {
    const { url, app, messages } = await serveGateway();
    const { socket, opened, next, closed } = socketTo(`${url}/socket`);
    await opened;
    for (const text of ['1', '2', '3']) socket.send(text);
    expect(JSON.parse(await next()).error.status).toBe(402);
    expect(await closed).toBe(4000);
    await app.close();
    expect(messages.handled).toBe(2);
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
    expect(body.status).toBe(500);
    expect(text).not.toContain('boom');
  });
});
