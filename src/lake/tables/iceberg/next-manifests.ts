import { randomUUID } from 'node:crypto';
import { avroEncoder } from '../../files/avro-container.js';
import { fewAtOnce } from '../../storage/few-at-once.js';
import type { Storage } from '../../storage/storage.js';
import { manifestFolder, pathOf, type Loaded } from './catalog.js';
import { MANIFEST_LIST } from './manifest-schemas.js';
import { STATUS, type Entry, type ListedManifest, type Manifest } from './manifests.js';
import type { IcebergSnapshot, Metadata } from './metadata.js';
import type { Draft } from './new-manifest.js';
import { countProperty, isSetTo } from './properties.js';

/** Each is a file that every reader opens. */
const MOST_SMALL_MANIFESTS = 30;
const SMALL_MANIFEST = 1000;

type Identity = Pick<IcebergSnapshot, 'snapshot-id' | 'parent-snapshot-id'> & {
  readonly 'sequence-number': number;
};

/** Version 1, from before a table's upgrade, has no place for sequence numbers. */
function withSequence(schema: unknown): unknown {
  const { fields } = schema as { fields: { name: string }[] };
  const added = [
    ['sequence_number', 3],
    ['file_sequence_number', 4],
  ]
    .filter(([name]) => !fields.some((field) => field.name === name))
    .map(([name, id]) => ({ name, type: ['null', 'long'], default: null, 'field-id': id }));
  return { ...(schema as object), fields: [...fields, ...added] };
}

/** Those that lose a file are written again, each in its own schema, and so are small ones once there are many. */
function redrafted(
  manifests: readonly Manifest[],
  gone: ReadonlySet<Entry>,
  id: bigint,
  metadata: Metadata,
): { kept: ListedManifest[]; drafts: Draft[] } {
  const isSmall = ({ entries }: Manifest): boolean => entries.length < SMALL_MANIFEST;
  const limit =
    countProperty(metadata, 'commit.manifest.min-count-to-merge') ?? MOST_SMALL_MANIFESTS;
  const joins =
    !isSetTo(metadata, 'commit.manifest-merge.enabled', 'false') &&
    manifests.filter(isSmall).length >= limit;
  const kept = [] as ListedManifest[];
  const groups = new Map<unknown, Manifest[]>();
  for (const manifest of manifests) {
    const { listed, schema, entries } = manifest;
    const key =
      joins && isSmall(manifest)
        ? JSON.stringify([listed.partition_spec_id, listed.content, schema])
        : manifest;
    if (entries.length === 0) continue;
    if (key === manifest && !entries.some((entry) => gone.has(entry))) kept.push(listed);
    else groups.set(key, [...(groups.get(key) ?? []), manifest]);
  }
  const drafts = [...groups.values()].map((group) => {
    const { listed, schema, header } = group[0] as Manifest;
    const entries = group
      .flatMap((manifest) => manifest.entries)
      .map((entry) => ({
        ...entry,
        data_file: entry.reread().data_file,
        ...(gone.has(entry)
          ? { status: STATUS.deleted, snapshot_id: id }
          : { status: STATUS.existing }),
      }));
    return {
      specId: listed.partition_spec_id,
      content: listed.content ?? 0,
      schema: withSequence(schema),
      header,
      entries,
    };
  });
  return { kept, drafts };
}

function listing(
  { specId, content, entries }: Draft,
  path: string,
  size: number,
  snapshot: Identity,
): object {
  const sequence = BigInt(snapshot['sequence-number']);
  const counts = Object.entries(STATUS).flatMap(([name, status]) => {
    const own = entries.filter((entry) => entry.status === status);
    return [
      [`${name}_files_count`, own.length],
      [`${name}_rows_count`, own.reduce((sum, entry) => sum + entry.data_file.record_count, 0n)],
    ] as const;
  });
  const live = entries
    .filter(({ status }) => status !== STATUS.deleted)
    .map((entry) => entry.sequence_number ?? sequence);
  return {
    manifest_path: path,
    manifest_length: BigInt(size),
    partition_spec_id: specId,
    content,
    sequence_number: sequence,
    min_sequence_number: live.reduce((least, each) => (each < least ? each : least), sequence),
    added_snapshot_id: snapshot['snapshot-id'],
    ...Object.fromEntries<number | bigint>(counts),
  };
}

/** Older writers name the counts of files otherwise, and version 1 has no sequence numbers. */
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

/** Writes a snapshot's manifests and their list. `written` has the locations of all, and the list's is the last. */
export async function writeManifests(
  storage: Storage,
  table: Loaded,
  snapshot: Identity,
  {
    earlier,
    gone,
    added,
  }: {
    readonly earlier: readonly Manifest[];
    readonly gone: ReadonlySet<Entry>;
    readonly added: Draft;
  },
): Promise<string[]> {
  const written: string[] = [];
  const write = async (
    name: string,
    schema: unknown,
    header: Draft['header'],
    records: readonly unknown[],
  ): Promise<[string, number]> => {
    const encoder = await avroEncoder(schema, 'deflate', header);
    const bytes = Buffer.concat([
      encoder.header,
      ...(records.length > 0 ? [await encoder.block(records)] : []),
    ]);
    const location = `${manifestFolder(table)}/${name}.avro`;
    await storage.write(location, bytes);
    written.push(location);
    return [pathOf(table, location), bytes.length];
  };
  const {
    'snapshot-id': id,
    'parent-snapshot-id': parent = null,
    'sequence-number': sequence,
  } = snapshot;
  const { kept, drafts } = redrafted(earlier, gone, id, table.metadata);
  const prefix = randomUUID();
  const fresh = await fewAtOnce(
    [...(added.entries.length > 0 ? [added] : []), ...drafts],
    async (draft, index) =>
      listing(
        draft,
        ...(await write(`${prefix}-m${index}`, draft.schema, draft.header, draft.entries)),
        snapshot,
      ),
  );
  const header = {
    'snapshot-id': String(id),
    'parent-snapshot-id': String(parent),
    'sequence-number': String(sequence),
    'format-version': '2',
  };
  await write(`snap-${id}-1-${prefix}`, MANIFEST_LIST, header, [
    ...fresh,
    ...kept.map(carriedOver),
  ]);
  return written;
}
