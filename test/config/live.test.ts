import { spawnSync } from 'node:child_process';
import { setImmediate } from 'node:timers/promises';
import { jest } from '@jest/globals';
import {
  CreateSecretCommand,
  PutSecretValueCommand,
  SecretsManagerClient,
} from '@aws-sdk/client-secrets-manager';
import { Live, type LiveOptions } from 'tenonjs';
import { afterTest, until } from '../support/apps.js';
import { configFolder } from '../support/config.js';
import { describeWith } from '../support/needs.js';
import { launch } from '../support/processes.js';

function counting(options: LiveOptions<number> = {}) {
  const source = { fetches: 0, isDown: false, errors: [] as unknown[], now: 0 };
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => source.now);
  afterTest(() => clock.mockRestore());
  const live = Live.from(
    async () => {
      source.fetches++;
      if (source.isDown) throw new Error('down');
      return source.fetches;
    },
    { ttl: '10s', onError: (error) => source.errors.push(error), ...options },
  );
  const at = async (seconds: number) => {
    source.now = seconds * 1000;
    const value = await live.get();
    // A background fetch here takes only microtasks, so it has ended by the next turn of the loop.
    await setImmediate();
    return value;
  };
  return { live, source, at };
}

test('it is fetched when first read, once for all readers, and again when stale or invalidated', async () => {
  const { live, source, at } = counting();
  const heard: number[] = [];
  live.onChange((value) => heard.push(value));
  expect(source.fetches).toBe(0);
  expect(live.peek()).toBeUndefined();
  expect(await Promise.all([at(0), at(0), at(0)])).toEqual([1, 1, 1]);
  expect(await at(9)).toBe(1);
  expect(await at(10)).toBe(2);
  live.invalidate();
  expect(await at(10)).toBe(3);
  expect(heard).toEqual([2, 3]);
});

test('while its source fails the last good value stands, and the waits double up to their limit', async () => {
  const { source, at } = counting({ maxBackoff: '8s' });
  await at(0);
  source.isDown = true;
  const tries: number[] = [];
  for (let now = 10; tries.length < 7; now += 0.25) {
    expect(await at(now)).toBe(1);
    if (source.errors.length > tries.length) tries.push(now);
  }
  for (const [index, most] of [1, 2, 4, 8, 8, 8].entries()) {
    expect(tries[index + 1] - tries[index]).toBeLessThanOrEqual(most);
    expect(tries[index + 1] - tries[index]).toBeGreaterThanOrEqual(most * 0.75);
  }
  source.isDown = false;
  await at(100);
  expect(await at(100)).toBe(source.fetches);
});

test('with no good value a failure is a 503, and is not tried again at once', async () => {
  const { source, at } = counting({ validate: (value) => value > 1 });
  for (const now of [0, 0.5]) await expect(at(now)).rejects.toMatchObject({ status: 503 });
  expect(source.fetches).toBe(1);
  expect(await at(1)).toBe(2);
});

test('a fetch that hangs is given up, and its signal aborts', async () => {
  let fetchSignal: AbortSignal | undefined;
  await expect(
    Live.from((signal) => new Promise(() => (fetchSignal = signal)), {
      timeout: 10,
      onError: () => undefined,
    }).get(),
  ).rejects.toMatchObject({ cause: { message: expect.stringContaining('10 ms') } });
  expect(fetchSignal?.aborted).toBe(true);
});

test('the least recently read key goes first', async () => {
  const fetched: string[] = [];
  const live = Live.keyed((key: string) => fetched.push(key), { maxKeys: 2 });
  for (const key of 'abacab') await live.get(key);
  expect(fetched.join('')).toBe('abcb');
});

test('a secret file is read as it is saved, and an emptied one changes nothing', async () => {
  const { path, write } = configFolder({ key: Buffer.from('\ufeff one\r\n', 'utf16le') });
  const live = Live.file(path('key'), { ttl: 0, onError: () => undefined });
  expect((await live.get()).reveal()).toBe(' one');
  write('key', 'two\n');
  expect((await live.get()).reveal()).toBe('two');
  write('key', '');
  expect((await live.get()).reveal()).toBe('two');
});

// A version manager can have a stand-in on PATH for a program that is not installed.
const moto = spawnSync('moto_server', ['--help']).status === 0 ? 'moto_server' : undefined;

describeWith(moto, 'moto_server is not on PATH')('a secret in AWS Secrets Manager', () => {
  test('is read whole or by key, follows a rotation, and outlasts an outage', async () => {
    const emulator = launch(['-H', '127.0.0.1', '-p', '0'], { command: moto });
    const [, endpoint] = await emulator.printed(/Running on (http:\/\/127\.0\.0\.1:\d+)/);
    const client = {
      endpoint,
      region: 'us-east-1',
      maxAttempts: 1,
      defaultsMode: 'standard',
      credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
    } as const;
    const admin = new SecretsManagerClient(client);
    afterTest(() => admin.destroy());
    await admin.send(new CreateSecretCommand({ Name: 'db', SecretString: '{"password":"one"}' }));
    const errors: any[] = [];
    const secret = (id: string, key?: string) =>
      Live.awsSecret(id, { client, key, ttl: 0, onError: (error) => errors.push(error) });
    const password = secret('db', 'password');
    expect((await secret('db').get()).reveal()).toBe('{"password":"one"}');
    expect((await password.get()).reveal()).toBe('one');
    await expect(secret('nope').get()).rejects.toMatchObject({
      cause: { name: 'ResourceNotFoundException' },
    });
    await expect(secret('db', 'nope').get()).rejects.toMatchObject({
      cause: { message: expect.stringContaining('key nope') },
    });
    await admin.send(
      new PutSecretValueCommand({ SecretId: 'db', SecretString: '{"password":"two"}' }),
    );
    expect((await password.get()).reveal()).toBe('two');
    emulator.child.kill('SIGKILL');
    await emulator.ended;
    expect((await password.get()).reveal()).toBe('two');
    await until(() => errors.length === 3);
  });
});

test('a value that is invalidated while it is fetched is fetched again', async () => {
  const { live } = counting();
  const first = live.get();
  live.invalidate();
  expect(await first).toBe(1);
  expect(await live.get()).toBe(2);
  expect(await live.get()).toBe(2);
});
