#!/usr/bin/env node
// The `tenon` command, with one subfolder for each group of subcommands. Nothing imports this
// folder, so it has this entry point in place of an index. It may use every other folder.

import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findPackage, PACKAGE_ROOT } from './packages.js';

/** Only the copy of Tenon that a project imports can read that project's decorators. */
function projectsCommand(): string | undefined {
  const folder = process.argv[2] === 'new' ? undefined : findPackage('tenonjs', process.cwd());
  if (folder === undefined || realpathSync(folder) === realpathSync(PACKAGE_ROOT)) return undefined;
  const command = join(folder, 'dist/cli/main.js');
  return existsSync(command) ? command : undefined;
}

const other = projectsCommand();
if (other) await import(pathToFileURL(other).href);
else void (await import('./run.js')).run();
