import { posix } from 'node:path';
import { invalidTable } from '../../errors.js';
import { fewAtOnce } from '../../storage/few-at-once.js';
import type { Storage, StoredFile } from '../../storage/storage.js';
import { belongsToOthers } from '../neighbours.js';
import type { UnusedFile, VacuumPlan } from '../table-format.js';
import { isAtHome, locationOf, reachableFolder, type Catalog, type Loaded } from './catalog.js';
import { expire, snapshotsInUse } from './expiry.js';
import { readMetadata } from './folder-catalog.js';
import { listedIn, readManifests } from './manifests.js';
import type { IcebergSnapshot } from './metadata.js';
import { dataPath, isSetTo, metadataPath } from './properties.js';
import { checkChangeable } from './table-state.js';

/** Only what an Iceberg writer makes, and what a killed one of ours leaves. */
const TABLE_FILE =
  /^(data\/.*\.(parquet|orc|avro)|data\/_tenon_staging_.*|metadata\/[^/]*\.(avro|metadata\.json))$/;

/** Their manifest lists, manifests, data files and delete files, as the metadata names them. */
async function pathsIn(
  storage: Storage,
  table: Loaded,
  snapshots: readonly IcebergSnapshot[],
): Promise<string[]> {
  const lists = await fewAtOnce(snapshots, (snapshot) => listedIn(storage, table, snapshot));
  const manifests = new Map(lists.flat().map((manifest) => [manifest.manifest_path, manifest]));
  const files = (await readManifests(storage, table, [...manifests.values()])).flatMap(
    ({ entries }) => entries.map((entry) => entry.data_file.file_path),
  );
  return [...snapshots.map((snapshot) => snapshot['manifest-list']), ...manifests.keys(), ...files];
}

/** By name alone, so that a file stays however its path was spelt. */
async function namesInUse(storage: Storage, table: Loaded, since: number): Promise<Set<string>> {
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

/** A table that is renamed keeps its folder, where a new one of its old name may then be. */
async function refuseShared(storage: Storage, { folder, metadata }: Loaded): Promise<void> {
  const known = new Set(
    metadata['metadata-log'].map((entry) => posix.basename(entry['metadata-file'])),
  );
  const strays = (await storage.list(`${folder}/metadata`)).filter(
    (name) => /^[^.].*\.metadata\.json(\.gz)?$/.test(name) && !known.has(name),
  );
  await fewAtOnce(strays, async (name) => {
    const location = `${folder}/metadata/${name}`;
    if ((await readMetadata(storage, location))['table-uuid'] !== metadata['table-uuid']) {
      throw invalidTable(
        `${location} belongs to another table, whose files a vacuum would delete.`,
        'Move one of the tables. If the other has been dropped, delete its metadata files.',
      );
    }
  });
}

/** The folders that `write.data.path` and `write.metadata.path` name, which other tables may write too. */
function sharedFolders(table: Loaded): string[] {
  const usual = [`${table.folder}/data`, `${table.folder}/metadata`];
  return [dataPath(table.metadata), metadataPath(table.metadata)]
    .flatMap((path) => reachableFolder(table, path) ?? [])
    .filter((folder) => !usual.includes(folder));
}

/** Old files in the table's own `data` and `metadata` folders that nothing uses. */
function unusedInFolder(
  table: Loaded,
  found: readonly StoredFile[],
  used: ReadonlySet<string>,
  since: number,
): UnusedFile[] {
  const { folder } = table;
  const shared = sharedFolders(table).filter((each) => each.startsWith(`${folder}/`));
  const oldestKept = found
    .filter(({ path }) => path.endsWith('.metadata.json') && used.has(posix.basename(path)))
    .reduce((time, each) => Math.min(time, each.modified), Infinity);
  return found
    .filter(
      ({ path, modified }) =>
        modified <= since &&
        TABLE_FILE.test(path) &&
        !used.has(posix.basename(path)) &&
        !shared.some((each) => `${folder}/${path}`.startsWith(`${each}/`)) &&
        (!path.endsWith('.json') || modified < oldestKept),
    )
    .map(({ path, size }) => ({ path, size, location: `${folder}/${path}` }));
}

/** The files of the expiring snapshots in the shared folders. A file there that this table has never listed is left alone. */
async function expiringElsewhere(
  storage: Storage,
  table: Loaded,
  since: number,
): Promise<string[]> {
  // A copy of a table shares the folders outside its own with the original.
  const folders = sharedFolders(table).filter(
    (folder) => isAtHome(table) || `${folder}/`.startsWith(`${table.folder}/`),
  );
  if (folders.length === 0) return [];
  const kept = new Set(snapshotsInUse(table.metadata, since));
  const expiring = table.metadata.snapshots.filter((snapshot) => !kept.has(snapshot));
  const locations = (await pathsIn(storage, table, expiring)).map((path) =>
    locationOf(table, path),
  );
  return [...new Set(locations)].filter((location) =>
    folders.some((folder) => location.startsWith(`${folder}/`)),
  );
}

/** Unless it is a dry run, it first expires the snapshots whose files it lists. */
export async function unusedFiles(
  catalog: Catalog,
  storage: Storage,
  opened: Loaded,
  { since, isDryRun }: VacuumPlan,
): Promise<UnusedFile[]> {
  checkChangeable(catalog.label, opened);
  if (isSetTo(opened.metadata, 'gc.enabled', 'false')) {
    throw invalidTable(
      `${catalog.label} has gc.enabled set to false.`,
      'Other tables may use its files. Leave them.',
    );
  }
  await refuseShared(storage, opened);
  const found = await storage.walk(opened.folder);
  const isOfOthers = belongsToOthers(catalog.label, 'Iceberg', found);
  const elsewhere = await expiringElsewhere(storage, opened, since);
  const table = isDryRun ? opened : await expire(catalog, opened, since);
  const used = await namesInUse(storage, table, since);
  const inFolder = unusedInFolder(table, found, used, since).filter(
    ({ path }) => !isOfOthers(path),
  );
  const files = new Map(inFolder.map((file) => [file.location, file]));
  await fewAtOnce(elsewhere, async (location) => {
    const stored = !used.has(posix.basename(location)) && (await storage.stat(location));
    const isInFolder = location.startsWith(`${table.folder}/`);
    const path = isInFolder ? location.slice(table.folder.length + 1) : location;
    if (stored) files.set(location, { location, path, size: stored.size });
  });
  return [...files.values()];
}
