import { createReadStream, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Field, Gateway, NotFoundError, OnMessage, Reply, Route, Singleton } from 'tenonjs';
import { deferred, serve, temporaryFolder, until } from '../../support/apps.js';
import { listen, socketTo } from '../../support/streams.js';

const shutdown = { timeout: 3000, signals: false };

describe('a stream that is never sent', () => {
  test('can fail while middleware holds it', async () => {
    const failed = deferred();
    @Singleton()
    class Slow {
      async handle(_: unknown, next: () => Promise<unknown>) {
        const result = await next();
        await failed.promise;
        return result;
      }
    }
    const missingFile = () =>
      createReadStream(join(temporaryFolder(), 'nope')).on('close', failed.resolve);
    const { get } = await serve({ routes: [Route.get('/', { middleware: [Slow] }, missingFile)] });
    expect((await get('/')).status).toBe(500);
  });

  test('is ended', async () => {
    const source = Readable.from(['a']);
    const { get } = await serve({
      routes: [Route.get('/', () => Reply.stream(source).header('x-name', '日本'))],
    });
    expect((await get('/')).status).toBe(500);
    await until(() => source.destroyed);
  });
});

test('an idle web stream is cancelled when its client leaves', async () => {
  const cancelled = deferred<string>();
  const source = new ReadableStream({
    start: (controller) => controller.enqueue('a'),
    cancel: () => cancelled.resolve('cancelled'),
  });
  (await listen((await serve({ routes: [Route.get('/', () => source)] })).url)).leave();
  expect(await cancelled.promise).toBe('cancelled');
});

describe('after a time-out', () => {
  test('a body that never ends does not hold up a shutdown', async () => {
    const { url, app, logs } = await serve({
      routes: [Route.post('/', { timeout: 30, body: { a: Field.json() } }, () => 1)],
      shutdown,
    });
    const outgoing = request(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    }).on('error', () => undefined);
    outgoing.write('{"a":');
    await new Promise((resolve) => outgoing.on('response', resolve));
    outgoing.destroy();
    await app.close();
    expect(logs.map(({ err }) => err?.code)).toEqual(['TIMEOUT']);
  });

  async function timedOut(finish: () => unknown) {
    const answered = deferred();
    const { get, app, logs } = await serve({
      routes: [Route.get('/', { timeout: 20 }, () => answered.promise.then(finish))],
    });
    expect((await get('/')).status).toBe(503);
    answered.resolve();
    await app.close();
    return logs.map(({ msg }) => msg);
  }

  test('a failure of the handler is logged', async () => {
    const messages = await timedOut(() => Promise.reject(new Error('late')));
    expect(messages).toEqual(['Request failed', 'A request failed after its time-out']);
  });

  test('a client error from the handler is not logged', async () => {
    expect(await timedOut(() => Promise.reject(new NotFoundError()))).toEqual(['Request failed']);
  });

  test('a stream that the handler returns is ended', async () => {
    const source = Readable.from(['a']);
    await timedOut(() => Reply.stream(source));
    expect(source.destroyed).toBe(true);
  });

  test('a handler that has not begun never does', async () => {
    const verdict = deferred<boolean>();
    let calls = 0;
    const { get, app } = await serve({
      routes: [Route.get('/', { timeout: 20, guards: [() => verdict.promise] }, () => ++calls)],
    });
    const { status } = await get('/');
    verdict.resolve(true);
    await app.close();
    expect(status).toBe(503);
    expect(calls).toBe(0);
  });
});

test('a client that leaves during middleware reaches no handler', async () => {
  const entered = deferred();
  const passed = deferred();
  let calls = 0;
  const wait = (_: unknown, res: any, next: () => void) => {
    entered.resolve();
    res.on('close', () => nextTurn().then(next).then(passed.resolve));
  };
  const outgoing = request(
    (await serve({ middleware: [wait], routes: [Route.get('/', () => ++calls)] })).url,
  )
    .on('error', () => undefined)
    .end();
  await entered.promise;
  outgoing.destroy();
  await passed.promise;
  expect(calls).toBe(0);
});

describe('a WebSocket handshake', () => {
  const entered = deferred();
  @Gateway('/socket', {
    guards: [({ signal }) => (entered.resolve(), sleep(60_000, true, { signal }))],
  })
  class Waiting {
    @OnMessage() take() {}
  }

  test('that is sent to a large file gets all of it', async () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'large'), 'a'.repeat(3e6));
    const { url } = await serve({
      components: [Waiting],
      routes: [Route.get('/', () => Reply.file(folder, 'large'))],
    });
    expect(
      (
        await (
          await listen(url, { headers: { connection: 'upgrade', upgrade: 'websocket' } })
        ).ended
      ).length,
    ).toBe(3e6);
  });

  test('that is given up aborts its signal', async () => {
    const { url, app, logs } = await serve({ components: [Waiting], shutdown });
    const { socket } = socketTo(`${url}/socket`);
    await entered.promise;
    socket.terminate();
    await app.close();
    expect(logs).toEqual([]);
  });
});
