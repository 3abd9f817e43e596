// A snapshot is a list of manifests, and a manifest a list of files. Both are Avro.
import { invalidTable } from '../../errors.js';
import { decodeAvro, type AvroBlock } from '../../files/avro-container.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Storage } from '../../storage/storage.js';
import { locationOf, type LoadedTable } from './catalog.js';
import type { IcebergSnapshot } from './metadata.js';

export const STATUS = { existing: 0, added: 1, deleted: 2 } as const;
export const CONTENT = { data: 0, positions: 1, equalities: 2 } as const;

export type ById<T> = readonly { readonly key: number; readonly value: T }[] | null | undefined;

export interface ContentFile {
  readonly content?: number;
  readonly file_path: string;
  readonly file_format: string;
  readonly partition: Readonly<Record<string, unknown>>;
  readonly record_count: bigint;
  readonly file_size_in_bytes: bigint;
  readonly value_counts?: ById<bigint>;
  readonly null_value_counts?: ById<bigint>;
  readonly lower_bounds?: ById<Buffer>;
  readonly upper_bounds?: ById<Buffer>;
  readonly equality_ids?: readonly number[] | null;
  readonly referenced_data_file?: string | null;
}

export interface Entry {
  readonly status: number;
  readonly snapshot_id: bigint | null;
  readonly sequence_number?: bigint | null;
  readonly file_sequence_number?: bigint | null;
  readonly data_file: ContentFile;
}

/**
 * An entry that has been read. Its `data_file` lacks the metrics, which would take most of a large
 * table's memory.
 */
export interface ReadEntry extends Entry {
  /** Decodes the whole entry again, as its manifest has it. */
  reread(): Entry;
}

export interface ListedManifest {
  readonly manifest_path: string;
  readonly partition_spec_id: number;
  readonly content?: number;
  readonly sequence_number?: bigint;
  readonly added_snapshot_id: bigint;
}

export interface Manifest extends Omit<AvroBlock, 'records'> {
  readonly listed: ListedManifest;
  /** The entries that are not deleted, with the numbers that they inherit. */
  readonly entries: readonly ReadEntry[];
}

export const valueFor = <T>(values: ById<T>, id: number | undefined): T | undefined =>
  values?.find(({ key }) => key === id)?.value;

async function readAvro<T>(
  storage: Storage,
  table: LoadedTable,
  path: string,
  keep: (record: object, reread: () => object) => T,
): Promise<AvroBlock<T>> {
  const location = locationOf(table, path);
  const bytes = await storage.read(location);
  if (bytes) return decodeAvro(bytes, location, keep);
  throw invalidTable(
    `${location} is missing.`,
    'Its snapshot may have expired. Read a later version, or restore the file.',
  );
}

export async function readManifestList(
  storage: Storage,
  table: LoadedTable,
  snapshot: IcebergSnapshot | undefined,
): Promise<readonly ListedManifest[]> {
  if (!snapshot) return [];
  if (!snapshot['manifest-list']) {
    throw invalidTable(
      `${table.folder} has a snapshot with no manifest list.`,
      'Write to it once with a newer Iceberg.',
    );
  }
  const list = await readAvro(
    storage,
    table,
    snapshot['manifest-list'],
    (record) => record as ListedManifest,
  );
  return list.records;
}

/**
 * Returns an entry with the numbers that it inherits from its manifest, and without its metrics.
 */
function readEntry(entry: Entry, reread: () => Entry, listed: ListedManifest): ReadEntry {
  const { status, data_file: file } = entry;
  return {
    status,
    snapshot_id: entry.snapshot_id ?? listed.added_snapshot_id,
    sequence_number: entry.sequence_number ?? listed.sequence_number ?? 0n,
    file_sequence_number:
      entry.file_sequence_number ?? (status === STATUS.added ? listed.sequence_number : null),
    data_file: {
      content: file.content,
      file_path: file.file_path,
      file_format: file.file_format,
      partition: file.partition,
      record_count: file.record_count,
      file_size_in_bytes: file.file_size_in_bytes,
      equality_ids: file.equality_ids,
    },
    reread,
  };
}

export const readManifests = (
  storage: Storage,
  table: LoadedTable,
  manifests: readonly ListedManifest[],
): Promise<Manifest[]> =>
  mapConcurrently(manifests, async (listed) => {
    const { records, ...rest } = await readAvro(
      storage,
      table,
      listed.manifest_path,
      (record, reread) => readEntry(record as Entry, reread as () => Entry, listed),
    );
    return { ...rest, listed, entries: records.filter(({ status }) => status !== STATUS.deleted) };
  });
