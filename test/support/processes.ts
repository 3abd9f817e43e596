import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { afterTest, temporaryFolder, until } from './apps.js';
import { clientOf } from './client.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** A real process, which is killed if it outlives the test. */
export function launch(args: string[], { cwd = root, env = {}, command = process.execPath } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, PORT: '0', HOST: '', DATABASE_URL: '', JWT_SECRET: '', ...env },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => (output += chunk));
  }
  let hasEnded = false;
  const ended = once(child, 'close').then(([code, signal]) => {
    hasEnded = true;
    return { code, signal, output };
  });
  afterTest(() => child.kill('SIGKILL') && ended);
  const printed = async (pattern: RegExp) => {
    await until(() => hasEnded || pattern.test(output)).catch(() => undefined);
    const match = pattern.exec(output);
    if (!match) {
      throw new Error(
        `It ${hasEnded ? 'ended without printing' : 'has not printed'} ${pattern}:\n${output}`,
      );
    }
    return match;
  };
  const listening = async () => clientOf((await printed(/running at (\S+)\n/))[1]);
  return { child, ended, printed, listening, output: () => output };
}

/** A user's project that depends on the built package. Each `src/*.ts` is compiled into `dist`. */
export function project(files: Record<string, string | Buffer>, compilerOptions = {}) {
  const folder = temporaryFolder();
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
    if (!/^src\/.*\.ts$/.test(name)) return;
    const { outputText } = ts.transpileModule(String(content), {
      compilerOptions: {
        target: ts.ScriptTarget.ES2023,
        module: ts.ModuleKind.ESNext,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
        ...compilerOptions,
      },
    });
    write(name.replace(/^src/, 'dist').replace(/ts$/, 'js'), outputText);
  };
  const defaults = {
    'package.json': '{ "type": "module" }',
    'nest-cli-like.json': '{}',
    'src/main.ts': "import { bootstrap } from 'tenonjs'; await bootstrap();",
  };
  for (const [name, content] of Object.entries({ ...defaults, ...files })) write(name, content);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/tenonjs'), 'junction');
  return { folder, write, run: (env = {}) => launch(['dist/main.js'], { cwd: folder, env }) };
}
