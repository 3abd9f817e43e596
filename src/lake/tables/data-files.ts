import { Types, type Column, type ColumnType } from '../engine/column-type.js';
import { MAX_FOLDER, type NewFile, type ParquetTuning } from '../engine/session.js';
import { Frame } from '../frames/builders.js';
import { conform } from '../frames/conform.js';
import type { Renderer } from '../frames/renderer.js';
import type { Storage } from '../storage/storage.js';
import type { FileKind, Layout, Snapshot, TableFilePlan, TableFormat } from './table-format.js';

/** A table, and what reaches it. */
export interface Table {
  /** Its folder, or in a catalog its full name. */
  readonly location: string;
  /** As messages name it. */
  readonly label: string;
  /** It is asked for each use, since what is there decides. */
  readonly format: () => Promise<TableFormat>;
  readonly storage: Storage;
  readonly tuning?: ParquetTuning;
}

/** Delta cannot tell an empty partition value from null, and a long one cannot name a folder. */
function withCheckedKeys(
  frame: Frame,
  { columns, allowsEmptyPartition }: TableFilePlan,
  { partitionBy }: Layout,
  label: string,
): Frame {
  return new Frame(async (renderer) => {
    const items = columns.map(({ name, type }) => {
      const refusal = renderer.session.fail(
        `A row for ${label} has empty text in "${name}", which it is partitioned by.`,
        'Make it null, or give it a value.',
      );
      const tooLong = renderer.session.fail(
        `A row for ${label} has text in "${name}" that is too long to partition by: over ${MAX_FOLDER} characters, escaped as in a URL.`,
        'Partition by a shorter code.',
      );
      const value = renderer.name(name);
      const whenEmpty = allowsEmptyPartition ? '' : `WHEN ${value} = '' THEN ${refusal}`;
      return partitionBy.includes(name) && type.kind === 'string'
        ? `CASE ${whenEmpty} WHEN length(url_encode(${value})) > ${MAX_FOLDER} THEN ${tooLong} ELSE ${value} END AS ${value}`
        : value;
    });
    return `SELECT ${items.join(', ')} FROM ${await renderer.subquery(frame)} t`;
  });
}

function underAliases(type: ColumnType): ColumnType {
  if (type.kind === 'struct') {
    const fields = type.fields.map(({ name, alias = name, type: inner }) => ({
      name: alias,
      type: underAliases(inner),
    }));
    return { kind: 'struct', fields };
  }
  if (type.kind === 'map') return Types.map(underAliases(type.key), underAliases(type.item));
  return type.kind === 'list' ? Types.list(underAliases(type.item)) : type;
}

/** Gives the columns, and the fields inside them, the names that the table's files have for them. */
function withFileNames(frame: Frame, columns: readonly Column[], label: string): Frame {
  if (columns.every(({ alias }) => alias === undefined)) return frame;
  return new Frame(async (renderer) => {
    const items = columns.map(({ name, alias = name, type }) => {
      const renamed = { name, type: underAliases(type) };
      return `${renderer.session.convert(`t.${renderer.name(name)}`, type, renamed, label)} AS ${renderer.name(alias)}`;
    });
    return `SELECT ${items.join(', ')} FROM ${await renderer.subquery(frame)} t`;
  });
}

/** The version that new files are for. */
export interface NextVersion {
  readonly base: Snapshot | undefined;
  readonly layout: Layout;
}

/** Writes rows that have the table's columns into new files in its folder. No reader sees them until they are committed. */
export async function writeFiles(
  renderer: Renderer,
  { label, format, tuning }: Table,
  frame: Frame,
  { base, layout }: NextVersion,
  kind: FileKind = 'data',
): Promise<NewFile[]> {
  const plan = await (await format()).planFiles(renderer, base, layout, kind);
  const { columns } = plan;
  const rows = withCheckedKeys(conform(frame, columns, label), plan, layout, label);
  return renderer.session.writeParquet(await renderer.sql(withFileNames(rows, columns, label)), {
    ...plan,
    // What the write asks for goes before the table's properties.
    tuning: {
      compression: tuning?.compression ?? plan.tuning?.compression,
      rowGroupSize: tuning?.rowGroupSize,
      fileSize: tuning?.fileSize ?? plan.tuning?.fileSize,
    },
  });
}
