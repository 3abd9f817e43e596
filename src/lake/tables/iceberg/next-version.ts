import { randomBytes } from 'node:crypto';
import { sizeOf } from '../../engine/write-report.js';
import type { Storage } from '../../storage/storage.js';
import { RUN_MARK, RUN_MARK_LIFE_MS, type Change, type Layout } from '../table-format.js';
import type { LoadedTable } from './catalog.js';
import { allFields, ORIGINAL_TYPES } from './field-types.js';
import { CONTENT } from './manifests.js';
import {
  schemaOf,
  snapshotOf,
  type Metadata,
  type PartitionSpec,
  type Schema,
} from './metadata.js';
import { NAME_MAPPING, nextMapping } from './name-mapping.js';
import { manifestOfNewFiles } from './new-manifest.js';
import { writeManifests } from './next-manifests.js';
import { nextSchema, originalTypes } from './next-schema.js';
import { nextSpec } from './partition-spec.js';
import { COLUMN_METRICS } from './properties.js';
import type { ListedFile } from './table-files.js';
import type { TableState } from './table-state.js';
import { nextTime, type Update } from './updates.js';

const UNSORTED = { 'order-id': 0, fields: [] } as const;

/** A table's schema and partition spec, with the highest field id that it has used. */
export interface Shape {
  readonly schema: Schema;
  readonly lastId: number;
  readonly spec: PartitionSpec;
}

export function shapeFor(metadata: Metadata, { columns, partitionBy }: Layout): Shape {
  const { schema, lastId } = nextSchema(metadata, columns);
  return { schema, lastId, spec: nextSpec(metadata, schema, partitionBy) };
}

function shapeUpdates(metadata: Metadata, { schema, lastId, spec }: Shape): Update[] {
  const updates: Update[] = [];
  const isNewSpec = !metadata['partition-specs'].includes(spec);
  if (schema !== schemaOf(metadata)) {
    updates.push(
      { action: 'add-schema', schema, 'last-column-id': lastId },
      { action: 'set-current-schema', 'schema-id': -1 },
    );
  }
  if (isNewSpec) updates.push({ action: 'add-spec', spec });
  if (spec['spec-id'] !== metadata['default-spec-id']) {
    updates.push({ action: 'set-default-spec', 'spec-id': isNewSpec ? -1 : spec['spec-id'] });
  }
  return [...updates, ...sortOrderUpdates(metadata, schema)];
}

/**
 * Makes a table unsorted if it is new, or loses a column that it was sorted by. Iceberg's Java
 * library cannot load it otherwise.
 */
function sortOrderUpdates(metadata: Metadata, schema: Schema): Update[] {
  const orders = metadata['sort-orders'];
  const ids = new Set(allFields(schema.fields).map(({ field }) => field.id));
  const current = orders.find((order) => order['order-id'] === metadata['default-sort-order-id']);
  if (current?.fields.every((field) => ids.has(field['source-id']))) return [];
  if (orders.some((order) => order['order-id'] === UNSORTED['order-id'])) {
    return [{ action: 'set-default-sort-order', 'sort-order-id': UNSORTED['order-id'] }];
  }
  return [
    { action: 'add-sort-order', 'sort-order': UNSORTED },
    { action: 'set-default-sort-order', 'sort-order-id': -1 },
  ];
}

/**
 * Lists the metrics properties of dropped columns. Iceberg's Java library rejects a table that
 * keeps them.
 */
function metricsOfLostColumns(metadata: Metadata, schema: Schema): string[] {
  const pathsIn = (fields: Schema['fields']): string[] => allFields(fields).map(({ path }) => path);
  const kept = new Set(pathsIn(schema.fields));
  return pathsIn(schemaOf(metadata)?.fields ?? [])
    .filter((path) => !kept.has(path))
    .map((path) => COLUMN_METRICS + path)
    .filter((key) => key in metadata.properties);
}

