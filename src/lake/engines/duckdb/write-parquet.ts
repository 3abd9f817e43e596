import { randomUUID } from 'node:crypto';
import {
  MAX_FOLDER,
  type Bounds,
  type FieldIds,
  type FilePlan,
  type NewFile,
} from '../../engine/session.js';
import { fewAtOnce } from '../../storage/few-at-once.js';
import type { Connection } from './connection.js';
import { quoteName, textLiteral } from './syntax.js';

/** Small enough that a merge rewrites little, and large enough to list and open quickly. */
const FILE_SIZE = 128_000_000;

interface Statistics {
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

/** As Hive and Spark name it. Readers take the values from the log, so this is only for people. */
function folderOf(label: string, value: string | null): string {
  const safe = (words: string): string =>
    words.replace(/[^\w.-]/gu, (letter) =>
      Buffer.from(letter).toString('hex').toUpperCase().replace(/../g, '%$&'),
    );
  return `${safe(label)}=${value === null ? '__HIVE_DEFAULT_PARTITION__' : safe(value)}`.slice(
    0,
    MAX_FOLDER,
  );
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
  const { compression = 'snappy', rowGroupSize, fileSize = FILE_SIZE } = plan.tuning ?? {};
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
    )) as unknown as Statistics[];
    return fewAtOnce(
      written.filter(({ count }) => count > 0),
      async (file) => {
        const partition = isTextKey.map(
          (isPrefixed, index) =>
            file.partition_keys?.[`_tenon_${index}`]?.slice(Number(isPrefixed)) ?? null,
        );
        const folders = partitions.map(({ label }, index) =>
          folderOf(label, partition[index] ?? null),
        );
        const location = [folder, ...folders, `part-${randomUUID()}.${compression}.parquet`].join(
          '/',
        );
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
