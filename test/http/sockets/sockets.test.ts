import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { jest } from '@jest/globals';
import {
  Connection,
  CurrentUser,
  Field,
  Gateway,
  Message,
  Model,
  NotFoundError,
  OnConnect,
  OnDisconnect,
  OnMessage,
  Param,
  Route,
  Scoped,
  Tokens,
  type GatewayOptions,
} from 'tenonjs';
import { afterTest, bootProblems, serve, until } from '../../support/apps.js';
import { bearer, SECRET } from '../../support/secret.js';
import { listen, socketTo } from '../../support/streams.js';

@Model()
class Step {
  @Field.integer({ min: 1 }) by!: number;
}

/** Stands in for work whose length varies, so that handlers which overlapped would end out of order. */
async function work(turns: number) {
  for (let turn = 0; turn < turns; turn++) await nextTurn();
}

async function counter(options: GatewayOptions = {}, auth = {}) {
  const ended: unknown[] = [];
  @Scoped()
  class Total {
    value = 0;
    onDispose() {
      ended.push('disposed');
    }
  }
  @Gateway('/count/:from', options)
  class Counter {
    constructor(private readonly total: Total) {}
    @OnConnect() async open(@Param('from') from: number) {
      await work(50);
      if (from === 404) throw new NotFoundError();
      if (from === 500) throw new Error('private');
      return { total: (this.total.value = from) };
    }
    @OnMessage() async add(@Message() { by }: Step) {
      await work((by % 3) * 10);
      if (by === 500) throw new Error('private');
      return { total: (this.total.value += by) };
    }
    @OnDisconnect() close({ closeCode }: Connection) {
      ended.push(closeCode);
    }
  }
  const server = await serve({ components: [Counter], auth: { secret: SECRET, ...auth } });
  const connect = (from: unknown = 0, more = {}) => socketTo(`${server.url}/count/${from}`, more);
  return { ...server, connect, ended };
}

test('each connection has its own scope, and its messages are handled in order', async () => {
  const { connect, ended } = await counter();
  const a = connect(0);
  const b = connect(100);
  await Promise.all([a.opened, b.opened]);
  for (const { socket } of [a, b]) for (const by of [2, 1, 3]) socket.send(JSON.stringify({ by }));
  const totals = async ({ next }: typeof a) =>
    [await next(), await next(), await next(), await next()].map((text) => JSON.parse(text).total);
  expect(await totals(a)).toEqual([0, 2, 3, 6]);
  expect(await totals(b)).toEqual([100, 102, 103, 106]);
  a.socket.close(1000);
  await until(() => ended.length === 2);
  expect(ended).toEqual([1000, 'disposed']);
});

test('a bad message gets an error, and the connection stays open', async () => {
  const { socket, next } = (await counter()).connect();
  await next();
  const answerTo = async (text: string) => (socket.send(text), JSON.parse(await next()));
  expect((await answerTo('{"by":0}')).error).toMatchObject({
    status: 422,
    errors: [{ field: 'by', code: 'min' }],
  });
  expect((await answerTo('{')).error.code).toBe('MALFORMED_BODY');
  expect((await answerTo('{"by":500}')).error.detail).toBe('An unexpected error occurred.');
  expect(await answerTo('{"by":1}')).toEqual({ total: 1 });
});

test('a failed connect handler, a message too large and a shutdown each have their close code', async () => {
  const { connect, app, ended } = await counter({ messageLimit: 20 });
  expect(await connect(404).closed).toBe(4404);
  expect(await connect(500).closed).toBe(1011);
  const large = connect();
  const idle = connect();
  await Promise.all([large.next(), idle.next()]);
  large.socket.send('a'.repeat(21));
  expect(await large.closed).toBe(1009);
  await app.close();
  expect(await idle.closed).toBe(1001);
  expect(ended.filter((entry) => entry === 'disposed')).toHaveLength(4);
});

test('a client that answers no ping is dropped, and one that does is kept', async () => {
  const { connect } = await counter({ heartbeat: '1h' });
  const intervals = jest.spyOn(globalThis, 'setInterval');
  afterTest(() => intervals.mockRestore());
  const alive = connect();
  const silent = connect(0, { autoPong: false });
  await Promise.all([alive.next(), silent.next()]);
  const heartbeats = intervals.mock.calls.filter(([, wait]) => wait === 3_600_000);
  for (let round = 0; round < 3; round++) {
    const pinged = once(alive.socket, 'ping');
    for (const [beat] of heartbeats) beat();
    await pinged;
    // The server answers this only after it has read the pong that went before it.
    alive.socket.ping();
    await once(alive.socket, 'pong');
  }
  expect(await silent.closed).toBe(1006);
  expect(alive.socket.readyState).toBe(alive.socket.OPEN);
});

