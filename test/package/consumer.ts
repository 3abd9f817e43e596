import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { until } from '../support/apps.js';
import { clientOf } from '../support/client.js';
import { launch, root } from '../support/processes.js';

const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(?!config_(registry|cafile|nodedir))|NODE_ENV|JEST)/i.test(name),
);
// SQLite compiles several times faster without optimisation.
const env = {
  ...Object.fromEntries(inherited),
  CFLAGS: '-O0',
  CXXFLAGS: '-O0',
  JOBS: '2',
  npm_config_prefer_offline: 'true',
  PORT: '0',
  NO_COLOR: '1',
};

/** A folder outside the checkout that lasts for the suite. */
export function suiteFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'tenon-package-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function shellIn(cwd: string) {
  const attempt = (script: string) =>
    new Promise<{ ok: boolean; output: string }>((resolve) =>
      execFile('bash', ['-ec', script], { cwd, env, maxBuffer: 1e8 }, (error, stdout, stderr) =>
        resolve({ ok: !error, output: stdout + stderr }),
      ),
    );
  const sh = async (script: string) => {
    const { ok, output } = await attempt(script);
    if (!ok) throw new Error(`${script}\n${output}`);
    return output;
  };
  const write = (name: string, text: string) => {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  };
  const serve = async (...args: string[]) => {
    const running = launch(args, { cwd, env: { NODE_ENV: '' } });
    return { ...running, ...clientOf((await running.printed(/(http:\/\/127\S+)\n/))[1]) };
  };
  return { cwd, attempt, sh, write, serve };
}

export type Shell = ReturnType<typeof shellIn>;

export const README_EXAMPLE = /```ts\n([^]*?)```/
  .exec(readFileSync(join(root, 'README.md'), 'utf8'))![1]
  .replace('port: 3000', 'port: 0');

export const TSC =
  'npx tsc --ignoreConfig --target es2023 --module nodenext --types node --strict --skipLibCheck --experimentalDecorators --emitDecoratorMetadata';

export async function expectBooks({ serve }: Shell, ...args: string[]) {
  const { get, post, child, ended } = await serve(...args);
  const title = crypto.randomUUID();
  expect((await post('/books', { title, price: '9.5' })).body).toMatchObject({
    title,
    price: '9.50',
  });
  expect((await post('/books', { title: 1 })).faults).toEqual(['title:type', 'price:required']);
  await until(async () => (await get('/docs')).status === 200);
  child.kill('SIGTERM');
  expect((await ended).code).toBe(0);
}
