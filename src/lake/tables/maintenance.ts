import { parseSize, parseTimeSpan, type Size, type TimeSpan } from '../../core/index.js';
import type { NewFile } from '../engine/session.js';
import { sizeOf, type Written } from '../engine/write-report.js';
import { invalidTable } from '../errors.js';
import type { Renderer } from '../frames/renderer.js';
import { mapConcurrently } from '../storage/map-concurrently.js';
import { commit, untilCommitted } from './commit.js';
import { writeFiles, type Table } from './data-files.js';
import type { DataFile, Snapshot, TimeTravel } from './table-format.js';
import { scanFiles } from './table-scan.js';

const DEFAULT_RETENTION_MS = 168 * 3_600_000;
const DEFAULT_TARGET_BYTES = 128 * 1024 * 1024;

/** Options of `Lake.compact`. */
export interface CompactOptions {
  /**
   * Small files are merged up to this size. The default is the table's own target size, or else 128
   * MB.
   */
  readonly targetSize?: Size;
}

/** Options of `Lake.vacuum`. */
export interface VacuumOptions {
  /**
   * How long a file must have been out of use before it is deleted. The default is the table's own
   * retention, or else 168 hours.
   */
  readonly retention?: TimeSpan;
  /**
   * Allows a shorter retention than the default. This can delete files that a running read or write
   * still needs.
   */
  readonly force?: boolean;
  /**
   * How long a Delta table's log keeps old versions. It cannot shorten `retention`, or the table's
   * own log retention. By default, a table that Tenon made keeps them for good, and any other for
   * 30 days.
   */
  readonly logRetention?: TimeSpan;
  /** Lists the files without deleting them. */
  readonly dryRun?: boolean;
}

/** What `Lake.vacuum` deleted. */
export interface VacuumReport {
  /** The files' paths from the table's folder. A file outside that folder has its full location. */
  readonly files: readonly string[];
  /** The total size of the files. */
  readonly bytes: number;
}

export function noSuchTable({ label, location }: Pick<Table, 'label' | 'location'>): Error {
  if (label === location) {
    return invalidTable(
      `There is no table at ${location}.`,
      'Give the folder of a Delta or Iceberg table, as in lake/raw/orders.',
    );
  }
  return invalidTable(
    `There is no table at ${location}, where ${label} would be.`,
    'Write it first, or check its name and etl.root.',
  );
}

export async function openTable(
  renderer: Renderer,
  table: Table,
  travel?: TimeTravel,
): Promise<Snapshot> {
  const snapshot = await (await table.format()).open(renderer, travel);
  if (snapshot) return snapshot;
  throw noSuchTable(table);
}

/**
 * Packs each partition's small files into bins of the target size. The files stay in the order in
 * which they were written, which tends to keep their bounds narrow.
 */
function binsOf(files: readonly DataFile[], target: number): DataFile[][] {
  const bins: DataFile[][] = [];
  const openBins = new Map<string, { files: DataFile[]; size: number }>();
  for (const file of files.filter(({ size, hasDeletes }) => size < target || hasDeletes)) {
    let bin = openBins.get(file.group);
    if (!bin || bin.size + file.size > target) {
      bin = { files: [], size: 0 };
      openBins.set(file.group, bin);
      bins.push(bin.files);
    }
    bin.files.push(file);
    bin.size += file.size;
  }
  return bins.filter((bin) => bin.length > 1 || bin[0]?.hasDeletes);
}

export function compact(
  renderer: Renderer,
  table: Table,
  { targetSize }: CompactOptions,
): Promise<Written> {
  const target = parseSize(targetSize);
  if (targetSize !== undefined && target === undefined) {
    throw new RangeError('"targetSize" must be a number of bytes, or a size such as "128mb".');
  }
  return untilCommitted(table, async () => {
    const snapshot = await openTable(renderer, table);
    snapshot.checkWritable('moves');
    const bins = binsOf(snapshot.files, target ?? snapshot.targetFileSize ?? DEFAULT_TARGET_BYTES);
    const added: NewFile[] = [];
    for (const bin of bins) {
      const rows = scanFiles({ snapshot }, bin);
      added.push(
        ...(await writeFiles(renderer, table, rows, { base: snapshot, layout: snapshot })),
      );
    }
    const removed = bins.flat();
    const metrics = {
      rows: 0,
      files: added.length,
      bytes: sizeOf(added),
      rowsRemoved: 0,
      filesRemoved: removed.length,
    };
    const change = {
      operation: 'compact',
      effect: 'moves',
      layout: snapshot,
      added,
      removed,
      changeFiles: [],
      marks: [],
      metrics,
    } as const;
    const version =
      removed.length > 0 ? await commit(renderer, table, snapshot, change, []) : snapshot.version;
    return version === undefined ? undefined : { location: table.location, ...metrics, version };
  });
}

function timeSpanOption(
  options: VacuumOptions,
  name: 'retention' | 'logRetention',
): number | undefined {
  const milliseconds = parseTimeSpan(options[name], 0);
  if (options[name] === undefined || milliseconds !== undefined) return milliseconds;
  throw new RangeError(`"${name}" must be milliseconds, or a time such as "14d".`);
}

/**
 * Returns the retention in milliseconds. Unless it is forced, a vacuum never deletes a file that
 * the table's own retention keeps.
 */
function retentionFor(
  requestedMs: number | undefined,
  tableRetentionMs: number | undefined,
  { force, dryRun }: VacuumOptions,
): number {
  if (requestedMs === undefined) return tableRetentionMs ?? DEFAULT_RETENTION_MS;
  if (force) return requestedMs;
  if (requestedMs >= Math.min(tableRetentionMs ?? Infinity, DEFAULT_RETENTION_MS)) {
    return Math.max(requestedMs, tableRetentionMs ?? 0);
  }
  // A dry run shows what the same retention would delete if it were forced.
  if (dryRun) return requestedMs;
  throw invalidTable(
    'A retention under 168 hours can delete files that a reader or writer still needs.',
    'If nothing else is using the table, force it.',
  );
}

export async function vacuum(
  renderer: Renderer,
  table: Table,
  options: VacuumOptions,
): Promise<VacuumReport> {
  const { force = false, dryRun = false } = options;
  const requestedMs = timeSpanOption(options, 'retention');
  const logRetention = timeSpanOption(options, 'logRetention');
  const snapshot = await openTable(renderer, table);
  const tableRetentionMs = snapshot.retention();
  const retentionMs = retentionFor(requestedMs, tableRetentionMs, options);
  const isForced = force || retentionMs < (tableRetentionMs ?? DEFAULT_RETENTION_MS);
  const now = Date.now();
  const format = await table.format();
  const files = await format.unused(renderer, snapshot, {
    since: now - retentionMs,
    uncommittedSince: now - (isForced ? retentionMs : Math.max(retentionMs, DEFAULT_RETENTION_MS)),
    logRetention,
    isDryRun: dryRun,
  });
  if (!dryRun) await mapConcurrently(files, ({ location }) => table.storage.remove(location));
  return { files: files.map(({ path }) => path), bytes: sizeOf(files) };
}
