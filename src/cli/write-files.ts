import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { CommandError } from './command-error.js';
import { paint, print, printJson, shownPath } from './terminal.js';

export interface WriteFlags {
  readonly force?: boolean;
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

export function writeText(file: string, text: string): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

/** Writes all of the files or, if one is in the way, none. */
export function writeFiles(
  files: ReadonlyMap<string, string>,
  { force, dryRun, json }: WriteFlags,
  isReplaceable: (file: string) => boolean = () => false,
): void {
  const taken = [...files.keys()].filter((file) => existsSync(file));
  const precious = taken.filter((file) => !force && !isReplaceable(file)).map(shownPath);
  if (precious.length > 0) {
    throw new CommandError(
      `Nothing was written, because this exists: ${precious.join(', ')}\nAdd --force to replace it.`,
    );
  }
  if (!dryRun) for (const [file, text] of files) writeText(file, text);
  const done = [...files.keys()].map((file) => ({
    action: taken.includes(file) ? 'replace' : 'create',
    file: shownPath(file),
  }));
  if (json) return printJson(done);
  for (const { action, file } of done) {
    print(`${dryRun ? 'would ' : ''}${paint('green', action)} ${file}`);
  }
}
