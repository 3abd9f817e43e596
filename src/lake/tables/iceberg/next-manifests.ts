import { randomUUID } from 'node:crypto';
import { avroEncoder } from '../../files/avro-container.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Storage } from '../../storage/storage.js';
import { manifestFolder, pathOf, type LoadedTable } from './catalog.js';
import { MANIFEST_LIST } from './manifest-schemas.js';
import { STATUS, type Entry, type ListedManifest, type Manifest } from './manifests.js';
import type { IcebergSnapshot, Metadata } from './metadata.js';
import type { Draft } from './new-manifest.js';
import { countProperty, isSetTo } from './properties.js';

/** Every reader opens every manifest, so small ones are merged once there are this many. */
const DEFAULT_MIN_COUNT_TO_MERGE = 30;
const SMALL_MANIFEST_ENTRIES = 1000;

type SnapshotIdentity = Pick<IcebergSnapshot, 'snapshot-id' | 'parent-snapshot-id'> & {
  readonly 'sequence-number': number;
};

/** What a snapshot's manifests are made from. */
interface ManifestChanges {
  /** The manifests of the parent snapshot. */
  readonly earlier: readonly Manifest[];
  readonly removed: ReadonlySet<Entry>;
  readonly added: Draft;
}

const SEQUENCE_FIELDS = [
  { name: 'sequence_number', type: ['null', 'long'], default: null, 'field-id': 3 },
  { name: 'file_sequence_number', type: ['null', 'long'], default: null, 'field-id': 4 },
];

/** Adds the sequence numbers to an Avro schema of version 1, from before a table's upgrade. */
function withSequenceFields(schema: unknown): unknown {
  const { fields } = schema as { fields: { name: string }[] };
  const missing = SEQUENCE_FIELDS.filter(
    ({ name }) => !fields.some((field) => field.name === name),
  );
  return { ...(schema as object), fields: [...fields, ...missing] };
}

const isSmall = ({ entries }: Manifest): boolean => entries.length < SMALL_MANIFEST_ENTRIES;

function isMergeDue(manifests: readonly Manifest[], metadata: Metadata): boolean {
  const minCount =
    countProperty(metadata, 'commit.manifest.min-count-to-merge') ?? DEFAULT_MIN_COUNT_TO_MERGE;
  if (isSetTo(metadata, 'commit.manifest-merge.enabled', 'false')) return false;
  return manifests.filter(isSmall).length >= minCount;
}

/**
 * Sorts the earlier manifests into those that stay as they are, and groups that are each written
 * again as one. A manifest is rewritten if it loses a file, or if it is small and a merge is due.
 */
function planRewrites(
  { earlier, removed }: ManifestChanges,
  metadata: Metadata,
): { kept: ListedManifest[]; groups: Manifest[][] } {
  const mergesSmallOnes = isMergeDue(earlier, metadata);
  const kept: ListedManifest[] = [];
  const groups = new Map<string | Manifest, Manifest[]>();
  for (const manifest of earlier) {
    const { listed, schema, entries } = manifest;
    if (entries.length === 0) continue;
    if (mergesSmallOnes && isSmall(manifest)) {
      const key = JSON.stringify([listed.partition_spec_id, listed.content, schema]);
      groups.set(key, [...(groups.get(key) ?? []), manifest]);
    } else if (entries.some((entry) => removed.has(entry))) {
      groups.set(manifest, [manifest]);
    } else {
      kept.push(listed);
    }
  }
  return { kept, groups: [...groups.values()] };
}

/** Drafts one manifest from a group, in the Avro schema that its members have. */
function rewrittenManifest(
  group: readonly Manifest[],
  removed: ReadonlySet<Entry>,
  snapshotId: bigint,
): Draft {
  const { listed, schema, header } = group[0] as Manifest;
  const entries = group
    .flatMap((manifest) => manifest.entries)
    .map((entry) => {
      const fileWithMetrics = entry.reread().data_file;
      return removed.has(entry)
        ? { ...entry, data_file: fileWithMetrics, status: STATUS.deleted, snapshot_id: snapshotId }
        : { ...entry, data_file: fileWithMetrics, status: STATUS.existing };
    });
  return {
    specId: listed.partition_spec_id,
    content: listed.content ?? 0,
    schema: withSequenceFields(schema),
    header,
    entries,
  };
}

