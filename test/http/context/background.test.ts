import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { currentRequestId, inProcess, inThread, Route, type Task } from 'tenonjs';
import { deferred, serve, temporaryFolder, until } from '../../support/apps.js';

function serving(tasks: Task[], options = {}) {
  const route = Route.get('/', (_, context) => {
    context.afterResponse(...tasks);
    if (context.query.fail) throw new Error('no');
    return 'sent';
  });
  return serve({ routes: [route], ...options });
}

function module() {
  const file = join(temporaryFolder(), 'work #1.mjs');
  writeFileSync(
    file,
    `import { isMainThread } from 'node:worker_threads';
     export const add = (a, b) => ({ sum: a + b, isMainThread, pid: process.pid });
     export const fail = () => { throw new RangeError('too far'); };
     export const crash = () => process.exit(3);
     export const spin = () => { for (;;); };`,
  );
  return file;
}

test("tasks run in turn after the response, with the request's id, and a shutdown waits for them", async () => {
  const gate = deferred<number>();
  const seen = [] as unknown[];
  const { get, app } = await serving([
    () => gate.promise,
    (value) => seen.push(value, currentRequestId()),
  ]);
  const { text, headers } = await get('/');
  const closed = app.close().then(() => seen.push('closed'));
  await once(app.server, 'close');
  await nextTurn();
  gate.resolve(7);
  await closed;
  expect(text).toBe('sent');
  expect(seen).toEqual([7, headers['x-request-id'], 'closed']);
});

test('nothing runs after a handler that threw, or after a task that failed', async () => {
  const seen: string[] = [];
  const { get, app, logs } = await serving([
    () => seen.push('first'),
    () => Promise.reject(new Error('second')),
    () => seen.push('third'),
  ]);
  await get('/?fail=1');
  await get('/');
  await app.close();
  expect(seen).toEqual(['first']);
  expect(logs.map(({ err }) => err.message)).toEqual(['no', 'second']);
});

describe.each([
  ['a thread', inThread],
  ['a process', inProcess],
])('a task in %s', (kind, taskIn) => {
  test('gets its arguments and the previous result, and passes its own on', async () => {
    const result = deferred<any>();
    await (await serving([() => 2n, taskIn(module(), 'add', 1n), result.resolve])).get('/');
    const { sum, isMainThread, pid } = await result.promise;
    expect(String(sum)).toBe('3');
    expect(isMainThread).toEqual(kind === 'a process');
    expect(pid === process.pid).toEqual(kind === 'a thread');
  });

  test.each([
    ['fail', 'too far'],
    ['crash', 'status 3'],
    ['nope', 'exports no function named nope'],
  ])('named %s is logged', async (name, message) => {
    const { get, logs } = await serving([taskIn(module(), name)]);
    await get('/');
    await until(() => logs.length > 0);
    expect(logs[0].err.message).toContain(message);
  });

  test("is ended at the shutdown's deadline", async () => {
    const { get, app, logs } = await serving([taskIn(module(), 'spin')], {
      shutdown: { timeout: 300, signals: false },
    });
    await get('/');
    await app.close();
    await until(() => logs.some(({ err }) => err));
    expect(logs.find(({ err }) => err).err.message).toContain('before it had a result');
  });
});
