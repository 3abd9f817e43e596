import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../support/apps.js';
import { builtProject, newProject } from '../support/cli.js';
import { clientOf } from '../support/client.js';

const APP = {
  'src/routes.ts': `import { existsSync } from 'node:fs';
    import { Route, Tokens } from 'tenonjs';
    export const pid = Route.get('/pid', () => process.pid);
    export const token = Route.get('/token', { inject: { tokens: Tokens } }, ({ tokens }) => tokens.issue({ sub: 1 }));
    export const mine = Route.get('/mine', { auth: true }, () => process.pid);
    export const slow = Route.get('/slow', async () => { console.log('slow began'); while (!existsSync('finish')) await new Promise((go) => setTimeout(go, 10)); return 'done'; });`,
};
const close = { connection: 'close' };
const isAlive = (pid: number) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};
const isDown = (url: string) =>
  fetch(url).then(
    () => false,
    () => true,
  );

describe('start', () => {
  test('takes an address and a config file over the code and variables, and runs the rest of the entry file', async () => {
    const tenon = builtProject({
      'extra.yaml': 'prefix: /v2',
      'src/main.ts': `import { createApp, Route } from 'tenonjs';
        const app = await createApp({ routes: [Route.get('/hi', () => 'hi')] });
        console.log('running at', await app.listen({ port: 1, host: '127.0.0.1' }));`,
    });
    const running = tenon.start('start --host 127.0.0.2 --port 0 --config extra.yaml');
    const { url, get } = await running.listening();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.2:\d\d+$/);
    expect((await get('/v2/hi')).text).toBe('hi');
    running.child.kill('SIGTERM');
    expect((await running.ended).code).toBe(0);
  });

  test('--workers share the port and the tokens, replace one that dies, and finish their requests', async () => {
    const tenon = builtProject(APP);
    const running = tenon.start('start --workers 2');
    const { get } = await running.listening();
    const { accessToken } = (await get('/token')).body;
    const pids = new Set<number>();
    const untilWorkersSeen = (count: number) =>
      until(async () => {
        const { status, body } = await get('/mine', {
          ...close,
          authorization: `Bearer ${accessToken}`,
        });
        expect(status).toBe(200);
        return pids.add(Number(body)).size === count;
      });
    await untilWorkersSeen(2);
    process.kill([...pids][0], 'SIGKILL');
    await running.printed(/was ended by SIGKILL/);
    await untilWorkersSeen(3);

    const slow = get('/slow', close);
    await running.printed(/slow began/);
    running.child.kill('SIGTERM');
    // The idle worker has ended, so the shutdown is under way while the request still runs.
    await until(() => [...pids].filter(isAlive).length < 2);
    tenon.write('finish', '');
    expect((await slow).text).toBe('done');
    const { code, output } = await running.ended;
    expect(code).toBe(0);
    expect(output.match(/running at/g)).toHaveLength(1);
    expect([...pids].filter(isAlive)).toEqual([]);
  });

  test.each([
    ['prefx: /a', /TENON_INVALID_SETTING/g],
    ['database: { url: "sqlite::memory:" }', /in-memory database of its own/g],
  ])('--workers report the mistake in %s once, and fail', async (settings, message) => {
    const { code, stderr } = await builtProject({ ...APP, 'config/app.yaml': settings }).run(
      'start --workers 3',
    );
    expect(code).toBe(1);
    expect(stderr.match(message)).toHaveLength(1);
  });

  test('--workers end with their parent', async () => {
    const running = builtProject(APP).start('start --workers 1');
    const { url } = await running.listening();
    running.child.kill('SIGKILL');
    await running.ended;
    expect(await isDown(url)).toBe(true);
  });
});

const route = (body: string) => `import { Route } from 'tenonjs';

export const hello = Route.get('/hello', (): string => {
  ${body};
});
`;

/** Preloaded into every process, this saves a source again once the compiler has read it. */
const SAVE_DURING_BUILD = `
  if (process.argv.includes('--noEmitOnError')) {
    process.on('exit', () => require('node:fs').appendFileSync('src/hello.ts', ' '));
  }`;

