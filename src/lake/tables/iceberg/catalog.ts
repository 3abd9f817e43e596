import { invalidTable } from '../../errors.js';
import { isRemote, isScheme, locate } from '../../storage/locations.js';
import type { Metadata, PartitionSpec, Schema } from './metadata.js';
import { dataPath, metadataPath } from './properties.js';
import type { Update } from './updates.js';

/** A table's metadata, and how the paths in it are meant. */
export interface LoadedTable {
  readonly metadata: Metadata;
  /** The number in the name of the metadata file, or -1 for a table that does not exist yet. */
  readonly version: number;
  /** The metadata file's path, as the metadata would name it. */
  readonly file: string | undefined;
  /** The table's folder. It differs from the metadata's `location` if the table has been moved. */
  readonly folder: string;
  /** Why the table cannot be written through this catalog, as a phrase that follows its name. */
  readonly readOnlyReason?: string | undefined;
}

/** A catalog's entry for one table, which knows the current metadata and swaps it atomically. */
export interface Catalog {
  readonly label: string;
  /** Loads the current metadata. Returns undefined if there is no such table. */
  load(): Promise<LoadedTable | undefined>;
  /** Returns a blank table for the first commit to build on. */
  prepare(schema: Schema, spec: PartitionSpec): Promise<LoadedTable>;
  /**
   * Commits, and returns the new version, or undefined if another writer has changed the table
   * since `base`.
   */
  commit(base: LoadedTable, updates: readonly Update[]): Promise<number | undefined>;
}

/**
 * Returns the version in a metadata file's name: `v3.metadata.json`, or `00003-<id>.metadata.json`.
 */
export function versionIn(file: string): number | undefined {
  const [, hadoopNumber, catalogNumber] =
    /(?:^|\/)(?:v(\d+)|(\d+)-[^/]*?)(?:\.gz)?\.metadata\.json(?:\.gz)?$/.exec(file) ?? [];
  const digits = hadoopNumber ?? catalogNumber;
  return digits === undefined ? undefined : Number(digits);
}

const SCHEME = /^([a-z][\w+.-]+):(?:\/\/[^/]*)?(?=\/)/i;

/**
 * Checks for a scheme that Tenon lacks, such as hdfs://. The files of a table that has been copied
 * from there are still found in its folder.
 */
function isUnreachable(path: string): boolean {
  const scheme = SCHEME.exec(path)?.[1];
  return scheme !== undefined && !isScheme(scheme.toLowerCase());
}

/** Iceberg's paths are not escaped, whatever their scheme. */
export const plainLocation = (path: string): string => locate(path.replace(/^file:(\/\/)?/, ''));

export const storedPath = (location: string): string =>
  isRemote(location) ? location : `file://${location}`;

const withoutTrailingSlash = (path: string): string => path.replace(/\/+$/, '');

/**
 * Returns one form for all the spellings of a path. An HDFS cluster has several names, so its name
 * is left out.
 */
const comparable = (path: string): string =>
  isUnreachable(path) ? `unreachable:${path.replace(SCHEME, '')}` : plainLocation(path);

const rootOf = ({ metadata }: LoadedTable): string => withoutTrailingSlash(metadata.location);

/**
 * Checks that the table is in the folder that its metadata names, and has not been moved or copied.
 */
export const isInOriginalFolder = (table: LoadedTable): boolean =>
  comparable(rootOf(table)) === table.folder;

/** Returns the location that a path of the metadata leads to now. */
export function locationOf(table: LoadedTable, path: string): string {
  // This is the fast path: nearly every path begins with the table's root, and has no odd segment.
  const rootPrefix = `${rootOf(table)}/`;
  if (path.startsWith(rootPrefix) && !/\/\.{0,2}\//.test(path.slice(rootPrefix.length - 1))) {
    return `${table.folder}/${path.slice(rootPrefix.length)}`;
  }
  const location = comparable(path);
  const root = comparable(rootOf(table));
  if (`${location}/`.startsWith(`${root}/`)) return table.folder + location.slice(root.length);
  return plainLocation(path);
}

/**
 * Returns the path by which the metadata names a location. A file in the table's folder is named
 * from the metadata's root, so that a moved table can be moved again.
 */
export function pathOf(table: LoadedTable, location: string): string {
  if (location.startsWith(`${table.folder}/`)) {
    return rootOf(table) + location.slice(table.folder.length);
  }
  // A folder of the table's properties keeps its spelling, as in s3a://.
  for (const path of [dataPath(table.metadata), metadataPath(table.metadata)]) {
    const folder = reachableFolder(table, path);
    if (path && folder && location.startsWith(`${folder}/`)) {
      return withoutTrailingSlash(path) + location.slice(folder.length);
    }
  }
  return storedPath(location);
}

/**
 * Returns where a folder of the table's properties is now, or undefined if none is set or Tenon
 * cannot reach it.
 */
export function reachableFolder(table: LoadedTable, path: string | undefined): string | undefined {
  if (!path) return undefined;
  const isInside = `${comparable(path)}/`.startsWith(`${comparable(rootOf(table))}/`);
  return isInside || !isUnreachable(path)
    ? locationOf(table, withoutTrailingSlash(path))
    : undefined;
}

function folderOf(table: LoadedTable, kind: 'data' | 'metadata', path: string | undefined): string {
  const folder = path ? reachableFolder(table, path) : `${table.folder}/${kind}`;
  if (folder !== undefined) return folder;
  throw invalidTable(
    `${table.folder} has write.${kind}.path in a storage that Tenon cannot reach.`,
    'Remove the property, or set it to a local folder or an object store.',
  );
}

/** Returns the folder for new data files. */
export const dataFolder = (table: LoadedTable): string =>
  folderOf(table, 'data', dataPath(table.metadata));

/** Returns the folder for new manifests. */
export const manifestFolder = (table: LoadedTable): string =>
  folderOf(table, 'metadata', metadataPath(table.metadata));
