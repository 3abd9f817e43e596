import { posix } from 'node:path';
import { Types, type ColumnType } from '../../engine/column-type.js';
import {
  ROW_ID,
  ROWS_PER_FILE,
  type ScannedFile,
  type StoredColumn,
} from '../../engine/session.js';
import { sparkTypeName } from '../../engine/spark-type-names.js';
import { asTableValue, partitionValue } from '../../engine/sql/stored-values.js';
import { values } from '../../engine/sql/values.js';
import type { Cluster } from './cluster.js';
import { sparkDialect } from './dialect.js';
import { cast, literal, quoteName, raiseDataError, textLiteral } from './syntax.js';

/** Gives a type in the JSON form of Spark's schemas. */
function jsonTypeOf(type: ColumnType): unknown {
  switch (type.kind) {
    case 'list':
      return { type: 'array', elementType: jsonTypeOf(type.item), containsNull: !type.hasNoNulls };
    case 'map':
      return {
        type: 'map',
        keyType: jsonTypeOf(type.key),
        valueType: jsonTypeOf(type.item),
        valueContainsNull: !type.hasNoNulls,
      };
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map((field) => ({
          name: field.name,
          type: field.isVoid ? 'void' : jsonTypeOf(field.type),
          nullable: field.nullable ?? true,
          metadata: {},
        })),
      };
    default:
      return sparkTypeName(type);
  }
}

function schemaOf(columns: readonly StoredColumn[]): string {
  const typesByKey = new Map(columns.map(({ key, storedType }) => [key, storedType]));
  const fields = [...typesByKey].map(([key, type]) => ({ name: key, type }));
  return JSON.stringify(jsonTypeOf({ kind: 'struct', fields }));
}

/**
 * Returns what identifies a file: as SQL, and as each file's value. Spark has their paths as URIs,
 * and their names are quicker.
 */
function identities(files: readonly ScannedFile[]): [sql: string, keys: string[]] {
  const names = files.map(({ location }) => posix.basename(location));
  if (
    new Set(names).size === names.length &&
    names.every((fileName) => /^[\w.-]+$/.test(fileName))
  ) {
    return ['_metadata.file_name', names];
  }
  return [
    "url_decode(replace(regexp_replace(_metadata.file_path, '^[^/]*(//[^/]*)?', ''), '+', '%2B'))",
    files.map(({ location }) => location.replace(/^\w+:\/\/[^/]*/, '')),
  ];
}

function withoutDeleted(files: readonly ScannedFile[], id: string): string {
  const ranges = files.flatMap(({ deleted, ordinal }) =>
    deleted.map(([low, high]) => ({
      low: ordinal * ROWS_PER_FILE + low,
      high: ordinal * ROWS_PER_FILE + high,
    })),
  );
  if (ranges.length === 0) return '';
  const listed = values(
    sparkDialect,
    ['low', 'high'].map((end) => ({ name: end, type: Types.int64 })),
    ranges,
  );
  return ` LEFT ANTI JOIN (SELECT explode(sequence(low, high)) AS gone FROM (${listed})) d ON d.gone = ${id}`;
}

/**
 * Resolves to a query for the rows of a table's files, with `ROW_ID`. A column that an older file
 * lacks is null there.
 */
export async function scan(
  cluster: Cluster,
  files: readonly ScannedFile[],
  columns: readonly StoredColumn[],
): Promise<string> {
  const [first] = files;
  if (!first) {
    const nulls = columns.map(
      (column) => `${cast('NULL', column.type)} AS ${quoteName(column.name)}`,
    );
    return `SELECT ${nulls.join(', ')}, CAST(NULL AS BIGINT) AS ${ROW_ID} WHERE false`;
  }
  const partitions = columns.filter((column) => first.partition.has(column.name));
  const [identity, keys] = identities(files);
  const view = await cluster.view(
    {
      format: 'parquet',
      schema: schemaOf(columns.filter((column) => !partitions.includes(column))),
      paths: files.map(({ location }) => location),
    },
    `${identity} AS _tenon_file`,
    '_metadata.row_index AS _tenon_place',
  );
  const fileRows = files.map(({ ordinal, partition }, index) =>
    [
      textLiteral(keys[index] ?? ''),
      `${ordinal * ROWS_PER_FILE}L`,
      ...partitions.map((column) => literal(partition.get(column.name) ?? null, Types.string)),
    ].join(', '),
  );
  // An inner join would lose the rows of a file that Spark names otherwise.
  const unknownFile = raiseDataError(
    [textLiteral('Spark has read a file that is not in the table: '), 'f._tenon_file'],
    'Give the table a plainer path.',
  );
  const ofFile = (item: string): string =>
    `CASE WHEN k.first IS NULL THEN ${unknownFile} ELSE k.${item} END`;
  const items = columns.map((column) => {
    const { storedType, key, constant } = column;
    const value = partitions.includes(column)
      ? partitionValue(sparkDialect, ofFile(`p${partitions.indexOf(column)}`), storedType)
      : (constant ?? `f.${quoteName(key)}`);
    return `${asTableValue(sparkDialect, value, column)} AS ${quoteName(column.name)}`;
  });
  const id = `${ofFile('first')} + f._tenon_place`;
  const fileColumns = ['file', 'first', ...partitions.map((_, index) => `p${index}`)];
  const table = `VALUES (${fileRows.join('), (')}) AS k(${fileColumns.join(', ')})`;
  return `SELECT /*+ BROADCAST(k) */ ${items.join(', ')}, ${id} AS ${ROW_ID} FROM ${view} f LEFT JOIN ${table} ON k.file = f._tenon_file${withoutDeleted(files, id)}`;
}
