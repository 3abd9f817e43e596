import { invalidTable } from '../../errors.js';
import { isRemote, isScheme, locate } from '../../storage/locations.js';
import type { Storage } from '../../storage/storage.js';
import { decodePath } from './actions.js';

const ABSOLUTE = /^(?:([a-z][\w+.-]*):)?\//i;

/** Undefined for a path in a storage that Tenon cannot reach, such as hdfs:// or dbfs:/. */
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

/** Where a path of the log leads. */
export const locationIn = (table: string, path: string): string =>
  reachableLocation(table, path) ?? decodePath(path);

/**
 * Where the file is now. A log with absolute paths still names the old place after its table has been
 * copied, so a file that cannot be there is looked for in the table's folder, by the end of its path.
 */
export async function findFile(table: string, path: string, storage: Storage): Promise<string> {
  const named = reachableLocation(table, path);
  if (named !== undefined) {
    const isTrusted = isRemote(named) || named.startsWith(`${table}/`);
    if (isTrusted || (await storage.stat(named))) return named;
  }
  const steps = decodePath(path)
    .split('/')
    .filter((step) => step !== '' && step !== '..');
  for (let first = 0; first < steps.length; first++) {
    const candidate = [table, ...steps.slice(first)].join('/');
    if (await storage.stat(candidate)) return candidate;
  }
  if (named !== undefined) return named;
  throw invalidTable(
    `${table} has its file ${steps.at(-1) ?? ''} in a storage that Tenon cannot reach, ${ABSOLUTE.exec(path)?.[0] ?? ''}, and has no copy of it in its own folder.`,
    "Copy the table's data files into its folder, in the subfolders that they had.",
  );
}
