import { spawnSync } from 'node:child_process';
import { CommandError } from './command-error.js';

/** Runs npm with its output on standard error, and says whether it succeeded. */
export function npm(args: readonly string[], cwd: string): boolean {
  // On Windows npm is a batch file, which needs a shell, so no argument may be a user's text.
  const { status, error } = spawnSync('npm', args, {
    cwd,
    stdio: ['ignore', process.stderr, process.stderr],
    shell: process.platform === 'win32',
  });
  if (error) throw new CommandError(`npm cannot be run: ${error.message}`);
  return status === 0;
}
