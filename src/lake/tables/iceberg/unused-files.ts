import { posix } from 'node:path';
import { invalidTable } from '../../errors.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Storage, StoredFile } from '../../storage/storage.js';
import { belongsToOthers } from '../neighbours.js';
import type { UnusedFile, VacuumPlan } from '../table-format.js';
import {
  isInOriginalFolder,
  locationOf,
  reachableFolder,
  type Catalog,
  type LoadedTable,
} from './catalog.js';
import { expire, expiringSnapshots, snapshotsInUse } from './expiry.js';
import { readManifestList, readManifests } from './manifests.js';
import { readMetadata, unloggedMetadataTest } from './metadata-files.js';
import type { IcebergSnapshot } from './metadata.js';
import { dataPath, isSetTo, metadataPath } from './properties.js';
import { checkChangeable } from './table-state.js';

/** Matches only what an Iceberg writer makes, and what a killed Tenon process leaves behind. */
const TABLE_FILE =
  /^(data\/.*\.(parquet|orc|avro)|data\/_tenon_staging_.*|metadata\/[^/]*\.(avro|metadata\.json))$/;

/**
 * Lists the snapshots' manifest lists, manifests, data files and delete files, as the metadata
 * names them.
 */
async function pathsIn(
  storage: Storage,
  table: LoadedTable,
  snapshots: readonly IcebergSnapshot[],
): Promise<string[]> {
  const lists = await mapConcurrently(snapshots, (snapshot) =>
    readManifestList(storage, table, snapshot),
  );
  const manifests = new Map(lists.flat().map((manifest) => [manifest.manifest_path, manifest]));
  const files = (await readManifests(storage, table, [...manifests.values()])).flatMap(
    ({ entries }) => entries.map((entry) => entry.data_file.file_path),
  );
  return [...snapshots.map((snapshot) => snapshot['manifest-list']), ...manifests.keys(), ...files];
}

/**
 * Returns the files in use by their names alone, so that a file stays however its path was spelt.
 */
async function namesInUse(
  storage: Storage,
  table: LoadedTable,
  since: number,
): Promise<Set<string>> {
  const { metadata, file = '' } = table;
  const statistics = [...(metadata.statistics ?? []), ...(metadata['partition-statistics'] ?? [])];
  const paths = [
    file,
    ...metadata['metadata-log'].map((entry) => entry['metadata-file']),
    ...statistics.map((entry) => entry['statistics-path']),
    ...(await pathsIn(storage, table, snapshotsInUse(metadata, since))),
  ];
  return new Set(paths.map((path) => posix.basename(path)));
}

/**
 * Throws if another table has metadata in this folder. A renamed table keeps its folder, where a
 * new table of its old name may then be made.
 */
async function checkFolderIsNotShared(
  storage: Storage,
  { folder, metadata }: LoadedTable,
): Promise<void> {
  const names = await storage.list(`${folder}/metadata`);
  await mapConcurrently(names.filter(unloggedMetadataTest(metadata)), async (name) => {
    const location = `${folder}/metadata/${name}`;
    if ((await readMetadata(storage, location))['table-uuid'] !== metadata['table-uuid']) {
      throw invalidTable(
        `${location} belongs to another table, whose files a vacuum would delete.`,
        'Move one of the tables. If the other has been dropped, delete its metadata files.',
      );
    }
  });
}

/**
 * Returns the folders that `write.data.path` and `write.metadata.path` name, which other tables may
 * write too.
 */
function sharedFolders(table: LoadedTable): string[] {
  const usual = [`${table.folder}/data`, `${table.folder}/metadata`];
  return [dataPath(table.metadata), metadataPath(table.metadata)]
    .flatMap((path) => reachableFolder(table, path) ?? [])
    .filter((folder) => !usual.includes(folder));
}

/** Lists the old files in the table's own `data` and `metadata` folders that nothing uses. */
function unusedInFolder(
  table: LoadedTable,
  found: readonly StoredFile[],
  used: ReadonlySet<string>,
  since: number,
): UnusedFile[] {
  const { folder } = table;
  const shared = sharedFolders(table).filter((sharedFolder) =>
    sharedFolder.startsWith(`${folder}/`),
  );
  const oldestKept = found
    .filter(({ path }) => path.endsWith('.metadata.json') && used.has(posix.basename(path)))
    .reduce((time, { modified }) => Math.min(time, modified), Infinity);
  return found
    .filter(
      ({ path, modified }) =>
        modified <= since &&
        TABLE_FILE.test(path) &&
        !used.has(posix.basename(path)) &&
        !shared.some((sharedFolder) => `${folder}/${path}`.startsWith(`${sharedFolder}/`)) &&
        (!path.endsWith('.json') || modified < oldestKept),
    )
    .map(({ path, size }) => ({ path, size, location: `${folder}/${path}` }));
}

/**
 * Lists the files of the expiring snapshots in the shared folders. A file there that this table has
 * never listed is left alone.
 */
async function expiringElsewhere(
  storage: Storage,
  table: LoadedTable,
  since: number,
): Promise<string[]> {
  // A copy of a table shares the folders outside its own with the original.
  const folders = sharedFolders(table).filter(
    (folder) => isInOriginalFolder(table) || `${folder}/`.startsWith(`${table.folder}/`),
  );
  if (folders.length === 0) return [];
  const paths = await pathsIn(storage, table, expiringSnapshots(table.metadata, since));
  const locations = paths.map((path) => locationOf(table, path));
  return [...new Set(locations)].filter((location) =>
    folders.some((folder) => location.startsWith(`${folder}/`)),
  );
}

/**
 * Lists the files that a vacuum can delete. Unless it is a dry run, it first expires their
 * snapshots.
 */
export async function unusedFiles(
  catalog: Catalog,
  storage: Storage,
  opened: LoadedTable,
  { since, isDryRun }: VacuumPlan,
): Promise<UnusedFile[]> {
  checkChangeable(catalog.label, opened);
  if (isSetTo(opened.metadata, 'gc.enabled', 'false')) {
    throw invalidTable(
      `${catalog.label} has gc.enabled set to false.`,
      'Other tables may use its files. Leave them.',
    );
  }
  await checkFolderIsNotShared(storage, opened);
  const found = await storage.walk(opened.folder);
  const isOtherTablesFile = belongsToOthers(catalog.label, 'Iceberg', found);
  const elsewhere = await expiringElsewhere(storage, opened, since);
  const table = isDryRun ? opened : await expire(catalog, opened, since);
  const used = await namesInUse(storage, table, since);
  const inFolder = unusedInFolder(table, found, used, since).filter(
    ({ path }) => !isOtherTablesFile(path),
  );
  const files = new Map(inFolder.map((file) => [file.location, file]));
  await mapConcurrently(elsewhere, async (location) => {
    if (used.has(posix.basename(location))) return;
    const stored = await storage.stat(location);
    if (!stored) return;
    const isInFolder = location.startsWith(`${table.folder}/`);
    const path = isInFolder ? location.slice(table.folder.length + 1) : location;
    files.set(location, { location, path, size: stored.size });
  });
  return [...files.values()];
}
