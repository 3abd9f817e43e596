import { randomUUID } from 'node:crypto';
import { aliased, exactPath, quoteName, textLiteral } from '../../lake/index.js';
import { keptColumns, type Entity } from '../contract/entity.js';
import { refuseOtherTypes, type Sink, type SinkParts } from './sink.js';

const DEFAULT_FILE_BYTES = 256 * 1024 * 1024;
/** A Parquet file is seldom larger than this share of the text that it comes from. */
const COMPRESSION_RATIO = 0.5;

function copySettings(
  entity: Entity,
  inputBytes: number,
): { settings: string; isOneFile: boolean } {
  const {
    compression = 'snappy',
    row_group_size: groupSize,
    max_size_per_file: fileSize = DEFAULT_FILE_BYTES,
  } = entity.declared.sink.accepted.options ?? {};
  // The engine keeps the rows' order only in a single file.
  const isOneFile = inputBytes * COMPRESSION_RATIO <= fileSize;
  const settings = [`COMPRESSION ${compression}`];
  if (groupSize !== undefined) settings.push(`ROW_GROUP_SIZE ${groupSize}`);
  if (isOneFile) settings.push('PRESERVE_ORDER true');
  else settings.push(`FILE_SIZE_BYTES ${fileSize}`, "FILE_EXTENSION 'tmp'", 'OVERWRITE_OR_IGNORE');
  return { settings: settings.join(', '), isOneFile };
}

/** Writes a folder of `part-*.parquet` files. Other files in the folder are left alone. */
export function parquetSink({ entity, workspace: { storage }, connection }: SinkParts): Sink {
  const folder = entity.sink.accepted;
  const parts = async (): Promise<string[]> =>
    (await storage.list(folder))
      .filter((file) => /^part-.*\.parquet$/.test(file))
      .sort()
      .map((file) => `${folder}/${file}`);

  /**
   * Lists the columns that an earlier part stores in milliseconds, as Floe does. New parts must do
   * the same, since some readers reject a folder whose files differ in a type.
   */
  async function columnsInMilliseconds(part: string | undefined): Promise<unknown[]> {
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
      const earlier = await parts();
      if (mode === 'overwrite') for (const part of earlier) batch.remove(part);
      const partToMatch = mode === 'append' ? earlier[0] : undefined;
      const millisecondColumns = await columnsInMilliseconds(partToMatch);
      const items = keptColumns(entity).map(({ name, unsigned }) => {
        const type = unsigned ?? (millisecondColumns.includes(name) ? 'TIMESTAMP_MS' : undefined);
        return type ? aliased(`CAST(${quoteName(name)} AS ${type})`, name) : quoteName(name);
      });
      const query = `SELECT ${items.join(', ')} FROM (${rows})`;
      if (partToMatch !== undefined) {
        const path = exactPath(await connection.fetch(partToMatch));
        const stored = `FROM read_parquet(${path}, hive_partitioning = false)`;
        await refuseOtherTypes(connection, stored, query, folder);
      }
      const { settings, isOneFile } = copySettings(entity, inputBytes);
      const files: { name: string; size: number }[] = [];
      await batch.draft('accepted', async (staging) => {
        const target = textLiteral(isOneFile ? `${staging}/part.tmp` : staging);
        const copied = await connection.rows(
          `COPY (${query}) TO ${target} (FORMAT parquet, ${settings}, RETURN_STATS)`,
        );
        return copied.map(({ filename, file_size_bytes: size }, index) => {
          const id = mode === 'overwrite' ? String(index).padStart(5, '0') : randomUUID();
          const name = `part-${id}.parquet`;
          files.push({ name, size: Number(size) });
          return [String(filename), `${folder}/${name}`];
        });
      });
      return { files };
    },

    hasMark: () => Promise.resolve(false),
  };
}
