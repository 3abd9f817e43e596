import { isNamed } from '../../engine/column-type.js';
import type { Bounds } from '../../engine/session.js';
import type { DataFile } from '../table-format.js';
import { locationOf, type LoadedTable } from './catalog.js';
import { typeOf } from './field-types.js';
import { CONTENT, valueFor, type ContentFile, type Manifest, type ReadEntry } from './manifests.js';
import { specOf, type Schema } from './metadata.js';
import { termIn } from './partition-spec.js';
import { boundText, textOf } from './single-values.js';

/** The ids of the two columns of a file of position deletes. */
export const PATH_ID = 2_147_483_546;
export const POSITION_ID = 2_147_483_545;

/** A data file or a file of deletes. */
export interface ListedFile {
  readonly entry: ReadEntry;
  readonly location: string;
  readonly size: number;
  readonly sequence: bigint;
  /** A key for the file's spec and partition values. It is empty if the spec has no partitions. */
  readonly group: string;
  readonly specId: number;
}

export interface IcebergFile extends DataFile, ListedFile {
  readonly deletes: readonly ListedFile[];
}

const numbersAsText = (_: string, value: unknown): unknown =>
  typeof value === 'bigint' || typeof value === 'number' ? String(value) : value;

const groupKey = (specId: number, { partition }: ContentFile): string =>
  JSON.stringify([specId, Object.values(partition)], numbersAsText);

/** Lists the manifests' files, the oldest first. */
function listedFiles(table: LoadedTable, manifests: readonly Manifest[]): ListedFile[] {
  return manifests.toReversed().flatMap(({ entries, listed: { partition_spec_id: specId } }) => {
    const spec = specOf(table.metadata, specId);
    const isPartitioned = spec?.fields.some(({ transform }) => transform !== 'void');
    return entries.map((entry) => ({
      entry,
      specId,
      location: locationOf(table, entry.data_file.file_path),
      size: Number(entry.data_file.file_size_in_bytes),
      sequence: entry.sequence_number ?? 0n,
      group: isPartitioned ? groupKey(specId, entry.data_file) : '',
    }));
  });
}

/** Returns the one data file that a file of position deletes applies to, if it says so. */
function targetOf({ entry }: ListedFile): string | undefined {
  const file = entry.reread().data_file;
  const low = valueFor(file.lower_bounds, PATH_ID)?.toString();
  const high = valueFor(file.upper_bounds, PATH_ID)?.toString();
  return file.referenced_data_file ?? (low === high ? low : undefined);
}

/**
 * Returns a function that finds a data file's delete files, as the specification's "Scan Planning"
 * says.
 */
function deletesFinder(deletes: readonly ListedFile[]): (file: ListedFile) => ListedFile[] {
  const index = new Map<string, ListedFile[]>();
  const isEquality = ({ entry }: ListedFile): boolean =>
    entry.data_file.content === CONTENT.equalities;
  for (const file of deletes) {
    const key = isEquality(file) && file.group === '' ? 'all' : (targetOf(file) ?? file.group);
    const files = index.get(key) ?? [];
    files.push(file);
    index.set(key, files);
  }
  return ({ entry, group, sequence }) =>
    ['all', group, entry.data_file.file_path]
      .flatMap((key) => index.get(key) ?? [])
      .filter((file) => (isEquality(file) ? file.sequence > sequence : file.sequence >= sequence));
}

/**
 * Returns the values of the columns that a file is partitioned by as they are, with no transform.
 */
function identityValues(
  table: LoadedTable,
  { entry, specId }: ListedFile,
  schema: Schema,
): DataFile['partition'] {
  const values = Object.values(entry.data_file.partition);
  const fields = specOf(table.metadata, specId)?.fields ?? [];
  const partition = new Map<string, string | null>();
  for (const [index, field] of fields.entries()) {
    const term = field.transform === 'identity' ? termIn(field, schema) : undefined;
    if (!term) continue;
    const { name, type } = term.column;
    const value = values[index];
    // A UUID, a time and bytes are read from the file itself.
    const isUuid = type.kind === 'string' && Buffer.isBuffer(value);
    if (isUuid || type.kind === 'time' || type.kind === 'binary') continue;
    partition.set(name, textOf(value, type));
  }
  return partition;
}

function boundsIn(stored: ContentFile, schema: Schema, column: string): Bounds {
  const field = schema.fields.find(isNamed(column));
  if (!field || field.type === 'uuid') return {};
  const type = typeOf(field.type);
  const min = boundText(valueFor(stored.lower_bounds, field.id), type);
  const max = boundText(valueFor(stored.upper_bounds, field.id), type);
  const nulls = valueFor(stored.null_value_counts, field.id);
  return { min, max, nulls: nulls === undefined ? nulls : Number(nulls) };
}

export function filesOf(
  table: LoadedTable,
  manifests: readonly Manifest[],
  schema: Schema,
): { data: IcebergFile[]; deletes: ListedFile[] } {
  const listed = listedFiles(table, manifests);
  const isData = ({ entry }: ListedFile): boolean => !entry.data_file.content;
  const deletes = listed.filter((file) => !isData(file));
  const deletesOf = deletesFinder(deletes);
  // A table can have a million files, so they share what they can.
  const partitions = new Map<string, DataFile['partition']>();
  function bounds(this: ListedFile, column: string): Bounds {
    return boundsIn(this.entry.reread().data_file, schema, column);
  }
  const data = listed.filter(isData).map((file): IcebergFile => {
    const { entry, location, size, sequence, group, specId } = file;
    const fileDeletes = deletesOf(file);
    const hasDeletes = fileDeletes.length > 0;
    const partition = partitions.get(group) ?? identityValues(table, file, schema);
    partitions.set(group, partition);
    const locations = [location, ...fileDeletes.map((deleteFile) => deleteFile.location)];
    return {
      entry,
      location,
      size,
      sequence,
      group,
      specId,
      partition,
      hasDeletes,
      bounds,
      id: locations.sort().join('\n'),
      deletes: fileDeletes,
      rows: hasDeletes ? undefined : Number(entry.data_file.record_count),
    };
  });
  return { data, deletes };
}
