// Spark writes a folder of files, and tells nothing about them. Their footers do.
import { TenonError } from '../../../core/index.js';
import { isFloat, isNested, type Column } from '../../engine/column-type.js';
import type { Bounds } from '../../engine/session.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { StoredFile } from '../../storage/storage.js';
import type { Connection } from '../duckdb/connection.js';
import { footerPath } from '../duckdb/footers.js';
import { cast, exactPath, textLiteral } from '../duckdb/syntax.js';
import type { Cluster, Writing } from './cluster.js';
import type { Relation } from './protocol.js';

const SUCCESS_FILE = '_SUCCESS';
const SUCCESS_FILE_OPTIONS = { 'mapreduce.fileoutputcommitter.marksuccessfuljobs': 'true' };

export interface Part extends StoredFile {
  readonly location: string;
}

/** Writes a new folder, and leaves only the files of rows in it. */
export async function writeParts(
  cluster: Cluster,
  input: Relation,
  folder: string,
  writing: Writing,
): Promise<Part[]> {
  const { storage } = cluster;
  await cluster.write(input, folder, {
    ...writing,
    options: { ...writing.options, ...SUCCESS_FILE_OPTIONS },
  });
  const files = (await storage.walk(folder)).map((file) => ({
    ...file,
    location: `${folder}/${file.path}`,
  }));
  // Without this, a folder on the cluster's own disks would pass for a result with no rows.
  if (!files.some(({ path }) => path === SUCCESS_FILE)) {
    throw new TenonError(
      'TENON_ENGINE_FAILED',
      `Spark has written ${folder}, and this process does not find it there.`,
      'Use a storage that both reach by one location.',
    );
  }
  const isPart = ({ path }: Part): boolean => /(^|\/)part-[^/]*$/.test(path);
  await mapConcurrently(
    files.filter((file) => !isPart(file)),
    ({ location }) => storage.remove(location),
  );
  return files.filter(isPart).sort((a, b) => (a.path < b.path ? -1 : 1));
}

export interface Measured extends Part {
  readonly rows: number;
  readonly bounds: ReadonlyMap<string, Bounds>;
}

/**
 * Reads each file's row count and bounds from its footer. The bounds are DuckDB's text. A column
 * has none if a row group with values has none, as for long text.
 */
export async function measure(
  connection: Connection,
  parts: readonly Part[],
  columns: readonly Column[],
): Promise<Measured[]> {
  if (parts.length === 0) return [];
  const paths = await mapConcurrently(parts, (part) => footerPath(connection, part));
  const flat = columns.filter(({ type }) => !isNested(type) && type.kind !== 'binary');
  const items = flat.map(({ name, type }, index) => {
    const ofColumn = `FILTER (path_in_schema = ${textLiteral(name)})`;
    const isKnown = `bool_and(coalesce(stats_min_value IS NOT NULL OR stats_null_count = num_values, false)) ${ofColumn}`;
    const bound = (end: string): string =>
      isFloat(type)
        ? 'NULL'
        : `CASE WHEN ${isKnown} THEN CAST(${end}(TRY_${cast(`stats_${end}_value`, type)}) ${ofColumn} AS VARCHAR) END`;
    return `, ${bound('min')} AS min${index}, ${bound('max')} AS max${index}, CASE WHEN bool_and(stats_null_count IS NOT NULL) ${ofColumn} THEN sum(stats_null_count) ${ofColumn} END AS nulls${index}`;
  });
  const found = await connection.rows(
    `SELECT file_name, sum(row_group_num_rows) FILTER (column_id = 0) AS n${items.join('')} FROM parquet_metadata([${paths.map(exactPath).join(', ')}]) GROUP BY 1`,
  );
  const byPath = new Map(found.map((row) => [row.file_name, row]));
  return parts.map((part, partIndex) => {
    const row = byPath.get(paths[partIndex]) ?? {};
    const boundsOf = (index: number): Bounds =>
      Object.fromEntries(
        ['min', 'max', 'nulls'].map((key) => [key, row[`${key}${index}`] ?? undefined]),
      );
    return {
      ...part,
      rows: Number(row.n ?? 0),
      bounds: new Map(flat.map(({ name }, index) => [name, boundsOf(index)])),
    };
  });
}
