#!/usr/bin/env node
// The `tenon` command, with one subfolder for each group of subcommands. Nothing imports this
// folder, so it has this entry point in place of an index. It may use every other folder.

import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findPackage, PACKAGE_ROOT } from './packages.js';

/**
 * Finds the command of the project's copy of Tenon, if that is not this copy. Only the copy that a
 * project imports can read that project's decorators.
 */
function findProjectCommand(): string | undefined {
  const folder = process.argv[2] === 'new' ? undefined : findPackage('tenonjs', process.cwd());
  if (folder === undefined || realpathSync(folder) === realpathSync(PACKAGE_ROOT)) return undefined;
  const command = join(folder, 'dist/cli/main.js');
  return existsSync(command) ? command : undefined;
}

const projectCommand = findProjectCommand();
if (projectCommand) await import(pathToFileURL(projectCommand).href);
else void (await import('./run.js')).run();
