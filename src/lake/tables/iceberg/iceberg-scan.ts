import { isNamed, Types, type Column } from '../../engine/column-type.js';
import { fileOfRow, ROW_ID, ROWS_PER_FILE } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import type { Renderer } from '../../frames/renderer.js';
import { scanProjected, type TableField } from '../projected-scan.js';
import { defaultSql } from './default-values.js';
import { fieldsIn, hasValue, typeOf } from './field-types.js';
import { CONTENT } from './manifests.js';
import type { Field, Metadata, Schema } from './metadata.js';
import { mappedNames } from './name-mapping.js';
import { PATH_ID, POSITION_ID, type IcebergFile, type ListedFile } from './table-files.js';

type Numbered<T> = T & { readonly ordinal: number; readonly partition?: IcebergFile['partition'] };

/** A column to read, and the field that it is, if the table has one. */
type Wanted = Column & { readonly field: Field | undefined };

const fileOf = (alias: string): string => fileOfRow(`${alias}.${ROW_ID}`);
const numbered = (files: readonly ListedFile[]): Numbered<ListedFile>[] =>
  [...new Set(files)].map((file, ordinal) => ({ ...file, ordinal }));

/** Files that have no field ids are read by the table's name mapping. */
function tableField(
  renderer: Renderer,
  field: Field,
  names: ReturnType<typeof mappedNames>,
): TableField {
  return {
    name: field.name,
    type: typeOf(field.type),
    id: field.id,
    fileNames: names.get(field.id) ?? [field.name],
    children: fieldsIn(field.type).map((child) => tableField(renderer, child, names)),
    initialValue: hasValue(field['initial-default'])
      ? () => defaultSql(renderer.session, field, 'initial-default')
      : undefined,
  };
}

async function rowsOf(
  renderer: Renderer,
  metadata: Metadata,
  files: readonly Numbered<ListedFile>[],
  wanted: readonly Wanted[],
): Promise<string> {
  const scanned = files.map(({ entry, location, size, ordinal, partition = new Map() }) => {
    const format = entry.data_file.file_format;
    if (format.toUpperCase() === 'PARQUET') {
      return { location, size, ordinal, partition, deleted: [] };
    }
    throw invalidTable(
      `${location} is ${format}, and Tenon reads only tables of Parquet files.`,
      'Rewrite the table as Parquet.',
    );
  });
  const names = mappedNames(metadata);
  const columns = wanted.map(({ name, type, field }) => ({
    name,
    type,
    field: field && tableField(renderer, field, names),
  }));
  return `(${await scanProjected(renderer, scanned, columns)})`;
}

async function notAtPositions(
  renderer: Renderer,
  metadata: Metadata,
  files: readonly Numbered<IcebergFile>[],
  deletes: readonly ListedFile[],
): Promise<string> {
  const column = (id: number, name: string, type: string): Wanted => ({
    name,
    type: typeOf(type),
    field: { id, name, type, required: true },
  });
  const positions = await rowsOf(renderer, metadata, numbered(deletes), [
    column(PATH_ID, 'file_path', 'string'),
    column(POSITION_ID, 'pos', 'long'),
  ]);
  const starts = renderer.session.values(
    [
      { name: 'file_path', type: Types.string },
      { name: 'first_row', type: Types.int64 },
    ],
    files
      .filter(({ hasDeletes }) => hasDeletes)
      .map(({ entry, ordinal }) => ({
        file_path: entry.data_file.file_path,
        first_row: ordinal * ROWS_PER_FILE,
      })),
  );
  return `NOT EXISTS (SELECT 1 FROM (SELECT s.first_row + p.pos AS gone FROM ${positions} p JOIN (${starts}) s ON s.file_path = p.file_path) d WHERE d.gone = t.${ROW_ID})`;
}

/** Each file's sequence number and partition, by its ordinal. */
const standingsOf = (renderer: Renderer, files: readonly Numbered<ListedFile>[]): string =>
  renderer.session.values(
    [
      { name: '_tenon_file', type: Types.int64 },
      { name: '_tenon_sequence', type: Types.int64 },
      { name: '_tenon_group', type: Types.string },
    ],
    files.map(({ ordinal, sequence, group }) => ({
      _tenon_file: ordinal,
      _tenon_sequence: sequence,
      _tenon_group: group,
    })),
  );

/** It may since have been dropped. */
function equalityColumn(id: number, metadata: Metadata, schema: Schema): Wanted {
  const field = [schema, ...metadata.schemas.toReversed()]
    .flatMap(({ fields }) => fields)
    .find((each) => each.id === id);
  if (field) return { name: `_tenon_equal_${id}`, type: typeOf(field.type), field };
  throw invalidTable(
    `${metadata.location} deletes rows by a field inside a struct, which Tenon cannot read.`,
    'Compact it with another engine.',
  );
}

/** The rows of the files, without those that are deleted by position or by value. */
export async function scanIceberg(
  renderer: Renderer,
  metadata: Metadata,
  schema: Schema,
  files: readonly Numbered<IcebergFile>[],
  columns: readonly Column[],
): Promise<string> {
  const deletes = [...new Set(files.flatMap((file) => file.deletes))];
  const idsOf = ({ entry }: ListedFile): readonly number[] => entry.data_file.equality_ids ?? [];
  const [positions, equalities] = [CONTENT.positions, CONTENT.equalities].map((content) =>
    deletes.filter(({ entry }) => entry.data_file.content === content),
  ) as [ListedFile[], ListedFile[]];
  const compared = (ids: readonly number[]): Wanted[] =>
    [...new Set(ids)].map((id) => equalityColumn(id, metadata, schema));
  const wanted = columns.map(({ name, type }) => ({
    name,
    type,
    field: schema.fields.find(isNamed(name)),
  }));
  const rows = await rowsOf(renderer, metadata, files, [
    ...wanted,
    ...compared(equalities.flatMap(idsOf)),
  ]);

  const conditions =
    positions.length > 0 ? [await notAtPositions(renderer, metadata, files, positions)] : [];
  for (const ids of new Set(equalities.map((file) => idsOf(file).join()))) {
    const own = numbered(equalities.filter((file) => idsOf(file).join() === ids));
    const keys = compared(ids.split(',').map(Number));
    const gone = `SELECT * FROM ${await rowsOf(renderer, metadata, own, keys)} e JOIN (${standingsOf(renderer, own)}) s ON s._tenon_file = ${fileOf('e')}`;
    conditions.push(
      `NOT EXISTS (SELECT 1 FROM (${gone}) d WHERE ${keys.map(({ name }) => `d.${name} IS NOT DISTINCT FROM t.${name}`).join(' AND ')}
        AND d._tenon_sequence > f._tenon_sequence AND (d._tenon_group = '' OR d._tenon_group = f._tenon_group))`,
    );
  }
  const standings =
    equalities.length > 0
      ? ` JOIN (${standingsOf(renderer, files)}) f ON f._tenon_file = ${fileOf('t')}`
      : '';
  const items = [...columns.map(({ name }) => renderer.name(name)), ROW_ID].map(
    (name) => `t.${name}`,
  );
  return `SELECT ${items.join(', ')} FROM ${rows} t${standings}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`;
}
