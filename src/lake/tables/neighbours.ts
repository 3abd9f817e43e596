// Finds the files in a table's folder that belong to something else, and that a vacuum must keep.
import { posix } from 'node:path';
import { invalidTable } from '../errors.js';
import type { StoredFile } from '../storage/storage.js';

/** For each format, the path that shows that a folder holds such a table. */
const METADATA_PATHS = {
  Delta: /(?<=^|\/)_delta_log\//,
  Iceberg: /(?<=^|\/)metadata\/[^/]*\.json(\.gz)?$/,
  Hudi: /(?<=^|\/)\.hoodie\//,
};

/**
 * Returns a test for the files that belong to a table in a subfolder, or that a symbolic link leads
 * to. Throws if the folder itself also holds a table of another format, since that table may use
 * any of the files.
 */
export function belongsToOthers(
  location: string,
  format: keyof typeof METADATA_PATHS,
  files: readonly StoredFile[],
): (path: string) => boolean {
  const innerTables = new Set<string>();
  for (const [otherFormat, pattern] of Object.entries(METADATA_PATHS)) {
    for (const { path } of files) {
      const start = path.search(pattern);
      if (start > 0) innerTables.add(path.slice(0, start));
      if (start === 0 && otherFormat !== format) {
        throw invalidTable(
          `${location} also has the metadata of a table in the ${otherFormat} format, whose files a vacuum might delete.`,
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
