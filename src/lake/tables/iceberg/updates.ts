// A commit is a list of updates, as the REST protocol has them. For a table with no catalog, they
// are applied here.
import type { IcebergSnapshot, Metadata, PartitionSpec, Schema, SortOrder } from './metadata.js';

export type Update =
  | { readonly action: 'add-schema'; readonly schema: Schema; readonly 'last-column-id': number }
  | { readonly action: 'set-current-schema'; readonly 'schema-id': -1 }
  | { readonly action: 'add-spec'; readonly spec: PartitionSpec }
  | { readonly action: 'set-default-spec'; readonly 'spec-id': number }
  | { readonly action: 'add-sort-order'; readonly 'sort-order': SortOrder }
  | { readonly action: 'set-default-sort-order'; readonly 'sort-order-id': number }
  | { readonly action: 'add-snapshot'; readonly snapshot: IcebergSnapshot }
  | {
      readonly action: 'set-snapshot-ref';
      readonly 'ref-name': 'main';
      readonly 'snapshot-id': bigint;
      readonly type: string;
    }
  | { readonly action: 'remove-snapshots'; readonly 'snapshot-ids': readonly bigint[] }
  | { readonly action: 'set-properties'; readonly updates: Readonly<Record<string, string>> }
  | { readonly action: 'remove-properties'; readonly removals: readonly string[] };

function withoutSnapshots(metadata: Metadata, ids: readonly bigint[]): Partial<Metadata> {
  const removedIds = new Set(ids);
  const stays = (item: { readonly 'snapshot-id': bigint }): boolean =>
    !removedIds.has(item['snapshot-id']);
  const log = metadata['snapshot-log'];
  return {
    snapshots: metadata.snapshots.filter(stays),
    // With a gap in it, the log would give a wrong snapshot for that time.
    'snapshot-log': log.slice(log.findLastIndex((entry) => !stays(entry)) + 1),
    statistics: metadata.statistics?.filter(stays),
    'partition-statistics': metadata['partition-statistics']?.filter(stays),
  };
}

/**
 * Returns the members of the metadata that an update changes. An id of -1 means the last one that
 * was added.
 */
function changedMembers(metadata: Metadata, update: Update): Partial<Metadata> {
  const { schemas, snapshots, properties, refs, 'partition-specs': specs } = metadata;
  switch (update.action) {
    case 'add-schema':
      return { schemas: [...schemas, update.schema], 'last-column-id': update['last-column-id'] };
    case 'set-current-schema':
      return { 'current-schema-id': schemas.at(-1)?.['schema-id'] ?? 0 };
    case 'add-spec':
      return {
        'partition-specs': [...specs, update.spec],
        'last-partition-id': Math.max(
          metadata['last-partition-id'],
          ...update.spec.fields.map((field) => field['field-id']),
        ),
      };
    case 'set-default-spec': {
      const id = update['spec-id'];
      const lastAdded = specs.at(-1)?.['spec-id'] ?? 0;
      return { 'default-spec-id': id === -1 ? lastAdded : id };
    }
    case 'add-sort-order':
      return { 'sort-orders': [...metadata['sort-orders'], update['sort-order']] };
    case 'set-default-sort-order': {
      const id = update['sort-order-id'];
      const lastAdded = metadata['sort-orders'].at(-1)?.['order-id'] ?? 0;
      return { 'default-sort-order-id': id === -1 ? lastAdded : id };
    }
    case 'add-snapshot':
      return {
        snapshots: [...snapshots, update.snapshot],
        'last-sequence-number': update.snapshot['sequence-number'] ?? 0,
        'last-updated-ms': update.snapshot['timestamp-ms'],
      };
    case 'set-snapshot-ref': {
      const { action, 'ref-name': name, ...ref } = update;
      return {
        'current-snapshot-id': ref['snapshot-id'],
        refs: { ...refs, [name]: ref },
        'snapshot-log': [
          ...metadata['snapshot-log'],
          { 'timestamp-ms': metadata['last-updated-ms'], 'snapshot-id': ref['snapshot-id'] },
        ],
      };
    }
    case 'remove-snapshots':
      return withoutSnapshots(metadata, update['snapshot-ids']);
    case 'set-properties':
      return { properties: { ...properties, ...update.updates } };
    case 'remove-properties':
      return {
        properties: Object.fromEntries(
          Object.entries(properties).filter(([key]) => !update.removals.includes(key)),
        ),
      };
    default:
      return {};
  }
}

/** Returns a time that is later than the table's last change, even if a faster clock timed that. */
export const nextTime = (metadata: Metadata): number =>
  Math.max(Date.now(), metadata['last-updated-ms'] + 1);

/** Returns the metadata after the updates. `file` is the file that `base` was read from. */
export function applyUpdates(
  base: Metadata,
  file: string | undefined,
  updates: readonly Update[],
): Metadata {
  const maxLogLength = Number(base.properties['write.metadata.previous-versions-max'] ?? 100) || 1;
  const earlier =
    file === undefined ? [] : [{ 'timestamp-ms': base['last-updated-ms'], 'metadata-file': file }];
  let metadata: Metadata = {
    ...base,
    'last-updated-ms': nextTime(base),
    'metadata-log': [...base['metadata-log'], ...earlier].slice(-maxLogLength),
  };
  for (const update of updates) metadata = { ...metadata, ...changedMembers(metadata, update) };
  return metadata;
}
