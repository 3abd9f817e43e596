import { invalidTable } from '../../errors.js';
import { isRemote, isScheme, locate } from '../../storage/locations.js';
import type { Metadata, PartitionSpec, Schema } from './metadata.js';
import { dataPath, metadataPath } from './properties.js';
import type { Update } from './updates.js';

/** A table's metadata, and how the paths in it are meant. */
export interface Loaded {
  readonly metadata: Metadata;
  /** The number in the name of its metadata file. -1 for a table that is not there yet. */
  readonly version: number;
  /** That file, as the metadata would name it. */
  readonly file: string | undefined;
  /** The table's folder. It differs from the metadata's if the table has been moved. */
  readonly folder: string;
  /** Why it cannot be written this way. */
  readonly refusal?: string | undefined;
}

/** What knows the current metadata of one table, and swaps it. */
export interface Catalog {
  readonly label: string;
  /** Undefined if there is no such table. */
  load(): Promise<Loaded | undefined>;
  /** A blank table, for the first commit to build on. */
  prepare(schema: Schema, spec: PartitionSpec): Promise<Loaded>;
  /** Resolves to the new version. Undefined if another writer has changed the table since `base`. */
  commit(base: Loaded, updates: readonly Update[]): Promise<number | undefined>;
}

export function versionIn(file: string): number | undefined {
  const [, own, counted] =
    /(?:^|\/)(?:v(\d+)|(\d+)-[^/]*?)(?:\.gz)?\.metadata\.json(?:\.gz)?$/.exec(file) ?? [];
  return (own ?? counted) === undefined ? undefined : Number(own ?? counted);
}

const SCHEME = /^([a-z][\w+.-]+):(?:\/\/[^/]*)?(?=\/)/i;

/** Such as hdfs://. The files of a table that has been copied from there are still found in its folder. */
function isUnreachable(path: string): boolean {
  const scheme = SCHEME.exec(path)?.[1];
  return scheme !== undefined && !isScheme(scheme.toLowerCase());
}

/** Iceberg's paths are not escaped, whatever their scheme. */
export const plainLocation = (path: string): string => locate(path.replace(/^file:(\/\/)?/, ''));

export const storedPath = (location: string): string =>
  isRemote(location) ? location : `file://${location}`;

const withoutEndingSlash = (path: string): string => path.replace(/\/+$/, '');

/** The same for each spelling of a path. One cluster of HDFS has several names, so its name is left out. */
const comparable = (path: string): string =>
  isUnreachable(path) ? `unreachable:${path.replace(SCHEME, '')}` : plainLocation(path);

const rootOf = ({ metadata }: Loaded): string => withoutEndingSlash(metadata.location);

/** Whether the table is in the folder that its metadata names, and has not been moved or copied. */
export const isAtHome = (table: Loaded): boolean => comparable(rootOf(table)) === table.folder;

/** Where a path of the metadata leads now. */
export function locationOf(table: Loaded, path: string): string {
  // Nearly every path begins as the table's own does, and that is quick to see.
  const spelt = `${rootOf(table)}/`;
  if (path.startsWith(spelt) && !/\/\.{0,2}\//.test(path.slice(spelt.length - 1))) {
    return `${table.folder}/${path.slice(spelt.length)}`;
  }
  const location = comparable(path);
  const root = comparable(rootOf(table));
  if (`${location}/`.startsWith(`${root}/`)) return table.folder + location.slice(root.length);
  return plainLocation(path);
}

/** The other way round. A file in the table's folder is named from the metadata's, so a moved table can be moved again. */
export function pathOf(table: Loaded, location: string): string {
  if (location.startsWith(`${table.folder}/`)) {
    return rootOf(table) + location.slice(table.folder.length);
  }
  // A folder of the table's properties keeps its spelling, as in s3a://.
  for (const path of [dataPath(table.metadata), metadataPath(table.metadata)]) {
    const folder = reachableFolder(table, path);
    if (path && folder && location.startsWith(`${folder}/`)) {
      return withoutEndingSlash(path) + location.slice(folder.length);
    }
  }
  return storedPath(location);
}

/** Where a folder of the table's properties is now. Undefined if none is given, or if Tenon cannot reach it. */
export function reachableFolder(table: Loaded, path: string | undefined): string | undefined {
  if (!path) return undefined;
  const isInside = `${comparable(path)}/`.startsWith(`${comparable(rootOf(table))}/`);
  return isInside || !isUnreachable(path) ? locationOf(table, withoutEndingSlash(path)) : undefined;
}

function folderOf(table: Loaded, kind: 'data' | 'metadata', path: string | undefined): string {
  const folder = path ? reachableFolder(table, path) : `${table.folder}/${kind}`;
  if (folder !== undefined) return folder;
  throw invalidTable(
    `${table.folder} has write.${kind}.path in a storage that Tenon cannot reach.`,
    'Remove the property, or set it to a local folder or an object store.',
  );
}

/** Where new data files go. */
export const dataFolder = (table: Loaded): string =>
  folderOf(table, 'data', dataPath(table.metadata));

/** Where new manifests go. */
export const manifestFolder = (table: Loaded): string =>
  folderOf(table, 'metadata', metadataPath(table.metadata));
