import { spawn, spawnSync, type ChildProcess, type ChildProcessByStdio } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import type { Project } from '../../app/index.js';
import { CommandError } from '../command-error.js';
import { findPackage, readManifest } from '../packages.js';
import { displayPath, hasColours } from '../terminal.js';

/** These override the project's tsconfig.json. */
const EMIT_FLAGS = [
  '--noEmit',
  'false',
  '--noEmitOnError',
  '--sourceMap',
  '--inlineSourceMap',
  'false',
];

/** Starts the project's own `tsc`, as a command, since TypeScript 7 has another API than 6. */
export function startCompiler(
  project: Project,
  ...flags: string[]
): ChildProcessByStdio<null, Readable, null> {
  const folder = findPackage('typescript', project.root);
  if (folder === undefined) {
    throw new CommandError(
      'The project has no TypeScript.\nRun: npm install --save-dev typescript',
    );
  }
  if (!existsSync(project.tsconfig)) {
    throw new CommandError(
      `There is no ${displayPath(project.tsconfig)}.\nCreate it, or name another as "tsconfig" in nest-cli-like.json.`,
    );
  }
  const isGroupLeader = flags.includes('--watch') && process.platform !== 'win32';
  const tsc = join(folder, readManifest(folder).bin?.tsc ?? 'bin/tsc');
  const pretty = String(hasColours(process.stderr));
  const compiler = spawn(
    process.execPath,
    [tsc, '--project', project.tsconfig, ...EMIT_FLAGS, '--pretty', pretty, ...flags],
    { stdio: ['ignore', 'pipe', 'inherit'], detached: isGroupLeader },
  );
  if (isGroupLeader) endWithThisProcess(compiler);
  return compiler;
}

/**
 * A process in a group of its own outlives a parent that is killed. So a small shell waits on a pipe
 * from this process, and ends the compiler's group when the system closes that pipe.
 */
function endWithThisProcess(compiler: ChildProcess): void {
  if (compiler.pid === undefined) return;
  const watchdog = spawn('/bin/sh', ['-c', `read -r line; kill -s KILL -- -${compiler.pid}`], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  // Without a shell, the compiler still ends at every orderly exit.
  watchdog.on('error', () => undefined).unref();
  compiler.once('exit', () => watchdog.kill('SIGKILL'));
}

/**
 * Ends a compiler in watch mode, with its children: TypeScript 7's command only starts the real
 * compiler.
 */
export function stopCompiler({ pid, exitCode, signalCode }: ChildProcess): void {
  if (pid === undefined || (exitCode ?? signalCode) !== null) return;
  if (process.platform === 'win32') spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']);
  else process.kill(-pid, 'SIGKILL');
}
