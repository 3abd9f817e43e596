// Finds the expired files of a log, as the protocol's "Metadata Cleanup" says.
import type { MetadataFiles } from '../../engine/metadata-files.js';
import type { Storage, StoredFile } from '../../storage/storage.js';
import type { VacuumPlan } from '../table-format.js';
import { LogState } from './actions.js';
import type { Definition } from './definition.js';
import { supports } from './features.js';
import { DeltaLog, logFolder, type Checkpoint } from './log.js';
import { DAY_MS, flag, integerProperty, retention } from './properties.js';

export const DEFAULT_LOG_RETENTION_MS = 30 * DAY_MS;

/**
 * Matches a commit, a checkpoint, a checksum or a compacted range, and the checksum that Hadoop
 * keeps beside each of these.
 */
const VERSIONED_FILE =
  /^\.?(\d{20})\.(?:json|crc|checkpoint\.(?:[\w.-]+\.)?(?:parquet|json)|\d{20}\.compacted\.json)(?:\.crc)?$/;

/** Returns the version in `_last_checkpoint`, which is where other readers start. */
async function lastCheckpointHint(storage: Storage, location: string): Promise<number> {
  const text = (await storage.read(`${logFolder(location)}/_last_checkpoint`))?.toString() ?? '';
  return Number(/"version"\s*:\s*(\d+)/.exec(text)?.[1] ?? Infinity);
}

async function isReadable(
  log: DeltaLog,
  checkpoint: Checkpoint,
  metadataFiles: MetadataFiles,
): Promise<boolean> {
  const state = new LogState();
  try {
    await log.readCheckpoint(checkpoint, metadataFiles, (actions) =>
      state.apply(actions.filter(({ protocol, metaData }) => protocol ?? metaData)),
    );
  } catch {
    return false;
  }
  return Boolean(state.protocol && state.metadata);
}

/**
 * Returns the oldest version to keep: that of the latest checkpoint that is old enough, and from
 * which every later version can be read.
 */
async function oldestKeptVersion(
  log: DeltaLog,
  files: readonly StoredFile[],
  { storage, metadataFiles, since }: LogCleanup,
): Promise<number | undefined> {
  const modified = new Map(files.map((file) => [file.path, file.modified]));
  const hint = await lastCheckpointHint(storage, log.location);
  for (const checkpoint of log.checkpoints.filter(({ version }) => version <= hint)) {
    const { version } = checkpoint;
    // A copy changes the times of files, and a writer's clock may be wrong. So both the file's time
    // and the commit's must be old.
    const fileTime = modified.get(`${String(version).padStart(20, '0')}.json`) ?? Infinity;
    if (fileTime > since || (await log.describe(version)).timestamp.getTime() > since) continue;
    if (await isReadable(log, checkpoint, metadataFiles)) return version;
  }
  return undefined;
}

/**
 * Lists the sidecars that no remaining checkpoint uses. Recent ones stay, since they may belong to
 * a checkpoint that is being written.
 */
async function unusedSidecars(
  log: DeltaLog,
  kept: number,
  { storage, metadataFiles }: LogCleanup,
): Promise<StoredFile[]> {
  const sidecars = await storage.walk(`${logFolder(log.location)}/_sidecars`, 1);
  const old = sidecars.filter(({ modified }) => modified < Date.now() - DAY_MS);
  if (old.length === 0) return [];
  const used = new Set<string>();
  for (const checkpoint of log.checkpoints.filter(({ version }) => version >= kept)) {
    const names = await log
      .readCheckpoint(checkpoint, metadataFiles, () => undefined)
      .catch(() => undefined);
    if (!names) return [];
    for (const name of names) used.add(name);
  }
  return old
    .filter(({ path }) => path.endsWith('.parquet') && !used.has(path))
    .map((file) => ({ ...file, path: `_sidecars/${file.path}` }));
}

async function isMadeByTenon(location: string, storage: Storage): Promise<boolean> {
  const log = await DeltaLog.list(storage, location);
  if (log.commits[0] !== 0) return false;
  return (await log.commit(0)).some(({ commitInfo }) => commitInfo?.engineInfo === 'Tenon');
}

/**
 * Returns the time since which a vacuum keeps every version in the log, or -Infinity if the whole
 * log stays.
 */
export async function logKeptSince(
  location: string,
  storage: Storage,
  { metadata }: Definition,
  { since, logRetention }: VacuumPlan,
): Promise<number> {
  const stated = retention(location, metadata, 'logRetentionDuration');
  if (logRetention !== undefined) {
    return Math.min(since, Date.now() - Math.max(logRetention, stated ?? 0));
  }
  if (stated !== undefined) return Date.now() - stated;
  // Delta's other writers clean their tables' logs after 30 days. A table that Tenon made keeps its
  // log unless its properties ask for cleanup.
  const isCleanupEnabled = flag(metadata, 'enableExpiredLogCleanup') ?? false;
  if (!isCleanupEnabled && (await isMadeByTenon(location, storage))) return -Infinity;
  return Math.min(since, Date.now() - DEFAULT_LOG_RETENTION_MS);
}

export interface LogCleanup {
  readonly location: string;
  readonly storage: Storage;
  readonly metadataFiles: MetadataFiles;
  /** Every version that has been current since this time stays readable. */
  readonly since: number;
}

/** Lists the log's expired files, by their paths from the table's folder. */
export async function expiredLogFiles(
  { protocol, metadata }: Definition,
  cleanup: LogCleanup,
): Promise<StoredFile[]> {
  const { location, storage, since } = cleanup;
  if (since === -Infinity || flag(metadata, 'enableExpiredLogCleanup') === false) return [];
  const files = await storage.walk(logFolder(location), 1);
  const log = await DeltaLog.list(storage, location);
  const kept = await oldestKeptVersion(log, files, cleanup);
  // The versions before this one can be read only through their own checkpoints, so they go all at
  // once or not at all.
  const protectedBefore = supports(protocol, 'checkpointProtection')
    ? (integerProperty(metadata, 'requireCheckpointProtectionBeforeVersion') ?? 0)
    : 0;
  if (kept === undefined || kept < protectedBefore) return [];
  const expired = files.filter(({ path }) => Number(VERSIONED_FILE.exec(path)?.[1]) < kept);
  return [...expired, ...(await unusedSidecars(log, kept, cleanup))].map((file) => ({
    ...file,
    path: `_delta_log/${file.path}`,
  }));
}
