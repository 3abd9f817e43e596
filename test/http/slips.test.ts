import cors from 'cors';
import express from 'express';
import {
  Catches,
  Connection,
  CurrentUser,
  Field,
  ForbiddenError,
  Gateway,
  Guards,
  HttpError,
  OnConnect,
  OnMessage,
  Reply,
  Resource,
  Route,
  Singleton,
} from 'tenonjs';
import { bootError, serve, temporaryFolder } from '../support/apps.js';
import { PNG } from '../support/forms.js';
import { listen, socketTo } from '../support/streams.js';

const route = (options: any) => ({ routes: [Route.get('/', options, () => 1)] });

@Singleton()
class Forgetful {
  handle(_: unknown, next: () => Promise<unknown>) {
    void next();
  }
}

@Catches(Error)
class NestFilter {
  catch() {}
}

@Resource('/', { auth: true })
class NumericUser {
  @Route.get() show(@CurrentUser('sub') _: number) {}
}

test.each([
  [{ cors: { origins: ['https://a.example'] } }, 'Did you mean "origin"?'],
  [route({ cors: { origin: ['https://a.example/'] } }), 'no path, slash or wildcard'],
  [{ cors: { origin: ['*'] } }, 'no path, slash or wildcard'],
  [route({ guards: [Guards.jwt] }), 'Write Guards.jwt('],
  [route({ middleware: [cors] }), 'call it'],
  [{ middleware: [cors] }, 'call it'],
  [route({ middleware: [new Forgetful()] }), 'is not middleware'],
  [
    route({ rateLimit: { limit: 1, window: '1m', by: 'user' } }),
    'nothing on its route looks for one',
  ],
  [{ components: [NestFilter] }, 'handle(error, context)'],
  [{ components: [NumericUser] }, 'always text'],
  [{ server: { trustProxy: '1' } }, 'a number of hops'],
  [{ auth: { accessLifetime: 3600 } }, 'with its unit'],
])('slip %# is a boot error that says: %p', async (options: any, advice) => {
  expect((await bootError(options)).message).toContain(advice);
});

test('a refusal stays one when it is returned, or when middleware forgets to await it', async () => {
  const { get } = await serve({
    routes: [
      Route.get('/returned', () => new ForbiddenError()),
      Route.get('/forgotten', { middleware: [Forgetful], guards: [] }, () =>
        Promise.reject(new ForbiddenError()),
      ),
      Route.get(
        '/skipped',
        { middleware: [(_req: any, _res: any, next: any) => next('route')] },
        () => 1,
      ),
    ],
  });
  expect([
    (await get('/returned')).status,
    (await get('/forgotten')).status,
    (await get('/skipped')).status,
  ]).toEqual([403, 403, 404]);
});

test("a subclass keeps its base class's protection, unless it opens up", async () => {
  @Resource('/base', { auth: true, guards: [({ query }) => !query.no] })
  class Base {
    @Route.get() show() {}
  }
  @Resource('/kept')
  class Kept extends Base {}
  @Resource('/open', { auth: false })
  class Open extends Base {}
  const { get } = await serve({ components: [Kept, Open] });
  expect([
    (await get('/kept')).status,
    (await get('/open')).status,
    (await get('/open?no=1')).status,
  ]).toEqual([401, 204, 403]);
});

test('a body parser lets no form in from another site', async () => {
  const { send } = await serve({
    middleware: [express.urlencoded()],
    routes: [Route.post('/', { body: { a: Field.string() } }, () => 1)],
  });
  const { body } = await send('/', {
    method: 'POST',
    body: new URLSearchParams({ a: '1' }),
    headers: { origin: 'https://other.example' },
  });
  expect(body).toMatchObject({ status: 415, detail: expect.stringContaining('another origin') });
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
  const as = async (user: string, path: string) =>
    (await get(path, { authorization: `Basic ${btoa(`${user}:p`)}` })).status;
  expect([
    await as('u', '/a'),
    await as('v', '/a'),
    await as('u', '/b'),
    await as('u', '/a'),
  ]).toEqual([204, 204, 204, 429]);
});

test.each([{ trustedHosts: ['a'] }, { httpsRedirect: true }])(
  'an empty Host is a 400 under %j',
  async (options) => {
    expect(
      (await listen((await serve(options)).url, { setHost: false, headers: { host: '' } })).status,
    ).toBe(400);
  },
);

test('multipart text that cannot be read, and a picture that could run scripts, are not taken silently', async () => {
  const body = {
    text: Field.string({ optional: true }),
    image: Field.file({ types: ['image/*'], optional: true }),
  };
  const { send } = await serve({
    routes: [Route.post('/', { body }, ({ body: { image } }) => image?.saveTo(temporaryFolder()))],
  });
  const part = (head: string, content: Buffer) =>
    send('/', {
      method: 'POST',
      headers: { 'content-type': 'multipart/form-data; boundary=b' },
      body: Buffer.concat([
        Buffer.from(`--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n`),
        content,
        Buffer.from('\r\n--b--'),
      ]),
    });
  expect((await part('name="text"', Buffer.from('café', 'latin1'))).status).toBe(400);
  expect(
    (await part('name="text"\r\nContent-Type: text/plain; charset=nonsense', Buffer.from('a')))
      .status,
  ).toBe(400);
  expect(
    (await part('name="image"; filename="a.svg"\r\nContent-Type: image/png', PNG)).body.name,
  ).toMatch(/-a\.png$/);
  expect(
    (await part('name="image"; filename="a.svg"\r\nContent-Type: image/svg+xml', PNG)).status,
  ).toBe(422);
});

describe('on a long connection', () => {
  class Declined extends Error {}
  @Catches(Declined)
  class Handler {
    handle() {
      return new HttpError(402);
    }
  }
  @Singleton()
  class Wrap {
    async handle(_: unknown, next: () => Promise<unknown>) {
      return { data: await next() };
    }
  }
  let handled = 0;
  @Gateway('/socket', { middleware: [Wrap] })
  class Socket {
    @OnConnect() open({ context }: Connection) {
      if (context.query.fail) throw new Declined();
    }
    @OnMessage() take(connection: Connection) {
      if (++handled === 1) throw new Declined();
      connection.close(4000);
    }
  }

  test('error handlers apply, and no message is handled after a close', async () => {
    const events = Route.get('/events', () =>
      Reply.events(
        (function* () {
          yield 1;
          throw new Declined();
        })(),
      ),
    );
    const { url, get, app } = await serve({ components: [Socket, Handler], routes: [events] });
    expect((await get('/events')).text).toContain('"status":402');
    expect(await socketTo(`${url}/socket?fail=1`).closed).toBe(4402);
    const { socket, opened, next, closed } = socketTo(`${url}/socket`);
    await opened;
    for (const text of ['1', '2', '3']) socket.send(text);
    expect([JSON.parse(await next()).error.status, await closed]).toEqual([402, 4000]);
    await app.close();
    expect(handled).toBe(2);
  });
});
