import { setTimeout as sleep } from 'node:timers/promises';
import { tableConflict } from '../errors.js';
import type { Expression } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { Table } from './data-files.js';
import { prune } from './prune.js';
import type { Change, DataFile, Snapshot } from './table-format.js';

/** Each lost race is another writer's commit, so only a table that is never quiet uses these up. */
const MAX_RACES = 200;
const MAX_RECOMPUTATIONS = 30;
const LONGEST_PAUSE = 1000;

const pause = (attempt: number): Promise<void> =>
  sleep(Math.random() * Math.min(LONGEST_PAUSE, 10 * attempt ** 2));

const busy = ({ label }: Table): Error =>
  tableConflict(
    `Other writers have kept changing ${label}, and nothing was written.`,
    'Run it again, or have fewer writers change the same rows at once.',
  );

function missingFrom(files: readonly DataFile[], others: readonly DataFile[]): DataFile[] {
  const ids = new Set(others.map(({ id }) => id));
  return files.filter(({ id }) => !ids.has(id));
}

/** Whether the change would have been the same if it had been computed after the other writers' commits. */
async function stillHolds(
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
 * Commits, also after other writers that have touched nothing that was read under `reads`. Otherwise it
 * deletes the new files and gives undefined. After an error they stay, since the commit may have been made.
 */
export async function commit(
  renderer: Renderer,
  table: Table,
  base: Snapshot | undefined,
  change: Change,
  reads: readonly Expression[],
): Promise<number | undefined> {
  const format = await table.format();
  for (let [latest, race] = [base, 0]; race < MAX_RACES; race++) {
    const version = await format.commit(renderer, latest, change);
    if (version !== undefined) return version;
    await pause(Math.min(race, 3));
    latest = await format.open(renderer);
    if (!base || !latest || !(await stillHolds(renderer, base, latest, change, reads))) break;
  }
  for (const { location } of [...change.added, ...change.changeFiles]) {
    await table.storage.remove(location);
  }
  return undefined;
}

/** Runs `attempt` until it gives something. */
export async function untilCommitted<T>(
  table: Table,
  attempt: () => Promise<T | undefined>,
): Promise<T> {
  for (let count = 1; count <= MAX_RECOMPUTATIONS; count++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await pause(count);
  }
  throw busy(table);
}
