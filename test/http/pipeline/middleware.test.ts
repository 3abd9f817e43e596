import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import cors from 'cors';
import {
  Body,
  ConflictError,
  Field,
  ForbiddenError,
  Model,
  Reply,
  RequestContext,
  Resource,
  Route,
  Scoped,
  Singleton,
  Token,
  type Middleware,
} from 'tenonjs';
import { bootError, bootProblems, deferred, serve, until } from '../../support/apps.js';

function middleware(handle: Middleware['handle']) {
  @Singleton()
  class Step {
    handle(context: RequestContext, next: () => Promise<unknown>) {
      return handle(context, next);
    }
  }
  return Step;
}

@Model()
class Account {
  @Field.string() name!: string;
  @Field.string({ writeOnly: true }) password!: string;
}

test('everything runs in the documented order', async () => {
  const order: string[] = [];
  const plain = (name: string) => (_req: any, _res: any, next: () => void) =>
    void (order.push(name), next());
  const around = (name: string) =>
    middleware(async (_, next) => void (order.push(name), await next(), order.push(`/${name}`)));
  const guard = (name: string) => () => order.push(name) > 0;
  @Resource('/a', {
    guards: [guard('outer guard')],
    middleware: [around('outer'), plain('outer express')],
  })
  class Outer {}
  @Resource('/b', { parent: Outer, guards: [guard('inner guard')], middleware: [plain('inner')] })
  class Inner {
    @Route.post('/', { guards: [guard('route guard')], middleware: [around('route')] })
    run(@Body('n', Field.integer({ rules: [guard('validation')] })) n: number) {
      order.push('handler');
      return { n };
    }
  }
  const { post } = await serve({
    components: [Outer, Inner],
    middleware: [around('app'), plain('app express')],
  });
  expect((await post('/a/b', { n: 1 })).body).toEqual({ n: 1 });
  expect(order.join(', ')).toBe(
    'app express, app, outer guard, outer, outer express, inner guard, inner, route guard, route, validation, handler, /route, /outer, /app',
  );
});

describe('a middleware class', () => {
  const through = async (
    handle: Middleware['handle'],
    handler: (context: RequestContext) => unknown,
    options = {},
  ) =>
    (
      await serve({
        routes: [
          Route.get('/', { ...options, middleware: [middleware(handle)] }, (_, context) =>
            handler(context),
          ),
        ],
      })
    ).get('/');

  test('can answer in place of the handler', async () => {
    expect(
      await through(
        () => Reply.text('closed').status(503),
        () => Promise.reject(new Error('ran')),
      ),
    ).toMatchObject({ status: 503, text: 'closed' });
  });

  test('can change the result, which has already been cut down', async () => {
    const { body } = await through(
      async (_, next) => ({ ...((await next()) as object), added: 1 }),
      () => ({ name: 'a', password: 'x' }),
      { returns: Account, envelope: true },
    );
    expect(body.data).toEqual({ name: 'a', added: 1 });
  });

  test('can catch an error, and pass a stream through', async () => {
    expect(
      (
        await through(
          (_, next) => next().catch((error) => error.message),
          () => Promise.reject(new ConflictError('caught')),
        )
      ).text,
    ).toBe('caught');
    expect(
      (
        await through(
          (_, next) => next(),
          () => Reply.ndjson([1, 2]),
        )
      ).text,
    ).toBe('1\n2\n');
  });

  test('that calls next() twice runs the handler once', async () => {
    let calls = 0;
    const { body } = await through(
      async (_, next) => [await next(), await next()],
      () => ++calls,
    );
    expect(body).toEqual([1, 1]);
  });

  test('that forgets to await next() does not hide a refusal', async () => {
    const { status } = await through(
      (_, next) => void next(),
      () => Promise.reject(new ForbiddenError()),
    );
    expect(status).toBe(403);
  });

  test('that is listed as an instance is a boot error', async () => {
    const instance: any = new (middleware((_, next) => next()))();
    const routes = [Route.get('/', { middleware: [instance] }, () => 1)];
    expect((await bootError({ routes })).message).toContain('is not middleware');
  });

  test("passes values on, and shares the request's scope", async () => {
    const NAME = new Token<string>('name');
    @Scoped()
    class Visit {
      count = 0;
    }
    @Scoped()
    class Counter {
      constructor(private readonly visit: Visit) {}
      handle(context: RequestContext, next: () => Promise<unknown>) {
        context.set(NAME, 'a');
        this.visit.count++;
        return next();
      }
    }
    @Resource('/', { middleware: [Counter] })
    class Home {
      @Route.get('/') show(visit: Visit, context: RequestContext) {
        return [visit.count, context.get(NAME)];
      }
    }
    const { get } = await serve({ components: [Home] });
    expect((await get('/')).body).toEqual([1, 'a']);
    expect((await get('/')).body).toEqual([1, 'a']);
  });

  test('that has no handle method, or is undefined, is a boot error', async () => {
    @Resource('/')
    class Home {
      @Route.get('/', { middleware: [Account as any, undefined] }) show() {}
    }
    expect(await bootProblems({ components: [Home] })).toEqual([
      'TENON_INVALID_ROUTE Home show middleware 1',
      'TENON_INVALID_ROUTE Home show middleware 2',
    ]);
  });
});

