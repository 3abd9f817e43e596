import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import {
  ConflictError,
  Field,
  NotFoundError,
  Reply,
  RequestContext,
  Resource,
  Route,
  Scoped,
  ServerEvent,
} from 'tenonjs';
import { deferred, serve, until } from '../../support/apps.js';
import { listen } from '../../support/streams.js';

const events = { produces: 'text/event-stream' };
const serving = (options: object, handler: (context: RequestContext) => unknown, app = {}) =>
  serve({ ...app, routes: [Route.get('/', options, (_, context) => handler(context))] });

describe('a stream', () => {
  test.each([
    ['a Node stream', () => Readable.from(['a', Buffer.from('b')])],
    ['a web stream', () => new Blob(['a', 'b']).stream()],
    ['a list', () => ['a', 'b']],
  ])('can come from %s', async (_, source) => {
    const { get } = await serving({}, () => Reply.stream(source(), 'text/csv'));
    expect(await get('/')).toMatchObject({
      text: 'ab',
      headers: { 'content-type': 'text/csv; charset=utf-8' },
    });
  });

  test('takes no more from its source than the client has room for', async () => {
    const source = { taken: 0, ended: 0 };
    const { url } = await serving({}, () =>
      Reply.stream(
        (function* () {
          try {
            for (; source.taken < 2000; source.taken++) yield Buffer.alloc(65_536);
          } finally {
            source.ended++;
          }
        })(),
      ),
    );
    const { response, leave } = await listen(url);
    response.pause();
    // Only time can show that the server has stopped taking. A slow machine takes less, not more.
    await until(async () => source.taken === (await sleep(100).then(() => source.taken)));
    expect(source.taken).toBeLessThan(1000);
    leave();
    await until(() => source.ended === 1);
  });

  test('of NDJSON cuts each item down, and sends it at once under compression', async () => {
    const more = deferred();
    const { url } = await serving(
      { produces: 'application/x-ndjson', returns: { id: Field.integer() } },
      async function* () {
        yield { id: 1, secret: 'x' };
        await more.promise;
        yield { id: 2 };
      },
      { compression: { threshold: 0, filter: () => true } },
    );
    const response = await fetch(url);
    const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
    expect(response.headers.get('content-encoding')).toBe('gzip');
    expect((await reader.read()).value).toBe('{"id":1}\n');
    more.resolve();
    expect((await reader.read()).value).toBe('{"id":2}\n');
  });

  test('of objects is a 500 whose log names the replies that take objects', async () => {
    const { get, logs } = await serving({}, () => Reply.stream([{ id: 1 }] as any));
    expect((await get('/')).status).toBe(500);
    expect(logs[0].err.message).toContain('Use Reply.ndjson or Reply.events');
  });

  test('that fails midway breaks the connection, and is logged', async () => {
    const begun = deferred();
    const { url, logs } = await serving({ produces: 'text/csv' }, async function* () {
      yield 'a';
      await begun.promise;
      throw new Error('the disk');
    });
    const response = await fetch(url);
    begun.resolve();
    await expect(response.text()).rejects.toThrow('terminated');
    expect(logs.map(({ err }) => err.message)).toEqual(['the disk']);
  });
});

describe('server-sent events', () => {
  test('keep line breaks from starting other fields', async () => {
    const { get } = await serving({}, () =>
      Reply.events([
        { a: 1 },
        new ServerEvent('x\r\nevent: no', { event: 'a\nb', id: 7, retry: 10 }),
      ]),
    );
    expect(await get('/')).toMatchObject({
      text: 'data: {"a":1}\n\nevent: a b\nid: 7\nretry: 10\ndata: x\ndata: event: no\n\n',
      headers: {
        'content-type': 'text/event-stream; charset=utf-8',
        'cache-control': 'no-cache, no-transform',
      },
    });
  });

  test('give a real 404 when the handler throws before its first event', async () => {
    const { get } = await serving(events, async function* ({ query }) {
      await nextTurn();
      if (!query.id) throw new NotFoundError();
      yield 1;
    });
    expect(await get('/')).toMatchObject({
      status: 404,
      body: { code: 'NOT_FOUND' },
      headers: { 'content-type': 'application/problem+json' },
    });
  });

  test('tell of a later error in an event', async () => {
    const { get } = await serving(events, function* () {
      yield 1;
      throw new ConflictError('Gone stale.');
    });
    expect((await get('/')).text).toMatch(
      /^data: 1\n\nevent: error\ndata: \{.*"status":409.*Gone stale.*\}\n\n$/,
    );
  });

  test('clean up once when the client leaves, and only then end the scope', async () => {
    const order: string[] = [];
    @Scoped()
    class Cursor {
      onDispose() {
        order.push('disposed');
      }
    }
    @Resource('/')
    class Feed {
      @Route.get('/', events)
      async *feed(_: Cursor, { signal }: RequestContext) {
        try {
          yield 'first';
          await sleep(60_000, null, { signal });
        } finally {
          await nextTurn();
          order.push('finally');
        }
      }
    }
    const { url, app, logs } = await serve({ components: [Feed] });
    const { received, leave } = await listen(url);
    await received('first');
    leave();
    await until(() => order.includes('disposed'));
    await app.close();
    expect(order).toEqual(['finally', 'disposed']);
    expect(logs).toEqual([]);
  });

  test('open without a first event, and end at shutdown', async () => {
    const { url, app, logs } = await serving(events, async function* ({ signal }) {
      await once(signal, 'abort');
      yield 'too late';
    });
    const { status, ended, response } = await listen(url);
    await app.close();
    expect(status).toBe(200);
    expect(await ended).toBe(':\n\n');
    expect(response.complete).toBe(true);
    expect(logs).toEqual([]);
  });

  test('answer HEAD without running on', async () => {
    const { send } = await serving(events, function* () {
      for (;;) yield 1;
    });
    expect(await send('/', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
  });
});
