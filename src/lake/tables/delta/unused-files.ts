import { posix } from 'node:path';
import { STAGING_PREFIX, type Storage, type StoredFile } from '../../storage/storage.js';
import { belongsToOthers } from '../neighbours.js';
import type { VacuumPlan } from '../table-format.js';
import type { FileAction } from './actions.js';
import { vectorPath } from './deletion-vectors.js';
import type { DeltaSnapshot } from './delta-snapshot.js';
import { locationIn } from './file-locations.js';
import { CHANGE_FOLDER } from './file-plan.js';
import { DeltaLog } from './log.js';

/**
 * Accepts only what a Delta writer makes, and nothing hidden. A partition's folder may begin with
 * `_`.
 */
function isTableFile(path: string): boolean {
  const inFolder = path.startsWith(`${CHANGE_FOLDER}/`)
    ? path.slice(CHANGE_FOLDER.length + 1)
    : path;
  if (inFolder.startsWith(STAGING_PREFIX)) return true;
  const isHidden = inFolder.split('/').some((part) => /^[_.][^=]*$/.test(part));
  return !isHidden && /(\.parquet|deletion_vector_[^/]*\.bin)$/.test(inFolder);
}

/**
 * Returns a file's name for comparing. Some file systems ignore case, or how an accent is encoded.
 */
const looseName = (path: string): string => posix.basename(path).normalize().toLowerCase();

/** The files in a table's folder that some of its log's actions refer to. */
class ReferencedFiles {
  readonly #locations = new Set<string>();
  /**
   * The names of the files that are not where the log says. A link or a copy may lead to any file
   * of such a name.
   */
  readonly #names = new Set<string>();

  constructor(
    private readonly table: string,
    private readonly existing: ReadonlySet<string>,
  ) {}

  add({ path, deletionVector }: FileAction): void {
    for (const filePath of [path, deletionVector && vectorPath(deletionVector)]) {
      if (!filePath) continue;
      const location = locationIn(this.table, filePath);
      if (this.existing.has(location)) this.#locations.add(location);
      else this.#names.add(looseName(location)).add(looseName(filePath));
    }
  }

  has(path: string): boolean {
    return this.#locations.has(`${this.table}/${path}`) || this.#names.has(looseName(path));
  }
}

/** Lists the data files, change files and deletion vectors that a vacuum can delete. */
export async function unusedFiles(
  location: string,
  { state, version }: DeltaSnapshot,
  { since, uncommittedSince }: VacuumPlan,
  storage: Storage,
): Promise<StoredFile[]> {
  const found = await storage.walk(location);
  const isOtherTablesFile = belongsToOthers(location, 'Delta', found);
  const existing = new Set(found.map(({ path }) => `${location}/${path}`));
  const used = new ReferencedFiles(location, existing);
  const removed = new ReferencedFiles(location, existing);
  for (const add of state.files.values()) used.add(add);
  for (const remove of state.tombstones.values()) {
    if ((remove.deletionTimestamp ?? 0) > since) used.add(remove);
    else removed.add(remove);
  }
  // The commits know of removals that a checkpoint has forgotten, and of files that were added
  // during the walk.
  const log = await DeltaLog.list(storage, location);
  for (const commit of log.commits.toReversed()) {
    const { timestamp, actions } = await log.describe(commit);
    const isRetained = timestamp.getTime() > since || commit > version;
    if (!isRetained && timestamp.getTime() <= uncommittedSince) break;
    const references = isRetained ? used : removed;
    for (const { add, remove, cdc } of actions) {
      if (add) references.add(add);
      if (remove) references.add(remove);
      if (cdc) references.add(cdc);
    }
  }
  return found.filter(
    ({ path, modified }) =>
      isTableFile(path) &&
      !used.has(path) &&
      modified <= (removed.has(path) ? since : uncommittedSince) &&
      !isOtherTablesFile(path),
  );
}
