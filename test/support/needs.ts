import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function findProgram(...names: string[]) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** `describe` when the thing is there. Otherwise the suite says that it was skipped, or fails in CI. */
export function describeWith(found: unknown, missing: string): jest.Describe {
  if (found) return describe;
  if (process.env.TENON_FORBID_SKIP) throw new Error(`Skipping is forbidden, and ${missing}.`);
  process.stderr.write(`Skipped in ${expect.getState().testPath}: ${missing}.\n`);
  return describe.skip;
}
