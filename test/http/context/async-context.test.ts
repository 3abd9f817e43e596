// A value that the app's own middleware puts into an AsyncLocalStorage reaches all the code that runs for the request.
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import express from 'express';
import multer from 'multer';
import {
  Body,
  Catches,
  Field,
  Gateway,
  Input,
  OnConnect,
  OnDisconnect,
  OnMessage,
  Reply,
  repositoryOf,
  RequestContext,
  Resource,
  Route,
  Scoped,
  Singleton,
  UnitOfWork,
  UseCase,
} from 'tenonjs';
import { afterTest, inMemory, serve, until } from '../../support/apps.js';
import { formOf } from '../../support/forms.js';
import { notes } from '../../support/migrations.js';
import { socketTo } from '../../support/streams.js';

const store = new AsyncLocalStorage<string>();
const valueOf = (req: { url: string }) =>
  new URL(req.url, 'http://host').searchParams.get('value')!;

@Singleton()
class AsClass {
  handle({ req }: RequestContext, next: () => unknown) {
    return store.run(valueOf(req), next);
  }
}

@Singleton()
class Passes {
  async handle(_: RequestContext, next: () => unknown) {
    await nextTurn();
    return next();
  }
}

const asExpress = (req: any, _: any, next: any) => store.run(valueOf(req), next);

const MIDDLEWARE = {
  'a class': [AsClass],
  'a class before another': [AsClass, Passes],
  'Express middleware': [asExpress],
  'async Express middleware': [
    (req: any, res: any, next: any) => nextTurn().then(() => asExpress(req, res, next)),
  ],
  'Express middleware before one that waits for the body': [
    asExpress,
    (req: any, _: any, next: any) =>
      req.path.endsWith('/drained') ? req.on('end', next).resume() : next(),
  ],
};

class Failure extends Error {}

async function* items(note: (place: string) => void, place: string) {
  await nextTurn();
  note(place);
  yield 'item';
  note(place);
}

function gatewayOf(options: object, note: (place: string) => void) {
  @Gateway('/socket', options)
  class Socket {
    @OnConnect() connect() {
      note('socket');
    }
    @OnMessage() message() {
      note('socket');
      return 'answer';
    }
    @OnDisconnect() disconnect() {
      note('socket');
    }
  }
  return Socket;
}

function appOf(level: string, middleware: any[]) {
  const at = (name: string) => (level === name ? { middleware } : {});
  const seen: Record<string, unknown[]> = {};
  const note = (place: string) => void (seen[place] ??= []).push(store.getStore());

  @Scoped()
  class Held {
    onDispose() {
      note('disposal');
    }
  }
  @Catches(Failure)
  class Handler {
    handle() {
      note('error handler');
      return 'handled';
    }
  }
  @UseCase()
  class Work {
    execute(@Input(Field.json()) _: unknown) {
      note('use case');
    }
  }
  @Resource('/', at('a parent'))
  class Parent {}
  const routeOptions = at('a route');

  @Resource('/', {
    parent: Parent,
    ...at('a resource'),
    useCases: { 'POST /work': { useCase: Work, ...routeOptions } },
  })
  class Routes {
    @Route.post('/json', routeOptions) json(
      @Body(Field.json()) _: unknown,
      _held: Held,
      context: RequestContext,
    ) {
      note('handler');
      context.afterResponse(() => note('task'));
    }
    @Route.post('/upload', routeOptions) upload(@Body('file', Field.file()) _: unknown) {
      note('upload');
    }
    @Route.post('/drained', routeOptions) drained() {
      note('drained');
    }
    @Route.post('/generator', routeOptions) async *generator() {
      yield* items(note, 'generator');
    }
    @Route.post('/events', routeOptions) events() {
      return Reply.events(items(note, 'events'));
    }
    @Route.post('/failure', routeOptions) fail() {
      throw new Failure();
    }
  }
  const Socket = gatewayOf({ parent: Parent, ...at('a resource'), ...routeOptions }, note);
  return { seen, options: { components: [Routes, Socket, Handler], ...at('the app') } };
}

