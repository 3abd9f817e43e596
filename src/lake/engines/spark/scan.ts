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
import { spark } from './dialect.js';
import { cast, fail, literal, name, text } from './syntax.js';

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

/** What tells the files apart, in SQL and for each. Spark has their paths as URIs, and their names are quicker. */
function identities(files: readonly ScannedFile[]): [sql: string, each: string[]] {
  const names = files.map(({ location }) => posix.basename(location));
  if (new Set(names).size === names.length && names.every((each) => /^[\w.-]+$/.test(each))) {
    return ['_metadata.file_name', names];
  }
  return [
    "url_decode(replace(regexp_replace(_metadata.file_path, '^[^/]*(//[^/]*)?', ''), '+', '%2B'))",
    files.map(({ location }) => location.replace(/^\w+:\/\/[^/]*/, '')),
  ];
}

function withoutDeleted(files: readonly ScannedFile[], id: string): string {
  const runs = files.flatMap(({ deleted, ordinal }) =>
    deleted.map(([low, high]) => ({
      low: ordinal * ROWS_PER_FILE + low,
      high: ordinal * ROWS_PER_FILE + high,
    })),
  );
  if (runs.length === 0) return '';
  const listed = values(
    spark,
    ['low', 'high'].map((end) => ({ name: end, type: Types.int64 })),
    runs,
  );
  return ` LEFT ANTI JOIN (SELECT explode(sequence(low, high)) AS gone FROM (${listed})) d ON d.gone = ${id}`;
}

/** The rows of a table's files, with `ROW_ID`. A column that an older file lacks is null there. */
export async function scan(
  cluster: Cluster,
  files: readonly ScannedFile[],
  columns: readonly StoredColumn[],
): Promise<string> {
  const [first] = files;
  if (!first) {
    return `SELECT ${columns.map((column) => `${cast('NULL', column.type)} AS ${name(column.name)}`).join(', ')}, CAST(NULL AS BIGINT) AS ${ROW_ID} WHERE false`;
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
  const known = files.map(({ ordinal, partition }, index) =>
    [
      text(keys[index] ?? ''),
      `${ordinal * ROWS_PER_FILE}L`,
      ...partitions.map((column) => literal(partition.get(column.name) ?? null, Types.string)),
    ].join(', '),
  );
  // An inner join would lose the rows of a file that Spark names otherwise.
  const ofFile = (item: string): string =>
    `CASE WHEN k.first IS NULL THEN ${fail([text('Spark has read a file that is not in the table: '), 'f._tenon_file'], 'Give the table a plainer path.')} ELSE k.${item} END`;
  const items = columns.map((column) => {
    const { storedType, key, constant } = column;
    const value = partitions.includes(column)
      ? partitionValue(spark, ofFile(`p${partitions.indexOf(column)}`), storedType)
      : (constant ?? `f.${name(key)}`);
    return `${asTableValue(spark, value, column)} AS ${name(column.name)}`;
  });
  const id = `${ofFile('first')} + f._tenon_place`;
  const table = `VALUES (${known.join('), (')}) AS k(${['file', 'first', ...partitions.map((_, index) => `p${index}`)].join(', ')})`;
  return `SELECT /*+ BROADCAST(k) */ ${items.join(', ')}, ${id} AS ${ROW_ID} FROM ${view} f LEFT JOIN ${table} ON k.file = f._tenon_file${withoutDeleted(files, id)}`;
}
