// What else lives in a table's folder, and must outlast its vacuum.
import { posix } from 'node:path';
import { invalidTable } from '../errors.js';
import type { StoredFile } from '../storage/storage.js';

/** By format, what a table has in its folder. */
const MARKS = {
  Delta: /(?<=^|\/)_delta_log\//,
  Iceberg: /(?<=^|\/)metadata\/[^/]*\.json(\.gz)?$/,
  Hudi: /(?<=^|\/)\.hoodie\//,
};

/**
 * Gives a test for the files that belong to a table in a subfolder, or that a symbolic link leads to. It throws if
 * the folder itself holds a table of another format too, since that one may use any of the files.
 */
export function belongsToOthers(
  location: string,
  format: keyof typeof MARKS,
  files: readonly StoredFile[],
): (path: string) => boolean {
  const innerTables = new Set<string>();
  for (const [other, mark] of Object.entries(MARKS)) {
    for (const { path } of files) {
      const start = path.search(mark);
      if (start > 0) innerTables.add(path.slice(0, start));
      if (start === 0 && other !== format) {
        throw invalidTable(
          `${location} also has the metadata of a table in the ${other} format, whose files a vacuum might delete.`,
          'Vacuum it with the tool that keeps both. If the other table is no longer used, delete its metadata.',
        );
      }
    }
  }
  const folders = [...innerTables];
  const linkTargets = new Set(files.flatMap(({ targetName }) => targetName ?? []));
  return (path) =>
    folders.some((folder) => path.startsWith(folder)) || linkTargets.has(posix.basename(path));
}