describe.each(['the app', 'a parent', 'a resource', 'a route'])('on %s', (level) => {
  test.each(Object.entries(MIDDLEWARE))(
    'the value of %s reaches every kind of handler',
    async (_, middleware) => {
      const { seen, options } = appOf(level, middleware);
      const { post, send, url } = await serve(options);
      for (const value of ['first', 'second']) {
        for (const path of ['json', 'work', 'drained', 'generator', 'events', 'failure']) {
          await post(`/${path}?value=${value}`, { padding: 'x'.repeat(200_000) });
        }
        await send(`/upload?value=${value}`, {
          method: 'POST',
          body: formOf({ file: new File(['x'], 'a.txt') }),
        });
        const { socket, opened, next } = socketTo(`${url}/socket?value=${value}`);
        await opened;
        socket.send('1');
        await next();
        socket.close();
        await until(() => seen.socket.length === 3 && seen.disposal && seen.task);

        const once = [
          'handler',
          'task',
          'disposal',
          'use case',
          'upload',
          'drained',
          'error handler',
        ];
        expect(seen).toEqual({
          ...Object.fromEntries(once.map((place) => [place, [value]])),
          generator: [value, value],
          events: [value, value],
          socket: [value, value, value],
        });
        for (const place of Object.keys(seen)) delete seen[place];
      }
    },
  );
});

test.each([
  [
    'multer',
    multer().any(),
    () => ({ body: formOf({ file: new File(['x'.repeat(200_000)], 'a.txt') }) }),
  ],
  [
    'express.json',
    express.json(),
    () => ({ body: '{}', headers: { 'content-type': 'application/json' } }),
  ],
])('the value outlasts %s, on the app and on a route', async (_, parser, request) => {
  const middleware = [asExpress, parser];
  for (const [app, route] of [
    [{ middleware }, {}],
    [{}, { middleware }],
  ]) {
    const { send } = await serve({
      ...app,
      routes: [Route.post('/', route, () => store.getStore())],
    });
    expect((await send('/?value=kept', { method: 'POST', ...request() })).text).toBe('kept');
  }
});

test('compressed bodies that queue for decompression each keep their own value', async () => {
  const { send } = await serve({
    middleware: [asExpress],
    routes: [Route.post('/', { body: Field.json() }, () => store.getStore())],
  });
  const request = {
    method: 'POST',
    body: gzipSync(JSON.stringify('x'.repeat(500_000))),
    headers: { 'content-type': 'application/json', 'content-encoding': 'gzip' },
  };
  const values = ['a', 'b', 'c', 'd', 'e', 'f'];
  const replies = await Promise.all(values.map((value) => send(`/?value=${value}`, request)));
  expect(replies.map(({ text }) => text)).toEqual(values);
});

test("a route's middleware that calls back from something shared neither loses the value nor takes another's", async () => {
  const shared = new EventEmitter();
  const timer = store.run('of the timer', () => setInterval(() => shared.emit('tick'), 5));
  afterTest(() => clearInterval(timer));
  const waits = (_req: any, _res: any, next: any) => shared.once('tick', next);
  const { get } = await serve({
    routes: [Route.get('/', { middleware: [AsClass, waits] }, () => store.getStore())],
  });
  expect((await get('/?value=kept')).text).toBe('kept');
});

test('an error handler is not put back into a transaction that middleware has rolled back', async () => {
  const Note = notes({});
  @Singleton()
  class InTransaction {
    constructor(private readonly unitOfWork: UnitOfWork) {}
    handle(_: RequestContext, next: () => unknown) {
      return this.unitOfWork.run(next);
    }
  }
  @Catches(Failure)
  class Records {
    handle() {
      return app.get(repositoryOf(Note)).create({});
    }
  }
  const failing = Route.get('/', { middleware: [InTransaction] }, () =>
    Promise.reject(new Failure()),
  );
  const { app, get } = await serve({
    components: [Note, Records],
    routes: [failing],
    database: inMemory,
  });
  expect((await get('/')).body).toEqual({ id: 1 });
});
