import { Types, type Column, type ColumnType } from '../../engine/column-type.js';
import type { MetadataFiles } from '../../engine/metadata-files.js';
import type { Row } from '../../engine/session.js';
import type { Storage } from '../../storage/storage.js';
import { RUN_MARK, RUN_MARK_LIFE_MS } from '../table-format.js';
import type { Action, Add, LogState, Metadata } from './actions.js';
import { statisticsAsJson, statisticsType } from './checkpoint-statistics.js';
import { physicalName } from './column-mapping.js';
import { definitionOf, type Definition } from './definition.js';
import { typeOf } from './delta-schema.js';
import { logFile, logFolder } from './log.js';
import { DAY_MS, flag, integerProperty, retention } from './properties.js';
import { parseStatistics } from './statistics.js';

const DEFAULT_COMMITS_PER_CHECKPOINT = 10;

const { string, int32, int64, boolean } = Types;
const fieldsOf = (fields: Record<string, ColumnType>): Column[] =>
  Object.entries(fields).map(([name, type]) => ({ name, type }));
const struct = (fields: Record<string, ColumnType>): ColumnType => Types.struct(fieldsOf(fields));
const texts = Types.map(string, string);
const names = Types.list(string);
const deletionVector = struct({
  storageType: string,
  pathOrInlineDv: string,
  offset: int32,
  sizeInBytes: int32,
  cardinality: int64,
});
const file = {
  path: string,
  partitionValues: texts,
  size: int64,
  dataChange: boolean,
  tags: texts,
  deletionVector,
  baseRowId: int64,
  defaultRowCommitVersion: int64,
};

/**
 * Returns a checkpoint's columns. `statistics` are the members of an `add` that the table's
 * properties ask for.
 */
const checkpointColumns = (statistics: Record<string, ColumnType>): Column[] =>
  fieldsOf({
    txn: struct({ appId: string, version: int64, lastUpdated: int64 }),
    add: struct({ ...file, modificationTime: int64, clusteringProvider: string, ...statistics }),
    remove: struct({ ...file, deletionTimestamp: int64, extendedFileMetadata: boolean }),
    metaData: struct({
      id: string,
      name: string,
      description: string,
      format: struct({ provider: string, options: texts }),
      schemaString: string,
      partitionColumns: names,
      configuration: texts,
      createdTime: int64,
    }),
    protocol: struct({
      minReaderVersion: int32,
      minWriterVersion: int32,
      readerFeatures: names,
      writerFeatures: names,
    }),
    domainMetadata: struct({ domain: string, configuration: string, removed: boolean }),
  });

/** How one table's checkpoints hold statistics. */
interface CheckpointStatistics {
  readonly columns: Record<string, ColumnType>;
  /** Returns an `add`'s values for those columns. */
  readonly valuesOf: (add: Add) => Row;
}

function statisticsFor(definition: Definition): CheckpointStatistics {
  const { metadata, partitionFields, mapping } = definition;
  const asJson = flag(metadata, 'checkpoint.writeStatsAsJson') ?? true;
  const asStruct = flag(metadata, 'checkpoint.writeStatsAsStruct') ?? !asJson;
  const type = statisticsType(definition);
  const partitions = partitionFields.map((field) => ({
    name: physicalName(field, mapping),
    type: typeOf(field.type),
  }));
  const hasTypedPartitions = asStruct && partitions.length > 0;
  return {
    columns: {
      ...(asJson && { stats: string }),
      ...(asStruct && { stats_parsed: type }),
      ...(hasTypedPartitions && { partitionValues_parsed: Types.struct(partitions) }),
    },
    valuesOf: ({ stats, stats_parsed: typed, partitionValues }) => ({
      stats: asJson ? (stats ?? (typed && statisticsAsJson(typed, type))) : undefined,
      stats_parsed: asStruct && (stats ?? typed) ? parseStatistics(stats ?? typed) : undefined,
      partitionValues_parsed: hasTypedPartitions
        ? Object.fromEntries(partitions.map(({ name }) => [name, partitionValues?.[name] || null]))
        : undefined,
    }),
  };
}

/**
 * Returns how long a removal stays in checkpoints. If the retention cannot be parsed, none expires.
 */
function tombstoneLifeMs(location: string, metadata: Metadata): number {
  try {
    return retention(location, metadata, 'deletedFileRetentionDuration') ?? 7 * DAY_MS;
  } catch {
    return Infinity;
  }
}

export function isCheckpointDue(metadata: Metadata, version: number): boolean {
  const interval =
    integerProperty(metadata, 'checkpointInterval') || DEFAULT_COMMITS_PER_CHECKPOINT;
  return version > 0 && version % interval === 0;
}

function isExpired({ remove, txn }: Action, lifeMs: number): boolean {
  if (remove) return (remove.deletionTimestamp ?? 0) < Date.now() - lifeMs;
  if (!txn?.appId.startsWith(RUN_MARK)) return false;
  return (txn.lastUpdated ?? 0) < Date.now() - RUN_MARK_LIFE_MS;
}

/** Writes a checkpoint, which spares readers the commits up to this version. */
export async function writeCheckpoint(
  location: string,
  version: number,
  state: LogState,
  metadataFiles: MetadataFiles,
  storage: Storage,
): Promise<void> {
  const definition = definitionOf(location, state);
  const lifeMs = tombstoneLifeMs(location, definition.metadata);
  const actions = state.actions().filter((action) => !isExpired(action, lifeMs));
  const statistics = statisticsFor(definition);
  function* records(): Generator<Row> {
    for (const action of actions) {
      const { add } = action;
      yield add ? { add: { ...add, ...statistics.valuesOf(add) } } : { ...action };
    }
  }
  await metadataFiles.writeRecords(
    records(),
    checkpointColumns(statistics.columns),
    logFile(location, version, 'checkpoint.parquet'),
  );
  await storage.write(
    `${logFolder(location)}/_last_checkpoint`,
    JSON.stringify({ version, size: actions.length }),
  );
}
