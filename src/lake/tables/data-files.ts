import { Types, type Column, type ColumnType } from '../engine/column-type.js';
import { MAX_FOLDER_NAME_LENGTH, type NewFile, type ParquetTuning } from '../engine/session.js';
import { Frame } from '../frames/builders.js';
import { conform } from '../frames/conform.js';
import type { Renderer } from '../frames/renderer.js';
import type { Storage } from '../storage/storage.js';
import type { FileKind, Layout, Snapshot, TableFilePlan, TableFormat } from './table-format.js';

/** A table, with the format and the storage through which it is read and written. */
export interface Table {
  /** The table's folder, or its full name if it is in a catalog. */
  readonly location: string;
  /** The table's name in messages. */
  readonly label: string;
  /**
   * Finds the table's format. It is called for each use, since the stored files decide the format.
   */
  readonly format: () => Promise<TableFormat>;
  readonly storage: Storage;
  readonly tuning?: ParquetTuning;
}

/**
 * Makes the query fail for text that cannot be a partition value. Delta cannot tell empty text from
 * null, and long text cannot name a folder.
 */
function withCheckedPartitionValues(
  frame: Frame,
  { columns, allowsEmptyPartition }: TableFilePlan,
  { partitionBy }: Layout,
  label: string,
): Frame {
  return new Frame(async (renderer) => {
    const items = columns.map(({ name, type }) => {
      const failAsEmpty = renderer.session.fail(
        `A row for ${label} has empty text in "${name}", which it is partitioned by.`,
        'Make it null, or give it a value.',
      );
      const failAsTooLong = renderer.session.fail(
        `A row for ${label} has text in "${name}" that is too long to partition by: over ${MAX_FOLDER_NAME_LENGTH} characters, escaped as in a URL.`,
        'Partition by a shorter code.',
      );
      const value = renderer.name(name);
      if (!partitionBy.includes(name) || type.kind !== 'string') return value;
      const whenEmpty = allowsEmptyPartition ? '' : `WHEN ${value} = '' THEN ${failAsEmpty}`;
      const whenTooLong = `WHEN length(url_encode(${value})) > ${MAX_FOLDER_NAME_LENGTH} THEN ${failAsTooLong}`;
      return `CASE ${whenEmpty} ${whenTooLong} ELSE ${value} END AS ${value}`;
    });
    return `SELECT ${items.join(', ')} FROM ${await renderer.subquery(frame)} t`;
  });
}

function withAliasesAsNames(type: ColumnType): ColumnType {
  if (type.kind === 'struct') {
    const fields = type.fields.map(({ name, alias = name, type: inner }) => ({
      name: alias,
      type: withAliasesAsNames(inner),
    }));
    return { kind: 'struct', fields };
  }
  if (type.kind === 'map') {
    return Types.map(withAliasesAsNames(type.key), withAliasesAsNames(type.item));
  }
  return type.kind === 'list' ? Types.list(withAliasesAsNames(type.item)) : type;
}

/**
 * Gives the columns, and the fields inside them, the names that the table's files have for them.
 */
function withFileNames(frame: Frame, columns: readonly Column[], label: string): Frame {
  if (columns.every(({ alias }) => alias === undefined)) return frame;
  return new Frame(async (renderer) => {
    const items = columns.map(({ name, alias = name, type }) => {
      const renamed = { name, type: withAliasesAsNames(type) };
      const value = renderer.session.convert(`t.${renderer.name(name)}`, type, renamed, label);
      return `${value} AS ${renderer.name(alias)}`;
    });
    return `SELECT ${items.join(', ')} FROM ${await renderer.subquery(frame)} t`;
  });
}

/** The version that new files are written for: the snapshot that it follows, and its layout. */
export interface NextVersion {
  readonly base: Snapshot | undefined;
  readonly layout: Layout;
}

/**
 * Writes rows that have the table's columns into new files in its folder. No reader sees the files
 * until they are committed.
 */
export async function writeFiles(
  renderer: Renderer,
  { label, format, tuning }: Table,
  frame: Frame,
  { base, layout }: NextVersion,
  kind: FileKind = 'data',
): Promise<NewFile[]> {
  const plan = await (await format()).planFiles(renderer, base, layout, kind);
  const { columns } = plan;
  const rows = withCheckedPartitionValues(conform(frame, columns, label), plan, layout, label);
  return renderer.session.writeParquet(await renderer.sql(withFileNames(rows, columns, label)), {
    ...plan,
    // The write's options take precedence over the table's properties.
    tuning: {
      compression: tuning?.compression ?? plan.tuning?.compression,
      rowGroupSize: tuning?.rowGroupSize,
      fileSize: tuning?.fileSize ?? plan.tuning?.fileSize,
    },
  });
}
