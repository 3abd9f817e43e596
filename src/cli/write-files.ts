import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { CommandError } from './command-error.js';
import { displayPath, paint, print, printJson } from './terminal.js';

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
  const existing = [...files.keys()].filter((file) => existsSync(file));
  const conflicts = existing.filter((file) => !force && !isReplaceable(file)).map(displayPath);
  if (conflicts.length > 0) {
    throw new CommandError(
      `Nothing was written, because this exists: ${conflicts.join(', ')}\nAdd --force to replace it.`,
    );
  }
  if (!dryRun) for (const [file, text] of files) writeText(file, text);
  const changes = [...files.keys()].map((file) => ({
    action: existing.includes(file) ? 'replace' : 'create',
    file: displayPath(file),
  }));
  if (json) return printJson(changes);
  for (const { action, file } of changes) {
    print(`${dryRun ? 'would ' : ''}${paint('green', action)} ${file}`);
  }
}
