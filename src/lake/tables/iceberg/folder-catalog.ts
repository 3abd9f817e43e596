// A table with no catalog, laid out as Hadoop's: the commit is the creation of
// metadata/v<n>.metadata.json.
import { randomUUID } from 'node:crypto';
import { invalidTable } from '../../errors.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import { parentOf, type Storage } from '../../storage/storage.js';
import { unknownOutcome } from '../unknown-outcome.js';
import { pathOf, storedPath, versionIn, type Catalog, type LoadedTable } from './catalog.js';
import { exactJson } from './exact-json.js';
import { readMetadata, unloggedMetadataTest } from './metadata-files.js';
import { blankMetadata, type Metadata } from './metadata.js';
import { isSetTo } from './properties.js';
import { applyUpdates } from './updates.js';

const MAX_SUSPECTS = 10;
const CHOOSE_METADATA =
  'Name the table through its catalog, or give the path of its metadata file.';

/**
 * Checks for the names that Hadoop's catalog gives. Any other name comes from a catalog that keeps
 * track of the current file itself.
 */
const isHadoopName = (name: string): boolean => /(^|\/)v\d+\.metadata\.json$/.test(name);

const isMetadataFile = (location: string): boolean => versionIn(location) !== undefined;

export const hasMetadata = async (storage: Storage, location: string): Promise<boolean> =>
  isMetadataFile(location) || (await storage.list(`${location}/metadata`)).some(isMetadataFile);

/**
 * A catalog may leave a dropped table's files where it then makes a new table of that name, whose
 * versions count from 0 again. So the highest version is the table's only if no other table has
 * written here since.
 */
async function checkSameTable(storage: Storage, table: LoadedTable, file: string): Promise<void> {
  const { folder, metadata } = table;
  const isUnlogged = unloggedMetadataTest(metadata);
  const strays = (await storage.walk(`${folder}/metadata`, 1)).filter(
    ({ path }) => isUnlogged(path) && isMetadataFile(path) && path !== file,
  );
  const newestFirst = strays.toSorted((a, b) => b.modified - a.modified);
  // A copy changes the times of files, so the lowest versions are looked at too.
  const lowestFirst = strays.toSorted(
    (a, b) => Number(versionIn(a.path)) - Number(versionIn(b.path)),
  );
  const suspects = new Set([
    ...newestFirst.slice(0, MAX_SUSPECTS),
    ...lowestFirst.slice(0, MAX_SUSPECTS),
  ]);
  await mapConcurrently([...suspects], async ({ path }) => {
    const stray = await readMetadata(storage, `${folder}/metadata/${path}`).catch(() => undefined);
    if (!stray || stray['table-uuid'] === metadata['table-uuid']) return;
    if (stray['last-updated-ms'] <= metadata['last-updated-ms']) return;
    throw invalidTable(
      `${folder} has the metadata of several tables, with the UUIDs ${metadata['table-uuid']} and ${stray['table-uuid']}. One may have been dropped or renamed, and only the catalog knows which.`,
      CHOOSE_METADATA,
    );
  });
}

function ambiguousVersion(folder: string, version: number, rivals: readonly Metadata[]): Error {
  const uuids = [...new Set(rivals.map((metadata) => metadata['table-uuid']))];
  const owners =
    uuids.length > 1 ? `, of several tables with the UUIDs ${uuids.join(' and ')}` : '';
  return invalidTable(
    `${folder} has two metadata files of version ${version}${owners}. Only its catalog knows which counts.`,
    CHOOSE_METADATA,
  );
}

/**
 * Returns the catalog of a table that has only its folder. `location` is that folder, or one of its
 * metadata files to read the table as that file has it.
 */
export function folderCatalog(location: string, storage: Storage, hasNoCatalog = false): Catalog {
  const isPinned = isMetadataFile(location);
  const folder = isPinned ? parentOf(parentOf(location)) : location;

  async function loadFile(file: string): Promise<LoadedTable> {
    const metadata = await readMetadata(storage, file);
    const table = { metadata, version: versionIn(file) ?? 0, file, folder };
    return { ...table, file: pathOf(table, file) };
  }

  async function loadLatest(): Promise<LoadedTable | undefined> {
    const names = (await storage.list(`${folder}/metadata`)).filter(isMetadataFile);
    const latest = names.reduce((highest, name) => Math.max(highest, versionIn(name) ?? 0), 0);
    const [name, rival] = names.filter((candidate) => versionIn(candidate) === latest);
    if (name === undefined) return undefined;
    const table = await loadFile(`${folder}/metadata/${name}`);
    if (rival !== undefined) {
      const rivalMetadata = await readMetadata(storage, `${folder}/metadata/${rival}`);
      throw ambiguousVersion(folder, latest, [table.metadata, rivalMetadata]);
    }
    if (!names.every(isHadoopName)) await checkSameTable(storage, table, name);
    // A writer that compresses its metadata gives the file another name, so that it and Tenon could
    // both commit one version.
    const isCompressed = isSetTo(table.metadata, 'write.metadata.compression-codec', 'gzip');
    if (isCompressed && !hasNoCatalog) {
      return { ...table, readOnlyReason: 'has write.metadata.compression-codec set to gzip' };
    }
    if (hasNoCatalog || isHadoopName(name)) return table;
    return { ...table, readOnlyReason: 'belongs to a catalog, or packs its metadata' };
  }

  return {
    label: location,

    async load() {
      if (!isPinned) return loadLatest();
      return { ...(await loadFile(location)), readOnlyReason: 'is named by one metadata file' };
    },

    prepare: () =>
      Promise.resolve({
        metadata: blankMetadata(storedPath(folder), randomUUID()),
        version: -1,
        file: undefined,
        folder,
      }),

    async commit(base, updates) {
      const version = Math.max(base.version, 0) + 1;
      const json = exactJson(applyUpdates(base.metadata, base.file, updates));
      const file = `${folder}/metadata/v${version}.metadata.json`;
      const isCreated = await storage.create(file, json).catch((error: unknown) => {
        throw unknownOutcome(location, error);
      });
      if (!isCreated) return undefined;
      // Readers that use the hint look for later versions from there, so it may lag.
      await storage
        .write(`${folder}/metadata/version-hint.text`, String(version))
        .catch(() => undefined);
      return version;
    },
  };
}
