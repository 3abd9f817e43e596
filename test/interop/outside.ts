import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

const folder = process.env.INTEROP_DATA;

export const outside = (...path: string[]) => resolve(folder ?? '', ...path);

/** These files are not Tenon's to ship, so even CI may lack them. */
export function describeWithFiles(name: string) {
  if (folder && existsSync(join(folder, name))) return describe;
  process.stderr.write(
    `Skipped the files of other projects: INTEROP_DATA does not name a folder that has ${name}.\n`,
  );
  return describe.skip;
}
