// Which snapshots a vacuum keeps, as the specification's "Snapshot Retention Policy" says.
import { tableConflict } from '../../errors.js';
import type { Catalog, Loaded } from './catalog.js';
import { snapshotOf, type IcebergSnapshot, type Metadata } from './metadata.js';
import { countProperty } from './properties.js';

const MAX_RACES = 10;

const maxAgeOf = (metadata: Metadata): number =>
  countProperty(metadata, 'history.expire.max-snapshot-age-ms') ?? 0;

/** What the table's own policy keeps of each branch. */
function keptByPolicy(metadata: Metadata): bigint[] {
  return Object.values(metadata.refs).flatMap((ref) => {
    const least =
      ref['min-snapshots-to-keep'] ??
      countProperty(metadata, 'history.expire.min-snapshots-to-keep') ??
      0;
    const keptSince = Date.now() - Number(ref['max-snapshot-age-ms'] ?? maxAgeOf(metadata));
    const kept: bigint[] = [];
    let next = ref.type === 'branch' ? snapshotOf(metadata, ref['snapshot-id']) : undefined;
    while (
      next &&
      kept.length < metadata.snapshots.length &&
      (kept.length < least || next['timestamp-ms'] > keptSince)
    ) {
      kept.push(next['snapshot-id']);
      next = snapshotOf(metadata, next['parent-snapshot-id'] ?? null);
    }
    return kept;
  });
}

/** Those that a branch, a tag or the policy keeps, and those that have been current at some time since then. */
export function snapshotsInUse(metadata: Metadata, since: number): IcebergSnapshot[] {
  const log = metadata['snapshot-log'];
  const first = Math.max(
    0,
    log.findLastIndex((entry) => entry['timestamp-ms'] <= since),
  );
  const named = new Set([
    metadata['current-snapshot-id'],
    ...keptByPolicy(metadata),
    ...[...Object.values(metadata.refs), ...log.slice(first)].map((each) => each['snapshot-id']),
  ]);
  // The table's age limit also keeps a snapshot that is on no branch, such as a staged or rolled-back one.
  const madeSince = Math.min(since, Date.now() - maxAgeOf(metadata));
  return metadata.snapshots.filter(
    (snapshot) => named.has(snapshot['snapshot-id']) || snapshot['timestamp-ms'] > madeSince,
  );
}

/** Drops the other snapshots from the metadata, and gives the table as it then is. */
export async function expire(catalog: Catalog, opened: Loaded, since: number): Promise<Loaded> {
  let table = opened;
  for (let race = 0; race < MAX_RACES; race++) {
    const kept = new Set(snapshotsInUse(table.metadata, since));
    const ids = table.metadata.snapshots
      .filter((snapshot) => !kept.has(snapshot))
      .map((snapshot) => snapshot['snapshot-id']);
    if (ids.length === 0) return table;
    // Some catalogs take only one in each update.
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
