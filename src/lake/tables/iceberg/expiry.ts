// Which snapshots a vacuum keeps, as the specification's "Snapshot Retention Policy" says.
import { tableConflict } from '../../errors.js';
import type { Catalog, LoadedTable } from './catalog.js';
import { snapshotOf, type IcebergSnapshot, type Metadata } from './metadata.js';
import { countProperty } from './properties.js';

const MAX_RACES = 10;

const maxAgeMs = (metadata: Metadata): number =>
  countProperty(metadata, 'history.expire.max-snapshot-age-ms') ?? 0;

/** Returns the ids of the snapshots that the table's retention policy keeps on each branch. */
function keptByPolicy(metadata: Metadata): bigint[] {
  return Object.values(metadata.refs).flatMap((ref) => {
    const minCount =
      ref['min-snapshots-to-keep'] ??
      countProperty(metadata, 'history.expire.min-snapshots-to-keep') ??
      0;
    const keptSince = Date.now() - Number(ref['max-snapshot-age-ms'] ?? maxAgeMs(metadata));
    const kept: bigint[] = [];
    let snapshot = ref.type === 'branch' ? snapshotOf(metadata, ref['snapshot-id']) : undefined;
    // The limit on the count ends a cycle of parents in damaged metadata.
    while (snapshot && kept.length < metadata.snapshots.length) {
      const isKept = kept.length < minCount || snapshot['timestamp-ms'] > keptSince;
      if (!isKept) break;
      kept.push(snapshot['snapshot-id']);
      snapshot = snapshotOf(metadata, snapshot['parent-snapshot-id'] ?? null);
    }
    return kept;
  });
}

/**
 * Returns the snapshots that a branch, a tag or the policy keeps, and those that have been current
 * at any time from `since` on.
 */
export function snapshotsInUse(metadata: Metadata, since: number): IcebergSnapshot[] {
  const log = metadata['snapshot-log'];
  const first = Math.max(
    0,
    log.findLastIndex((entry) => entry['timestamp-ms'] <= since),
  );
  const keptIds = new Set([
    metadata['current-snapshot-id'],
    ...keptByPolicy(metadata),
    ...[...Object.values(metadata.refs), ...log.slice(first)].map(
      (reference) => reference['snapshot-id'],
    ),
  ]);
  // The table's age limit also keeps a snapshot that is on no branch, such as a staged or
  // rolled-back one.
  const createdSince = Math.min(since, Date.now() - maxAgeMs(metadata));
  return metadata.snapshots.filter(
    (snapshot) => keptIds.has(snapshot['snapshot-id']) || snapshot['timestamp-ms'] > createdSince,
  );
}

export function expiringSnapshots(metadata: Metadata, since: number): IcebergSnapshot[] {
  const kept = new Set(snapshotsInUse(metadata, since));
  return metadata.snapshots.filter((snapshot) => !kept.has(snapshot));
}

/** Drops the expiring snapshots from the metadata, and returns the table as it then is. */
export async function expire(
  catalog: Catalog,
  opened: LoadedTable,
  since: number,
): Promise<LoadedTable> {
  let table = opened;
  for (let race = 0; race < MAX_RACES; race++) {
    const ids = expiringSnapshots(table.metadata, since).map((snapshot) => snapshot['snapshot-id']);
    if (ids.length === 0) return table;
    // Some catalogs take only one snapshot in each update.
    await catalog.commit(
      table,
      ids.map((id) => ({ action: 'remove-snapshots', 'snapshot-ids': [id] })),
    );
    table = (await catalog.load()) ?? table;
  }
  throw tableConflict(
    `Other writers have kept changing ${catalog.label}, and nothing was deleted.`,
    'Run it again.',
  );
}
