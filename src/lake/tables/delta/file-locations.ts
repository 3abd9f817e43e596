import { invalidTable } from '../../errors.js';
import { isRemote, isScheme, locate } from '../../storage/locations.js';
import type { Storage } from '../../storage/storage.js';
import { decodePath } from './actions.js';

const ABSOLUTE = /^(?:([a-z][\w+.-]*):)?\//i;

/**
 * Resolves a path of the log. Returns undefined for a storage that Tenon cannot reach, such as
 * hdfs:// or dbfs:/.
 */
function reachableLocation(table: string, path: string): string | undefined {
  const absolute = ABSOLUTE.exec(path);
  if (!absolute) return `${table}/${decodePath(path)}`;
  const scheme = absolute[1]?.toLowerCase();
  if (scheme !== undefined && !isScheme(scheme)) return undefined;
  try {
    return locate(scheme === 'file' ? path : decodePath(path));
  } catch {
    return undefined;
  }
}

/** Returns the location that a path of the log leads to. */
export const locationIn = (table: string, path: string): string =>
  reachableLocation(table, path) ?? decodePath(path);

/**
 * Finds where a file is now. A log with absolute paths still names the old place after its table
 * has been copied. So a file that cannot be there is looked for in the table's folder, by the end
 * of its path.
 */
export async function findFile(table: string, path: string, storage: Storage): Promise<string> {
  const named = reachableLocation(table, path);
  if (named !== undefined) {
    const isTrusted = isRemote(named) || named.startsWith(`${table}/`);
    if (isTrusted || (await storage.stat(named))) return named;
  }
  const segments = decodePath(path)
    .split('/')
    .filter((segment) => segment !== '' && segment !== '..');
  for (let first = 0; first < segments.length; first++) {
    const candidate = [table, ...segments.slice(first)].join('/');
    if (await storage.stat(candidate)) return candidate;
  }
  if (named !== undefined) return named;
  const fileName = segments.at(-1) ?? '';
  const scheme = ABSOLUTE.exec(path)?.[0] ?? '';
  throw invalidTable(
    `${table} has its file ${fileName} in a storage that Tenon cannot reach, ${scheme}, and has no copy of it in its own folder.`,
    "Copy the table's data files into its folder, in the subfolders that they had.",
  );
}
