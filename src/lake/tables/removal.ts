import { fileOfRow, ROW_ID } from '../engine/session.js';
import { allOf, rawFrame, type Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { DataFile } from './table-format.js';
import { scanFiles, TableScan, type ScanParts } from './table-scan.js';

/** The work of removing rows from a table whose files never change. */
export interface Removal {
  /** The files that hold a removed row. */
  readonly files: readonly DataFile[];
  /** How many rows are removed. */
  readonly rows: number;
  /** The rows that stay in those files, and so must be written again. */
  readonly kept: Frame | undefined;
  /** The rows that are removed. */
  readonly removed: Frame | undefined;
}

export const NO_REMOVAL: Removal = { files: [], rows: 0, kept: undefined, removed: undefined };

export async function planRemoval(
  renderer: Renderer,
  parts: ScanParts,
  remove: Frame,
): Promise<Removal> {
  const isScan = remove instanceof TableScan;
  const removesAll = isScan && remove.conditions.length === 0;
  if (removesAll && parts.snapshot.files.every(({ rows }) => rows !== undefined)) {
    const files = await remove.files(renderer);
    const count = files.reduce((sum, { rows = 0 }) => sum + rows, 0);
    return { files, rows: count, kept: undefined, removed: remove };
  }
  await renderer.require(remove, [ROW_ID], 'What a load strategy removes');
  const ids = isScan
    ? remove
    : rawFrame(
        await renderer.session.materialise(await renderer.sql(remove.select(ROW_ID).distinct())),
      );
  const counts = await renderer.session.rows(
    `SELECT ${fileOfRow(ROW_ID)} AS file, count(*) AS n FROM ${await renderer.subquery(ids)} t GROUP BY 1 ORDER BY 1`,
  );
  const touched = counts.map(({ file, n }) => ({
    file: parts.snapshot.files[file as number] as DataFile,
    count: n as number,
  }));
  const partlyRemoved = touched
    .filter(({ file, count }) => file.rows !== count)
    .map(({ file }) => file);
  const files = touched.map(({ file }) => file);
  const partlyRemovedRows = scanFiles(parts, partlyRemoved);
  const kept = isScan
    ? partlyRemovedRows.where(allOf(remove.conditions).coalesce(false).not())
    : partlyRemovedRows.join(ids, { on: ROW_ID, how: 'anti' });
  return {
    files,
    rows: touched.reduce((sum, { count }) => sum + count, 0),
    kept: partlyRemoved.length > 0 ? kept : undefined,
    removed: isScan ? remove : scanFiles(parts, files).join(ids, { on: ROW_ID, how: 'semi' }),
  };
}
