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

/** A column to read, with the table's field for it if there is one. */
type Wanted = Column & { readonly field: Field | undefined };

const fileOf = (alias: string): string => fileOfRow(`${alias}.${ROW_ID}`);
const numbered = (files: readonly ListedFile[]): Numbered<ListedFile>[] =>
  [...new Set(files)].map((file, ordinal) => ({ ...file, ordinal }));

/**
 * Says how a scan finds the field. In a file with no field ids, it goes by the table's name
 * mapping.
 */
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

/** Returns the condition that no file of position deletes names the row `t`. */
async function notDeletedByPosition(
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
  const deletedIds = `SELECT s.first_row + p.pos AS gone FROM ${positions} p JOIN (${starts}) s ON s.file_path = p.file_path`;
  return `NOT EXISTS (SELECT 1 FROM (${deletedIds}) d WHERE d.gone = t.${ROW_ID})`;
}

/** Returns a query for each file's sequence number and partition, by its ordinal. */
const sequencesOf = (renderer: Renderer, files: readonly Numbered<ListedFile>[]): string =>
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

/** Finds a column that equality deletes compare. It may have been dropped from the schema since. */
function equalityColumn(id: number, metadata: Metadata, schema: Schema): Wanted {
  const field = [schema, ...metadata.schemas.toReversed()]
    .flatMap(({ fields }) => fields)
    .find((candidate) => candidate.id === id);
  if (field) return { name: `_tenon_equal_${id}`, type: typeOf(field.type), field };
  throw invalidTable(
    `${metadata.location} deletes rows by a field inside a struct, which Tenon cannot read.`,
    'Compact it with another engine.',
  );
}

const equalityIds = ({ entry }: ListedFile): readonly number[] =>
  entry.data_file.equality_ids ?? [];

const equalityColumns = (ids: readonly number[], metadata: Metadata, schema: Schema): Wanted[] =>
  [...new Set(ids)].map((id) => equalityColumn(id, metadata, schema));

/**
 * Returns the conditions that no file of equality deletes has the values of the row `t`, whose file
 * is `f`. There is one condition for each set of compared columns.
 */
async function notDeletedByValue(
  renderer: Renderer,
  metadata: Metadata,
  schema: Schema,
  deletes: readonly ListedFile[],
): Promise<string[]> {
  const conditions: string[] = [];
  for (const ids of new Set(deletes.map((file) => equalityIds(file).join()))) {
    const files = numbered(deletes.filter((file) => equalityIds(file).join() === ids));
    const keys = equalityColumns(ids.split(',').map(Number), metadata, schema);
    const deletedValues = `SELECT * FROM ${await rowsOf(renderer, metadata, files, keys)} e
      JOIN (${sequencesOf(renderer, files)}) s ON s._tenon_file = ${fileOf('e')}`;
    const sameValues = keys.map(({ name }) => `d.${name} IS NOT DISTINCT FROM t.${name}`);
    conditions.push(
      `NOT EXISTS (SELECT 1 FROM (${deletedValues}) d WHERE ${sameValues.join(' AND ')}
        AND d._tenon_sequence > f._tenon_sequence
        AND (d._tenon_group = '' OR d._tenon_group = f._tenon_group))`,
    );
  }
  return conditions;
}

/** Returns a query for the files' rows, without those that are deleted by position or by value. */
export async function scanIceberg(
  renderer: Renderer,
  metadata: Metadata,
  schema: Schema,
  files: readonly Numbered<IcebergFile>[],
  columns: readonly Column[],
): Promise<string> {
  const deletes = [...new Set(files.flatMap((file) => file.deletes))];
  const positions = deletes.filter(({ entry }) => entry.data_file.content === CONTENT.positions);
  const equalities = deletes.filter(({ entry }) => entry.data_file.content === CONTENT.equalities);
  const wanted = columns.map(({ name, type }) => ({
    name,
    type,
    field: schema.fields.find(isNamed(name)),
  }));
  const compared = equalityColumns(equalities.flatMap(equalityIds), metadata, schema);
  let source = `${await rowsOf(renderer, metadata, files, [...wanted, ...compared])} t`;

  const conditions: string[] = [];
  if (positions.length > 0) {
    conditions.push(await notDeletedByPosition(renderer, metadata, files, positions));
  }
  if (equalities.length > 0) {
    source += ` JOIN (${sequencesOf(renderer, files)}) f ON f._tenon_file = ${fileOf('t')}`;
    conditions.push(...(await notDeletedByValue(renderer, metadata, schema, equalities)));
  }
  const items = [...columns.map(({ name }) => `t.${renderer.name(name)}`), `t.${ROW_ID}`];
  const where = conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
  return `SELECT ${items.join(', ')} FROM ${source}${where}`;
}
