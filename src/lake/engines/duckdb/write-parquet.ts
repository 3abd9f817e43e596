import { randomUUID } from 'node:crypto';
import {
  MAX_FOLDER_NAME_LENGTH,
  type Bounds,
  type FieldIds,
  type FilePlan,
  type NewFile,
  type Row,
} from '../../engine/session.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Connection } from './connection.js';
import { quoteName, textLiteral } from './syntax.js';

/**
 * Files of this size are small enough that a merge rewrites little, and large enough to list and
 * open quickly.
 */
const DEFAULT_FILE_BYTES = 128_000_000;

/** The row that `RETURN_STATS` gives for each file. */
interface Statistics extends Row {
  readonly filename: string;
  readonly count: number;
  readonly file_size_bytes: number;
  readonly column_statistics: Readonly<Record<string, Partial<Record<string, string>> | undefined>>;
  readonly partition_keys: Readonly<Record<string, string | null>> | null;
}

function boundsOf({
  min,
  max,
  null_count: nulls,
  has_nan: hasNaN,
}: Partial<Record<string, string>> = {}): Bounds {
  return {
    ...(hasNaN !== 'true' && { min, max }),
    nulls: nulls === undefined ? undefined : Number(nulls),
  };
}

/**
 * Names a partition's folder as Hive and Spark do. Readers take the values from the log, so the
 * name is only for people.
 */
function folderOf(label: string, value: string | null): string {
  const percentEncode = (text: string): string =>
    text.replace(/[^\w.-]/gu, (character) =>
      Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
    );
  const valueText = value === null ? '__HIVE_DEFAULT_PARTITION__' : percentEncode(value);
  return `${percentEncode(label)}=${valueText}`.slice(0, MAX_FOLDER_NAME_LENGTH);
}

function idsText(ids: FieldIds): string[] {
  return Object.entries(ids).flatMap(([key, { id, inner = {} }]) => {
    const members = [...(id === undefined ? [] : [`__duckdb_field_id: ${id}`]), ...idsText(inner)];
    return members.length > 0 ? `${textLiteral(key)}: {${members.join(', ')}}` : [];
  });
}

export async function writeParquet(
  connection: Connection,
  sql: string,
  plan: FilePlan,
): Promise<NewFile[]> {
  const { folder, partitions, omitted, fieldIds } = plan;
  const { compression = 'snappy', rowGroupSize, fileSize = DEFAULT_FILE_BYTES } = plan.tuning ?? {};
  const kept = (await connection.describe(sql)).filter((column) => !omitted.includes(column.name));
  // The engine names a folder after each value. A letter before text keeps it apart from the name for null.
  const isTextKey = partitions.map(({ type }) => type.kind === 'string');
  const keys = partitions.map(
    (key, index) => `${isTextKey[index] ? "'v' || " : ''}${key.sql} AS _tenon_${index}`,
  );
  const settings = [
    `COMPRESSION ${compression}`,
    keys.length > 0
      ? `PARTITION_BY (${keys.map((_, index) => `_tenon_${index}`).join(', ')})`
      : `FILE_SIZE_BYTES ${fileSize}`,
    ...(rowGroupSize === undefined ? [] : [`ROW_GROUP_SIZE ${rowGroupSize}`]),
    ...(fieldIds ? [`FIELD_IDS {${idsText(fieldIds).join(', ')}}`] : []),
  ];
  const items = [...kept.map((column) => quoteName(column.name)), ...keys];
  return connection.storage.stage(folder, async (staging) => {
    const written = (await connection.rows(
      `COPY (SELECT ${items.join(', ')} FROM (${sql})) TO ${textLiteral(staging)} (FORMAT parquet, ${settings.join(', ')}, PRESERVE_ORDER false, OVERWRITE_OR_IGNORE, RETURN_STATS)`,
    )) as Statistics[];
    return mapConcurrently(
      written.filter(({ count }) => count > 0),
      async (file) => {
        const partition = isTextKey.map(
          (isPrefixed, index) =>
            file.partition_keys?.[`_tenon_${index}`]?.slice(Number(isPrefixed)) ?? null,
        );
        const folders = partitions.map(({ label }, index) =>
          folderOf(label, partition[index] ?? null),
        );
        const name = `part-${randomUUID()}.${compression}.parquet`;
        const location = [folder, ...folders, name].join('/');
        await connection.storage.publish(file.filename, location);
        const bounds = new Map(
          kept.map((column) => [
            column.name,
            boundsOf(file.column_statistics[quoteName(column.name)]),
          ]),
        );
        return { location, rows: file.count, size: file.file_size_bytes, partition, bounds };
      },
    );
  });
}
