// A scan needs a path, an ordinal and partition values for each file. DuckDB takes some forty times the size of a
// query's text in memory, so for a long list of files these are read from temporary files.
import { basename } from 'node:path';
import type { ScannedFile } from '../../engine/session.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Connection } from './connection.js';
import { escapePattern, exactPath, literal } from './syntax.js';
import { jsonLine, writeTemporaryText } from './temporary-text.js';

const MAX_INLINE_FILES = 1000;

/** SQL for the index in the list of the file that a row of `f` comes from. */
export const FILE_INDEX = 'CAST(f.file_index AS BIGINT)';

/** Pieces of a query that reads the files as `f`. */
export interface FileList {
  /** The list of their local paths. */
  readonly paths: string;
  /** A join clause, which follows `f` in the query. */
  readonly join: string;
  readonly ordinal: string;
  /** Returns SQL for the text of one partition column. */
  partition(column: string): string;
}

function inlineList(files: readonly ScannedFile[], paths: readonly string[]): FileList {
  const byFile = (type: string, valueOf: (file: ScannedFile) => string | number | null): string => {
    const literals = files.map((file) => literal(valueOf(file)));
    if (new Set(literals).size === 1) return `CAST(${String(literals[0])} AS ${type})`;
    return `CAST([${literals.join(', ')}] AS ${type}[])[${FILE_INDEX} + 1]`;
  };
  return {
    paths: `[${paths.map(exactPath).join(', ')}]`,
    join: '',
    ordinal: byFile('BIGINT', ({ ordinal }) => ordinal),
    partition: (column) => byFile('VARCHAR', ({ partition }) => partition.get(column) ?? null),
  };
}

async function storedList(
  connection: Connection,
  files: readonly ScannedFile[],
  paths: readonly string[],
): Promise<FileList> {
  const columns = [...(files[0]?.partition.keys() ?? [])];
  const details = await writeTemporaryText(connection, files, ({ ordinal, partition }, place) =>
    jsonLine({ place, ordinal, texts: columns.map((column) => partition.get(column)) }),
  );
  const source = `read_ndjson(${exactPath(details.path)}, columns = {place: 'BIGINT', ordinal: 'BIGINT', texts: 'VARCHAR[]'})`;
  // No path has U+0000 in it.
  const joined = await writeTemporaryText(connection, paths, (path, index) =>
    index === 0 ? escapePattern(path) : `\0${escapePattern(path)}`,
  );
  // To look for repeated subqueries, DuckDB would copy the whole list several times for each query that it plans.
  await connection.run("SET disabled_optimizers = 'common_subplan'");
  const variable = `tenon_paths_${basename(joined.path, '.tmp')}`;
  await connection.run(
    `SET VARIABLE ${variable} = (SELECT content FROM read_text(${exactPath(joined.path)}))`,
  );
  const list = `string_split(getvariable('${variable}'), chr(0))`;
  connection.describeAs(list, exactPath(paths[0] ?? ''));
  return {
    paths: list,
    join: ` LEFT JOIN ${source} k ON k.place = ${FILE_INDEX}`,
    ordinal: 'k.ordinal',
    partition: (column) => `k.texts[${columns.indexOf(column) + 1}]`,
  };
}

export async function fileList(
  connection: Connection,
  files: readonly ScannedFile[],
): Promise<FileList> {
  const paths = await mapConcurrently(files, ({ location }) => connection.fetch(location));
  return files.length > MAX_INLINE_FILES
    ? storedList(connection, files, paths)
    : inlineList(files, paths);
}
