import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { CommandError, EXIT_STATUS } from './command-error.js';
import { PACKAGE_ROOT, readManifest } from './packages.js';
import { createProgram } from './program.js';
import { exit, note, paint } from './terminal.js';

/**
 * Tells whether an error's message is enough without its stack. Classes are matched by name, so
 * that `--help` need not load them.
 */
function isSelfExplanatory(error: unknown): error is Error {
  if (!(error instanceof Error)) return false;
  const { name, path, syscall } = error as NodeJS.ErrnoException;
  const isFileSystemError = path !== undefined && syscall !== undefined;
  return name === 'BootError' || name === 'TenonError' || isFileSystemError;
}

/** Prints an error, and returns the exit status for it. */
function reportError(error: unknown): number {
  if (error instanceof CommanderError) {
    return error.exitCode === 0 ? EXIT_STATUS.ok : EXIT_STATUS.usage;
  }
  if (error instanceof CommandError) {
    if (error.message) note(`${paint('red', 'error:', process.stderr)} ${error.message}`);
    return error.status;
  }
  note(isSelfExplanatory(error) ? error.message : inspect(error));
  return EXIT_STATUS.failed;
}

/** Runs the command line. A command that goes on serving never resolves, and ends the process itself. */
export async function run(): Promise<never> {
  try {
    await createProgram(readManifest(PACKAGE_ROOT).version).parseAsync();
  } catch (error) {
    return exit(reportError(error));
  }
  // What the app's files opened while they were imported must not keep a finished command alive.
  return exit(EXIT_STATUS.ok);
}
