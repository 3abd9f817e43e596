import { messageOf, type Warnings } from '../../../core/index.js';
import type { MetadataFiles } from '../../engine/metadata-files.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Storage } from '../../storage/storage.js';
import type { Change } from '../table-format.js';
import { unknownOutcome } from '../unknown-outcome.js';
import { LogState } from './actions.js';
import { isCheckpointDue, writeCheckpoint } from './checkpoint.js';
import { checkClustering } from './clustering.js';
import { actionsFor } from './commit-actions.js';
import { nextDefinition, type Definition } from './definition.js';
import type { DeltaSnapshot } from './delta-snapshot.js';
import { supports } from './features.js';
import { DEFAULT_LOG_RETENTION_MS, expiredLogFiles } from './log-cleanup.js';
import { DeltaLog, logFile } from './log.js';
import { flag, property, retention } from './properties.js';

export interface DeltaTable {
  readonly location: string;
  readonly storage: Storage;
  readonly logger: Warnings;
}

const usesInCommitTimestamps = ({ protocol, metadata }: Definition): boolean =>
  supports(protocol, 'inCommitTimestamp') && flag(metadata, 'enableInCommitTimestamps') === true;

/**
 * Returns a time that is later than the last commit's, even if a faster clock timed that commit.
 */
async function inCommitTimestamp({ location, storage }: DeltaTable, last: number): Promise<number> {
  const log = await DeltaLog.list(storage, location);
  const before = log.commits.includes(last) ? (await log.describe(last)).timestamp.getTime() : 0;
  return Math.max(Date.now(), before + 1);
}

/**
 * Checks whether a later version exists. A log with a short retention may have lost the next commit
 * already, and that commit's name would then be free again.
 */
async function isOvertaken(
  { location, storage }: DeltaTable,
  base: DeltaSnapshot,
): Promise<boolean> {
  const hasLogRetention = property(base.definition.metadata, 'logRetentionDuration') !== undefined;
  return hasLogRetention && (await DeltaLog.list(storage, location)).latest > base.version;
}

/**
 * Deletes expired log files if the table's properties ask for that. Other tables' logs wait for a
 * vacuum.
 */
async function cleanLog(
  { location, storage }: DeltaTable,
  definition: Definition,
  metadataFiles: MetadataFiles,
): Promise<void> {
  const stated = retention(location, definition.metadata, 'logRetentionDuration');
  if (stated === undefined && !flag(definition.metadata, 'enableExpiredLogCleanup')) return;
  const since = Date.now() - (stated ?? DEFAULT_LOG_RETENTION_MS);
  const expired = await expiredLogFiles(definition, { location, storage, metadataFiles, since });
  await mapConcurrently(expired, ({ path }) => storage.remove(`${location}/${path}`));
}

/** Commits the version after `base`. Returns undefined if another writer has made it first. */
export async function commitDelta(
  table: DeltaTable,
  metadataFiles: MetadataFiles,
  base: DeltaSnapshot | undefined,
  change: Change,
): Promise<number | undefined> {
  const { location, storage, logger } = table;
  const state = base?.state ?? new LogState();
  const version = (base?.version ?? -1) + 1;
  const definition = nextDefinition(location, base?.definition, change.layout);
  checkClustering(location, state, definition);
  const hasInCommitTimestamp = usesInCommitTimestamps(definition);
  const timestamp = hasInCommitTimestamp ? await inCommitTimestamp(table, version - 1) : Date.now();
  const actions = actionsFor(
    { location, version, state, definition, timestamp, hasInCommitTimestamp },
    change,
  );
  const lines = actions.map((action) => `${JSON.stringify(action)}\n`).join('');
  if (base && (await isOvertaken(table, base))) return undefined;
  const isCreated = await storage
    .create(logFile(location, version, 'json'), lines)
    .catch((error: unknown) => {
      throw unknownOutcome(location, error);
    });
  if (!isCreated) return undefined;
  if (!isCheckpointDue(definition.metadata, version)) return version;

  const warn = (what: string, error: unknown): void =>
    logger.warn(`Version ${version} of ${location} is committed, but ${what}: ${messageOf(error)}`);
  const nextState = new LogState().apply(state.actions()).apply(actions);
  await writeCheckpoint(location, version, nextState, metadataFiles, storage).catch(
    (error: unknown) => warn('has no checkpoint', error),
  );
  await cleanLog(table, definition, metadataFiles).catch((error: unknown) =>
    warn('its log was not cleaned', error),
  );
  return version;
}
