import { setTimeout as sleep } from 'node:timers/promises';
import { tableConflict } from '../errors.js';
import type { Expression } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { Table } from './data-files.js';
import { prune } from './prune.js';
import type { Change, DataFile, Snapshot } from './table-format.js';

/**
 * Each lost race is another writer's commit, so only a table that is never quiet reaches this
 * limit.
 */
const MAX_RACES = 200;
const MAX_RECOMPUTATIONS = 30;
const MAX_PAUSE_MS = 1000;

const pause = (attempt: number): Promise<void> =>
  sleep(Math.random() * Math.min(MAX_PAUSE_MS, 10 * attempt ** 2));

const tooManyConflicts = ({ label }: Table): Error =>
  tableConflict(
    `Other writers have kept changing ${label}, and nothing was written.`,
    'Run it again, or have fewer writers change the same rows at once.',
  );

function missingFrom(files: readonly DataFile[], others: readonly DataFile[]): DataFile[] {
  const ids = new Set(others.map(({ id }) => id));
  return files.filter(({ id }) => !ids.has(id));
}

/**
 * Checks that the change would be the same if it had been computed after the other writers'
 * commits.
 */
async function isStillValid(
  renderer: Renderer,
  base: Snapshot,
  latest: Snapshot,
  change: Change,
  reads: readonly Expression[],
): Promise<boolean> {
  const hasNewMark = change.marks.some((mark) => latest.marks.has(mark) && !base.marks.has(mark));
  if (
    latest.rules !== base.rules ||
    hasNewMark ||
    missingFrom(change.removed, latest.files).length > 0
  ) {
    return false;
  }
  const changed = [
    ...missingFrom(latest.files, base.files),
    ...missingFrom(base.files, latest.files),
  ];
  for (const { node } of reads) {
    if ((await prune(renderer, base, changed, node)).length > 0) return false;
  }
  return true;
}

/**
 * Commits a change and returns the new version. If other writers were first, it commits after them,
 * provided that they touched nothing that was read under the conditions in `reads`. Otherwise it
 * deletes the new files and returns undefined. After an error the files stay, since the commit may
 * have been made.
 */
export async function commit(
  renderer: Renderer,
  table: Table,
  base: Snapshot | undefined,
  change: Change,
  reads: readonly Expression[],
): Promise<number | undefined> {
  const format = await table.format();
  let latest = base;
  for (let race = 0; race < MAX_RACES; race++) {
    const version = await format.commit(renderer, latest, change);
    if (version !== undefined) return version;
    await pause(Math.min(race, 3));
    latest = await format.open(renderer);
    if (!base || !latest || !(await isStillValid(renderer, base, latest, change, reads))) break;
  }
  for (const { location } of [...change.added, ...change.changeFiles]) {
    await table.storage.remove(location);
  }
  return undefined;
}

/** Runs `attempt` again, after a random pause, for as long as it returns undefined. */
export async function untilCommitted<T>(
  table: Table,
  attempt: () => Promise<T | undefined>,
): Promise<T> {
  for (let count = 1; count <= MAX_RECOMPUTATIONS; count++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await pause(count);
  }
  throw tooManyConflicts(table);
}
