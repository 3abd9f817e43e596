import type { NewFile } from '../../engine/session.js';
import type { Change } from '../table-format.js';
import type { Action, Add, LogState, Remove } from './actions.js';
import { clusteringColumns } from './clustering.js';
import { physicalName } from './column-mapping.js';
import type { Definition } from './definition.js';
import type { DeltaFile } from './delta-file.js';
import { indexedColumns } from './indexed-columns.js';
import { writePartitionValue } from './partition-values.js';
import { integerProperty } from './properties.js';
import { trackRows } from './row-tracking.js';
import { writeStatistics } from './statistics.js';

/** The operation names that Delta's other tools show and filter by. */
const OPERATIONS: Partial<Record<string, string>> = {
  append: 'WRITE',
  replace: 'WRITE',
  replacePartitions: 'WRITE',
  replacePartition: 'WRITE',
  replaceWhere: 'WRITE',
  compact: 'OPTIMIZE',
};

/** The version that a commit makes. */
export interface NextCommit {
  readonly location: string;
  readonly version: number;
  /** The state of the version before. */
  readonly state: LogState;
  readonly definition: Definition;
  readonly timestamp: number;
  /**
   * Whether the table has in-commit timestamps. If so, `timestamp` is later than the last commit's.
   */
  readonly hasInCommitTimestamp: boolean;
}

function commitInfoOf({ timestamp, hasInCommitTimestamp }: NextCommit, change: Change): object {
  const { operation, metrics } = change;
  return {
    ...(hasInCommitTimestamp && { inCommitTimestamp: timestamp }),
    timestamp,
    operation: OPERATIONS[operation] ?? 'MERGE',
    operationParameters: {
      mode: operation === 'append' ? 'Append' : 'Overwrite',
      strategy: operation,
    },
    operationMetrics: Object.fromEntries(
      Object.entries(metrics).map(([name, value]) => [name, String(value)]),
    ),
    isBlindAppend: operation === 'append',
    engineInfo: 'Tenon',
  };
}

function describeFile(
  { location, definition: { partitionFields, mapping } }: NextCommit,
  file: NewFile,
): { path: string; partitionValues: NonNullable<Add['partitionValues']>; size: number } {
  const values = partitionFields.map(
    (field, index) =>
      [
        physicalName(field, mapping),
        writePartitionValue(file.partition[index] ?? null, field.type),
      ] as const,
  );
  return {
    path: encodeURI(file.location.slice(location.length + 1)),
    partitionValues: Object.fromEntries(values),
    size: file.size,
  };
}

const removeAction = (add: Add, timestamp: number, dataChange: boolean): Remove => ({
  path: add.path,
  partitionValues: add.partitionValues,
  size: add.size,
  tags: add.tags ?? undefined,
  deletionVector: add.deletionVector ?? undefined,
  baseRowId: add.baseRowId ?? undefined,
  defaultRowCommitVersion: add.defaultRowCommitVersion ?? undefined,
  deletionTimestamp: timestamp,
  dataChange,
  extendedFileMetadata: true,
});

/** Returns the actions of a commit, in the order in which they are written. */
export function actionsFor(commit: NextCommit, change: Change): Action[] {
  const { state, definition, timestamp } = commit;
  const { protocol, metadata } = definition;
  const dataChange = change.effect !== 'moves';
  const indexed = indexedColumns(definition, clusteringColumns(state));
  const textLength = integerProperty(metadata, 'dataSkippingStringPrefixLength');
  const tracking = trackRows(state, definition, commit.version, change);
  const removes = change.removed.map((file) =>
    removeAction((file as DeltaFile).add, timestamp, dataChange),
  );
  const adds = change.added.map((file, index) => ({
    ...describeFile(commit, file),
    modificationTime: timestamp,
    dataChange,
    stats: writeStatistics(file, indexed, textLength),
    ...tracking?.files[index],
  }));
  return [
    // With in-commit timestamps, this action must come first.
    { commitInfo: { ...commitInfoOf(commit, change), ...(tracking && { tags: tracking.tags }) } },
    ...(protocol === state.protocol ? [] : [{ protocol }]),
    ...(metadata === state.metadata ? [] : [{ metaData: metadata }]),
    ...change.marks.map((appId) => ({ txn: { appId, version: 0, lastUpdated: timestamp } })),
    ...(tracking ? [{ domainMetadata: tracking.highWaterMark }] : []),
    ...removes.map((remove) => ({ remove })),
    ...adds.map((add) => ({ add })),
    ...change.changeFiles.map((file) => ({
      cdc: { ...describeFile(commit, file), dataChange: false },
    })),
  ];
}