function propertyUpdates(metadata: Metadata, schema: Schema, { layout, marks }: Change): Update[] {
  const { properties } = metadata;
  const wanted: [string, string][] = [
    [NAME_MAPPING, nextMapping(metadata, schema.fields)],
    [ORIGINAL_TYPES, originalTypes(schema, layout.columns)],
    ...marks.map((mark): [string, string] => [mark, String(Date.now())]),
  ];
  const expiredMarks = Object.keys(properties).filter(
    (key) => key.startsWith(RUN_MARK) && Number(properties[key]) < Date.now() - RUN_MARK_LIFE_MS,
  );
  const removals = [...expiredMarks, ...metricsOfLostColumns(metadata, schema)];
  const changed = wanted.filter(([key, value]) => value !== (properties[key] ?? '{}'));
  const updates: Update[] = [{ action: 'set-properties', updates: Object.fromEntries(changed) }];
  if (removals.length > 0) updates.push({ action: 'remove-properties', removals });
  return updates;
}

const recordsIn = (files: readonly ListedFile[]): number =>
  files.reduce((sum, { entry }) => sum + Number(entry.data_file.record_count), 0);

const withContent = (files: readonly ListedFile[], content: number): ListedFile[] =>
  files.filter(({ entry }) => (entry.data_file.content ?? 0) === content);

/** Returns Iceberg's name for what a change does. */
function operationOf({ effect, added }: Change, dropped: readonly ListedFile[]): string {
  if (effect === 'moves') return 'replace';
  if (dropped.length === 0) return 'append';
  return added.length > 0 ? 'overwrite' : 'delete';
}

/** Returns a snapshot's summary. Other engines plan their queries by its totals. */
function summaryOf(
  change: Change,
  dropped: readonly ListedFile[],
  kept: readonly ListedFile[],
): Record<string, string> {
  const { operation, added, metrics } = change;
  const data = withContent(kept, CONTENT.data);
  const removed = withContent(dropped, CONTENT.data);
  const rows = added.reduce((sum, file) => sum + file.rows, 0);
  const summary = {
    operation: operationOf(change, dropped),
    'added-data-files': added.length,
    'added-records': rows,
    'deleted-data-files': removed.length,
    'deleted-records': recordsIn(removed),
    'total-data-files': data.length + added.length,
    'total-records': recordsIn(data) + rows,
    'total-files-size': sizeOf(kept) + sizeOf(added),
    'total-delete-files': kept.length - data.length,
    'total-position-deletes': recordsIn(withContent(kept, CONTENT.positions)),
    'total-equality-deletes': recordsIn(withContent(kept, CONTENT.equalities)),
    'engine-name': 'Tenon',
    strategy: operation,
    ...metrics,
  };
  return Object.fromEntries(Object.entries(summary).map(([key, value]) => [key, String(value)]));
}

/**
 * Writes the manifests of a change. Returns the updates that commit it, and the files to delete if
 * the catalog rejects them.
 */
export async function nextVersion(
  storage: Storage,
  table: LoadedTable,
  base: TableState | undefined,
  change: Change,
): Promise<{ updates: Update[]; written: string[] }> {
  const { metadata } = table;
  const shape = shapeFor(metadata, change.layout);
  const removed = new Set(change.removed.map(({ id }) => id));
  const { files = [], deletes = [], manifests = [] } = base ?? {};
  const data = files.filter(({ id }) => !removed.has(id));
  // A delete file is removed with the last data file that it applies to.
  const kept = new Set([
    ...data,
    ...(removed.size > 0 ? data.flatMap((file) => file.deletes) : deletes),
  ]);
  const dropped = [...files, ...deletes].filter((file) => !kept.has(file));
  const identity = {
    'snapshot-id': randomBytes(8).readBigUInt64BE() >> 1n,
    'parent-snapshot-id': snapshotOf(metadata)?.['snapshot-id'],
    'sequence-number': metadata['last-sequence-number'] + 1,
  };
  const { listPath, written } = await writeManifests(storage, table, identity, {
    earlier: manifests,
    removed: new Set(dropped.map(({ entry }) => entry)),
    added: manifestOfNewFiles(change.added, table, shape.schema, shape.spec),
  });
  const snapshot = {
    ...identity,
    'timestamp-ms': nextTime(metadata),
    'manifest-list': listPath,
    'schema-id': shape.schema['schema-id'],
    summary: summaryOf(change, dropped, [...kept]),
  };
  const updates: Update[] = [
    ...shapeUpdates(metadata, shape),
    { action: 'add-snapshot', snapshot },
    {
      ...metadata.refs.main,
      action: 'set-snapshot-ref',
      'ref-name': 'main',
      type: 'branch',
      'snapshot-id': identity['snapshot-id'],
    },
    ...propertyUpdates(metadata, shape.schema, change),
  ];
  return { updates, written };
}