describe('the handshake', () => {
  test('is refused like any request', async () => {
    const { connect, get, url } = await counter({ guards: [({ params }) => params.from !== '7'] });
    expect(await connect(7).opened).toBe(403);
    expect(await connect('x').opened).toBe(400);
    expect(await socketTo(`${url}/nope`).opened).toBe(404);
    expect((await get('/count/1')).status).toBe(426);
    expect(
      (await listen(`${url}/count/1`, { headers: { connection: 'upgrade', upgrade: 'websocket' } }))
        .status,
    ).toBe(400);
  });

  test('checks the origin', async () => {
    const { connect, url } = await counter({ trustedOrigins: ['https://app.example'] });
    expect(
      await Promise.all(
        [url, 'https://app.example', 'https://other.example', 'null'].map(
          (origin) => connect(0, { origin }).opened,
        ),
      ),
    ).toEqual([101, 101, 403, 403]);
  });

  test('takes a token in the header or the query', async () => {
    const { connect, app } = await counter({ permissions: ['count'] });
    const sign = (permissions: string[]) => app.get(Tokens).sign({ sub: 1, permissions });
    expect(await connect().opened).toBe(401);
    expect(await connect(0, { headers: bearer(await sign([])) }).opened).toBe(403);
    expect(await connect(0, { headers: bearer(await sign(['count'])) }).opened).toBe(101);
    expect(await connect(`0?access_token=${await sign(['count'])}`).opened).toBe(101);
  });

  test('with a token opens a connection that ends when the token expires', async () => {
    const { connect, app } = await counter({ auth: true });
    const token = await app.get(Tokens).sign({ sub: 1 }, { lifetime: '10h' });
    const timeouts = jest.spyOn(globalThis, 'setTimeout');
    afterTest(() => timeouts.mockRestore());
    const { next, closed } = connect(`0?access_token=${token}`);
    await next();
    const hour = 3_600_000;
    const [expire, wait] = timeouts.mock.calls.find(([, ms = 0]) => ms > 9 * hour)!;
    expect(wait).toBeLessThanOrEqual(10 * hour);
    expire();
    expect(await closed).toBe(4401);
  });

  test('is not confused with an offer of HTTP/2', async () => {
    const { url } = await serve({
      routes: [Route.post('/', { body: Step }, ({ body }) => body)],
      components: [echo({})],
    });
    const headers = { connection: 'upgrade', upgrade: 'h2c', 'content-type': 'application/json' };
    expect(await (await listen(url, { method: 'POST', headers }, '{"by":1}')).ended).toBe(
      '{"by":1}',
    );
  });
});

function echo(options: GatewayOptions) {
  @Gateway('/echo', { auth: 'optional', ...options })
  class Echo {
    @OnMessage() echo(@Message(Field.json()) message: unknown, @CurrentUser('sub') sub?: string) {
      return sub ?? message;
    }
  }
  return Echo;
}

test.each([
  ['text', 'é', Buffer.from('a')],
  ['bytes', Buffer.from([0, 255]), 'a'],
] as const)('a gateway of %s takes nothing else', async (encoding, right, wrong) => {
  const { socket, opened, next, closed } = socketTo(
    `${(await serve({ components: [echo({ encoding })] })).url}/echo`,
  );
  await opened;
  socket.send(right);
  expect(await next()).toEqual(right);
  socket.send(wrong);
  expect(await closed).toBe(1003);
});

test('what is sent is cut down to "sends"', async () => {
  const { socket, opened, next } = socketTo(
    `${(await serve({ components: [echo({ sends: Step })] })).url}/echo`,
  );
  await opened;
  socket.send('{"by":1,"secret":2}');
  expect(await next()).toBe('{"by":1}');
});

test('mistakes in a gateway are boot errors', async () => {
  @Gateway('/a', { encoding: 'jsno' as any, heartbeat: 'often' as any })
  class Empty {}
  @Gateway('/b')
  class Confused {
    @OnConnect() one(@Message() _: Step) {}
    @OnMessage() two() {}
    @OnMessage() three() {}
  }
  expect(await bootProblems({ components: [Empty, Confused] })).toEqual([
    ...Array(3).fill('TENON_INVALID_ROUTE Empty'),
    ...Array(2).fill('TENON_INVALID_ROUTE Confused'),
  ]);
});