/** Returns a new manifest's record in the manifest list. */
function listRecord(
  { specId, content, entries }: Draft,
  path: string,
  size: number,
  snapshot: SnapshotIdentity,
): object {
  const sequence = BigInt(snapshot['sequence-number']);
  const counts = Object.entries(STATUS).flatMap(([name, status]) => {
    const withStatus = entries.filter((entry) => entry.status === status);
    return [
      [`${name}_files_count`, withStatus.length],
      [
        `${name}_rows_count`,
        withStatus.reduce((sum, entry) => sum + entry.data_file.record_count, 0n),
      ],
    ] as const;
  });
  const liveSequences = entries
    .filter(({ status }) => status !== STATUS.deleted)
    .map((entry) => entry.sequence_number ?? sequence);
  return {
    manifest_path: path,
    manifest_length: BigInt(size),
    partition_spec_id: specId,
    content,
    sequence_number: sequence,
    min_sequence_number: liveSequences.reduce((min, next) => (next < min ? next : min), sequence),
    added_snapshot_id: snapshot['snapshot-id'],
    ...Object.fromEntries<number | bigint>(counts),
  };
}

/**
 * Copies an earlier manifest's record into the new list. Older writers have other names for the
 * counts of files, and version 1 has no sequence numbers.
 */
const carriedOver = (listed: ListedManifest): object => ({
  content: 0,
  sequence_number: 0n,
  min_sequence_number: 0n,
  ...Object.fromEntries(
    Object.entries(listed).map(([key, value]) => [
      key.replace('_data_files_', '_files_'),
      value as unknown,
    ]),
  ),
});

async function encodeAvro(
  schema: unknown,
  header: Draft['header'],
  records: readonly unknown[],
): Promise<Buffer> {
  const encoder = await avroEncoder(schema, 'deflate', header);
  const blocks = records.length > 0 ? [await encoder.block(records)] : [];
  return Buffer.concat([encoder.header, ...blocks]);
}

/** Writes a snapshot's manifests and their list. Returns the list's path, and all the locations. */
export async function writeManifests(
  storage: Storage,
  table: LoadedTable,
  snapshot: SnapshotIdentity,
  changes: ManifestChanges,
): Promise<{ listPath: string; written: string[] }> {
  const written: string[] = [];
  const write = async (name: string, bytes: Buffer): Promise<string> => {
    const location = `${manifestFolder(table)}/${name}.avro`;
    await storage.write(location, bytes);
    written.push(location);
    return pathOf(table, location);
  };
  const id = snapshot['snapshot-id'];
  const { kept, groups } = planRewrites(changes, table.metadata);
  const drafts = groups.map((group) => rewrittenManifest(group, changes.removed, id));
  if (changes.added.entries.length > 0) drafts.unshift(changes.added);

  const commitId = randomUUID();
  const newRecords = await mapConcurrently(drafts, async (draft, index) => {
    const bytes = await encodeAvro(draft.schema, draft.header, draft.entries);
    const path = await write(`${commitId}-m${index}`, bytes);
    return listRecord(draft, path, bytes.length, snapshot);
  });
  const header = {
    'snapshot-id': String(id),
    'parent-snapshot-id': String(snapshot['parent-snapshot-id'] ?? null),
    'sequence-number': String(snapshot['sequence-number']),
    'format-version': '2',
  };
  const list = await encodeAvro(MANIFEST_LIST, header, [...newRecords, ...kept.map(carriedOver)]);
  const listPath = await write(`snap-${id}-1-${commitId}`, list);
  return { listPath, written };
}
