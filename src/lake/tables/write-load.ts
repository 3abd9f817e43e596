import type { NewFile } from '../engine/session.js';
import { rawFrame } from '../frames/builders.js';
import { conform } from '../frames/conform.js';
import type { Renderer } from '../frames/renderer.js';
import { changedRows } from './change-feed.js';
import { writeFiles, type NextVersion, type Table } from './data-files.js';
import type { BuiltInChanges } from './load-plan.js';
import type { Removal } from './removal.js';
import { enforceRules } from './row-rules.js';

/**
 * Checks a load's new rows against the table's rules, and writes its data files and change files.
 */
export async function writeLoad(
  renderer: Renderer,
  table: Table,
  next: NextVersion,
  { add, keys }: BuiltInChanges,
  { files, kept, removed }: Removal,
): Promise<{ added: NewFile[]; changeFiles: NewFile[] }> {
  const { base, layout } = next;
  const owner = `The frame for ${table.label}`;
  const rules = (await base?.rowRules(renderer, layout)) ?? [];
  // Without change files, a feed's readers take every row of an added file as inserted, and every
  // row of a removed file as deleted.
  const needsChangeFiles = Boolean(base?.hasChangeFeed && files.length > 0 && (kept ?? keys));

  let newRows = add && conform(add, layout.columns, owner);
  if (newRows && (rules.length > 0 || needsChangeFiles)) {
    // The rows are read twice, and a query with random() or now() would give other rows the second
    // time.
    newRows = rawFrame(await renderer.session.materialise(await renderer.sql(newRows)));
    const stored = (await table.format()).storedColumns(layout.columns);
    await enforceRules(renderer, conform(newRows, stored, owner), rules, table.label);
  }

  const keptRows = kept && conform(kept, layout.columns, owner);
  const rows = keptRows && newRows ? keptRows.union(newRows) : (keptRows ?? newRows);
  const added = rows ? await writeFiles(renderer, table, rows, next) : [];
  const changes =
    needsChangeFiles && changedRows({ removed, added: newRows, keys }, layout.columns, owner);
  return {
    added,
    changeFiles: changes ? await writeFiles(renderer, table, changes, next, 'changes') : [],
  };
}