test('build keeps the last good output, drops that of a deleted source, and leaves other files', async () => {
  const tenon = await newProject();
  const path = (name: string) => join(tenon.folder, name);
  writeFileSync(path('src/hello.ts'), route("return 'one'"));
  expect((await tenon.run('build')).code).toBe(0);
  expect((await tenon.run('routes')).stderr).toBe('');
  writeFileSync(path('dist/by-hand.js'), '');
  rmSync(path('dist/hello.js'));
  writeFileSync(path('save.cjs'), SAVE_DURING_BUILD);
  expect(await tenon.run('routes', { NODE_OPTIONS: '--require ./save.cjs' })).toMatchObject({
    stdout: expect.stringContaining('/hello'),
    stderr: expect.stringContaining('Compiling'),
  });
  expect((await tenon.run('routes')).stderr).toBe('Compiling…\n');

  writeFileSync(path('src/hello.ts'), route('return 2'));
  expect(await tenon.run('check')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/hello\.ts\(4,3\): error TS2322/),
  });
  const running = tenon.start('start');
  expect((await (await running.listening()).get('/hello')).text).toBe('one');
  expect(running.output()).toMatch(/sources have changed/);

  rmSync(path('src/hello.ts'));
  expect((await tenon.run('routes')).stdout).toMatch(/^(?![^]*hello)[^]*notes/);
  expect(existsSync(path('dist/hello.js'))).toBe(false);
  expect(existsSync(path('dist/by-hand.js'))).toBe(true);
});

test('dev serves a file that appears during its first compilation', async () => {
  const tenon = await newProject();
  const running = tenon.start('dev');
  await running.printed(/Compiling/);
  writeFileSync(join(tenon.folder, 'src/hello.ts'), route("return 'late'"));
  await until(async () => {
    const url = [...running.output().matchAll(/running at (\S+)\n/g)].at(-1)?.[1];
    return (
      url &&
      fetch(`${url}/hello`).then(
        ({ ok }) => ok,
        () => false,
      )
    );
  });
  running.child.kill('SIGINT');
  expect((await running.ended).code).toBe(0);
});

test('a dev that is killed takes its compiler and its server with it', async () => {
  const running = (await newProject()).start('dev');
  const { url } = await running.listening();
  running.child.kill('SIGKILL');
  // Both children share its stderr, which closes only once they have ended.
  expect((await running.ended).signal).toBe('SIGKILL');
  expect(await isDown(url)).toBe(true);
});

test('dev follows edits, outlives compile and boot errors, and points at the TypeScript', async () => {
  const tenon = await newProject();
  const edit = (name: string, text: string) => writeFileSync(join(tenon.folder, name), text);
  edit('src/hello.ts', route("return 'one'"));
  const running = tenon.start('dev');
  let seen = 0;
  const next = async () => {
    const urls = () => [...running.output().matchAll(/running at (\S+)\n/g)];
    await until(() => urls().length > seen);
    seen = urls().length;
    return clientOf(urls()[seen - 1][1]);
  };
  const first = await next();

  edit('src/hello.ts', route('return 2'));
  await running.printed(/TS2322[^]*does not compile/);
  expect((await first.get('/hello')).text).toBe('one');

  edit('src/hello.ts', route("throw new Error('boom')"));
  expect((await (await next()).get('/hello')).status).toBe(500);
  await running.printed(/src\/hello\.ts:4:9/);
  expect(await isDown(first.url)).toBe(true);

  edit('config/app.json', '{ "prefx": "/v2" }');
  await running.printed(/Did you mean "prefix"[^]*Waiting for a change/);
  edit('config/app.json', '{ "prefix": "/v2" }');
  expect((await (await next()).get('/v2/notes')).status).toBe(200);

  rmSync(join(tenon.folder, 'src/hello.ts'));
  const last = await next();
  expect((await last.get('/v2/hello')).status).toBe(404);

  running.child.kill('SIGHUP');
  expect((await running.ended).code).toBe(0);
  expect(await isDown(last.url)).toBe(true);
});
