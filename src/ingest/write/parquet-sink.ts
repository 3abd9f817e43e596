import { randomUUID } from 'node:crypto';
import { aliased, exactPath, quoteName, textLiteral } from '../../lake/index.js';
import { keptColumns } from '../contract/entity.js';
import { refuseOtherTypes, type Sink, type SinkParts } from './sink.js';

const DEFAULT_FILE_SIZE = 256 * 1024 * 1024;
/** Parquet is seldom more than this part of the text that it comes from. */
const PACKING = 0.5;

interface Copied {
  readonly filename: string;
  readonly file_size_bytes: number;
}

/** A folder of `part-*.parquet` files. Others in it are left alone. */
export function parquetSink({ entity, workspace: { storage }, connection }: SinkParts): Sink {
  const folder = entity.sink.accepted;
  const parts = async (): Promise<string[]> =>
    (await storage.list(folder))
      .filter((file) => /^part-.*\.parquet$/.test(file))
      .sort()
      .map((file) => `${folder}/${file}`);

  /** Some readers refuse a folder whose files differ in a type, and Floe writes milliseconds. */
  async function inMilliseconds(part: string | undefined): Promise<unknown[]> {
    if (part === undefined || !entity.columns.some(({ type }) => type.kind === 'datetime')) {
      return [];
    }
    const found = await connection.rows(
      `SELECT name FROM parquet_schema(${exactPath(await connection.fetch(part))}) WHERE logical_type LIKE 'TimestampType(isAdjustedToUTC=0%MILLIS=Milli%'`,
    );
    return found.map((column) => column.name);
  }

  return {
    async stored() {
      const paths: string[] = [];
      for (const part of await parts()) paths.push(exactPath(await connection.fetch(part)));
      return paths.length === 0
        ? undefined
        : `SELECT * FROM read_parquet([${paths.join(', ')}], union_by_name = true, hive_partitioning = false)`;
    },

    async write({ rows, mode, inputBytes, batch }) {
      const {
        compression = 'snappy',
        row_group_size: groupSize,
        max_size_per_file: fileSize = DEFAULT_FILE_SIZE,
      } = entity.declared.sink.accepted.options ?? {};
      const earlier = await parts();
      if (mode === 'overwrite') for (const part of earlier) batch.remove(part);
      const coarse = await inMilliseconds(mode === 'append' ? earlier[0] : undefined);
      const items = keptColumns(entity).map(
        ({ name: own, unsigned = coarse.includes(own) ? 'TIMESTAMP_MS' : undefined }) =>
          unsigned ? aliased(`CAST(${quoteName(own)} AS ${unsigned})`, own) : quoteName(own),
      );
      const query = `SELECT ${items.join(', ')} FROM (${rows})`;
      if (mode === 'append' && earlier[0] !== undefined) {
        await refuseOtherTypes(
          connection,
          `FROM read_parquet(${exactPath(await connection.fetch(earlier[0]))}, hive_partitioning = false)`,
          query,
          folder,
        );
      }
      // The engine keeps the rows' order only in a single file.
      const isOneFile = inputBytes * PACKING <= fileSize;
      const settings = [
        `COMPRESSION ${compression}`,
        ...(groupSize === undefined ? [] : [`ROW_GROUP_SIZE ${groupSize}`]),
        isOneFile
          ? 'PRESERVE_ORDER true'
          : `FILE_SIZE_BYTES ${fileSize}, FILE_EXTENSION 'tmp', OVERWRITE_OR_IGNORE`,
      ];
      const files: { name: string; size: number }[] = [];
      await batch.draft('accepted', async (staging) => {
        const copied = (await connection.rows(
          `COPY (${query}) TO ${textLiteral(isOneFile ? `${staging}/part.tmp` : staging)} (FORMAT parquet, ${settings.join(', ')}, RETURN_STATS)`,
        )) as unknown as Copied[];
        return copied.map(({ filename, file_size_bytes: size }, index) => {
          const own = `part-${mode === 'overwrite' ? String(index).padStart(5, '0') : randomUUID()}.parquet`;
          files.push({ name: own, size });
          return [filename, `${folder}/${own}`];
        });
      });
      return { files };
    },

    hasMark: () => Promise.resolve(false),
  };
}
