import { isNamed } from '../../engine/column-type.js';
import type { Bounds } from '../../engine/session.js';
import type { DataFile } from '../table-format.js';
import { locationOf, type Loaded } from './catalog.js';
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
  /** Its spec and its values. Empty if the spec has no partitions. */
  readonly group: string;
  readonly specId: number;
}

export interface IcebergFile extends DataFile, ListedFile {
  readonly deletes: readonly ListedFile[];
}

function listedFiles(table: Loaded, manifests: readonly Manifest[]): ListedFile[] {
  // The oldest first, as they were written.
  return manifests.toReversed().flatMap(({ entries, listed: { partition_spec_id: specId } }) => {
    const isSplit = specOf(table.metadata, specId)?.fields.some(
      ({ transform }) => transform !== 'void',
    );
    return entries.map((entry) => ({
      entry,
      specId,
      location: locationOf(table, entry.data_file.file_path),
      size: Number(entry.data_file.file_size_in_bytes),
      sequence: entry.sequence_number ?? 0n,
      group: isSplit
        ? JSON.stringify([specId, Object.values(entry.data_file.partition)], (_, value: unknown) =>
            typeof value === 'bigint' || typeof value === 'number' ? String(value) : value,
          )
        : '',
    }));
  });
}

/** The one data file that a file of positions is about, if it says so. */
function targetOf({ entry }: ListedFile): string | undefined {
  const file = entry.reread().data_file;
  const [low, high] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
    valueFor(bounds, PATH_ID)?.toString(),
  );
  return file.referenced_data_file ?? (low === high ? low : undefined);
}

/** As the specification's "Scan Planning" says. */
function deletesFinder(deletes: readonly ListedFile[]): (file: ListedFile) => ListedFile[] {
  const index = new Map<string, ListedFile[]>();
  const isEquality = ({ entry }: ListedFile): boolean =>
    entry.data_file.content === CONTENT.equalities;
  for (const file of deletes) {
    const key = isEquality(file) && file.group === '' ? 'all' : (targetOf(file) ?? file.group);
    index
      .set(key, index.get(key) ?? [])
      .get(key)
      ?.push(file);
  }
  return ({ entry, group, sequence }) =>
    ['all', group, entry.data_file.file_path]
      .flatMap((key) => index.get(key) ?? [])
      .filter((file) => (isEquality(file) ? file.sequence > sequence : file.sequence >= sequence));
}

function identityValues(
  table: Loaded,
  { entry, specId }: ListedFile,
  schema: Schema,
): DataFile['partition'] {
  const values = Object.values(entry.data_file.partition);
  return new Map(
    (specOf(table.metadata, specId)?.fields ?? []).flatMap((field, index) => {
      const { column } = (field.transform === 'identity' && termIn(field, schema)) || {};
      // A UUID, a time and bytes are read from the file itself.
      const isText =
        column &&
        !/^time|binary/.test(column.type.kind) &&
        (column.type.kind !== 'string' || !Buffer.isBuffer(values[index]));
      return isText ? [[column.name, textOf(values[index], column.type)] as const] : [];
    }),
  );
}

function boundsIn(stored: ContentFile, schema: Schema, column: string): Bounds {
  const field = schema.fields.find(isNamed(column));
  if (!field || field.type === 'uuid') return {};
  const [min, max] = [stored.lower_bounds, stored.upper_bounds].map((bounds) =>
    boundText(valueFor(bounds, field.id), typeOf(field.type)),
  );
  const nulls = valueFor(stored.null_value_counts, field.id);
  return { min, max, nulls: nulls === undefined ? nulls : Number(nulls) };
}

export function filesOf(
  table: Loaded,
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
    const applying = deletesOf(file);
    const hasDeletes = applying.length > 0;
    const partition = partitions.get(group) ?? identityValues(table, file, schema);
    partitions.set(group, partition);
    const locations = [location, ...applying.map((each) => each.location)];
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
      deletes: applying,
      rows: hasDeletes ? undefined : Number(entry.data_file.record_count),
    };
  });
  return { data, deletes };
}