test("a route's Express middleware can answer, fail, and catch", async () => {
  const fail = () => Promise.reject(new Error('inner'));
  const { get } = await serve({
    routes: [
      Route.get(
        '/answers',
        { middleware: [(_: any, res: any) => res.status(418).send('tea')] },
        fail,
      ),
      Route.get(
        '/fails',
        {
          middleware: [
            (_req: any, _res: any, next: any) =>
              next(Object.assign(new Error('no'), { status: 400 })),
          ],
        },
        fail,
      ),
      Route.get(
        '/catches',
        { middleware: [(error: any, _req: any, res: any, _next: any) => res.send(error.message)] },
        fail,
      ),
    ],
  });
  expect((await get('/answers')).text).toBe('tea');
  expect((await get('/fails')).status).toBe(400);
  expect((await get('/catches')).text).toBe('inner');
});

test("a route's Express error middleware can pass the error on", async () => {
  const passOn = (error: any, _req: any, _res: any, next: any) => next(error);
  const { get } = await serve({
    routes: [Route.get('/', { middleware: [passOn] }, () => Promise.reject(new ConflictError()))],
  });
  expect((await get('/')).status).toBe(409);
});

test("Express middleware that skips the route with next('route') gives a 404", async () => {
  const skip = (_req: any, _res: any, next: any) => next('route');
  const { get } = await serve({ routes: [Route.get('/', { middleware: [skip] }, () => 1)] });
  expect((await get('/')).status).toBe(404);
});

test.each([
  ['the app', { middleware: [cors] }],
  ['a route', { routes: [Route.get('/', { middleware: [cors as any] }, () => 1)] }],
])('a middleware factory that %s lists uncalled is a boot error', async (_, options: any) => {
  expect((await bootError(options)).message).toContain('call it');
});

describe('a time-out', () => {
  test('is a 503 that aborts the signal, and the scope outlasts the handler', async () => {
    const order: string[] = [];
    const answered = deferred();
    @Scoped()
    class Held {
      onDispose() {
        order.push('disposed');
      }
    }
    @Resource('/')
    class Slow {
      @Route.get('/') async slow(_: Held, context: RequestContext) {
        await once(context.signal, 'abort');
        await answered.promise;
        order.push('returned');
        return 'late';
      }
      @Route.get('/free', { timeout: false }) free() {
        return sleep(80, 'in time');
      }
    }
    const { get, logs } = await serve({ components: [Slow], limits: { timeout: 30 } });
    expect((await get('/')).body).toMatchObject({ status: 503, code: 'TIMEOUT' });
    answered.resolve();
    await until(() => order.length === 2);
    expect(order).toEqual(['returned', 'disposed']);
    expect((await get('/free')).text).toBe('in time');
    expect(logs).toHaveLength(1);
  });

  test('that is not a time is a boot error', async () => {
    expect(
      await bootProblems({ routes: [Route.get('/', { timeout: 'soon' as any }, () => 1)] }),
    ).toEqual([expect.stringContaining('TENON_INVALID_ROUTE')]);
  });
});
