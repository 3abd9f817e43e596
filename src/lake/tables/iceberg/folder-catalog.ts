// A table with no catalog, laid out as Hadoop's: the commit is the creation of metadata/v<n>.metadata.json.
import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { invalidTable } from '../../errors.js';
import { fewAtOnce } from '../../storage/few-at-once.js';
import { parentOf, type Storage } from '../../storage/storage.js';
import { unknownOutcome } from '../unknown-outcome.js';
import { pathOf, storedPath, versionIn, type Catalog, type Loaded } from './catalog.js';
import { exactJson } from './exact-json.js';
import { blankMetadata, parseMetadata } from './metadata.js';
import { isSetTo } from './properties.js';
import { applyUpdates } from './updates.js';

const MAX_SUSPECTS = 10;
const CHOOSE_METADATA =
  'Name the table through its catalog, or give the path of its metadata file.';

/** Hadoop's catalog names them so. Any other names are those of a catalog that keeps the current one itself. */
const isPlainlyNumbered = (name: string): boolean => /(^|\/)v\d+\.metadata\.json$/.test(name);

const isMetadataFile = (location: string): boolean => versionIn(location) !== undefined;

export const hasMetadata = async (storage: Storage, location: string): Promise<boolean> =>
  isMetadataFile(location) || (await storage.list(`${location}/metadata`)).some(isMetadataFile);

export async function readMetadata(
  storage: Storage,
  location: string,
): Promise<Loaded['metadata']> {
  const bytes = await storage.read(location);
  if (bytes) return parseMetadata(bytes, location);
  throw invalidTable(`${location} is missing.`, 'Read a later version, or restore the file.');
}

/**
 * A catalog may leave a dropped table's files where it then makes a new table of that name, whose versions count
 * from 0 again. So the highest version is the table's only if no other table has written here since.
 */
async function checkSameTable(storage: Storage, table: Loaded, file: string): Promise<void> {
  const { folder, metadata } = table;
  const known = [file, ...metadata['metadata-log'].map((entry) => entry['metadata-file'])];
  const knownNames = new Set(known.map((path) => posix.basename(path)));
  const strays = (await storage.walk(`${folder}/metadata`, 1)).filter(
    ({ path }) => isMetadataFile(path) && !knownNames.has(path),
  );
  // A copy changes the times of files, so the lowest versions are looked at too.
  const suspects = new Set([
    ...strays.toSorted((one, other) => other.modified - one.modified).slice(0, MAX_SUSPECTS),
    ...strays
      .toSorted((one, other) => Number(versionIn(one.path)) - Number(versionIn(other.path)))
      .slice(0, MAX_SUSPECTS),
  ]);
  await fewAtOnce([...suspects], async ({ path }) => {
    const other = await readMetadata(storage, `${folder}/metadata/${path}`).catch(() => undefined);
    if (!other || other['table-uuid'] === metadata['table-uuid']) return;
    if (other['last-updated-ms'] <= metadata['last-updated-ms']) return;
    throw invalidTable(
      `${folder} has the metadata of several tables, with the UUIDs ${metadata['table-uuid']} and ${other['table-uuid']}. One may have been dropped or renamed, and only the catalog knows which.`,
      CHOOSE_METADATA,
    );
  });
}

/** `location` is the table's folder, or one of its metadata files to read it as that has it. */
export function folderCatalog(location: string, storage: Storage, hasNoCatalog = false): Catalog {
  const isPinned = isMetadataFile(location);
  const folder = isPinned ? parentOf(parentOf(location)) : location;

  async function loadFile(file: string): Promise<Loaded> {
    const metadata = await readMetadata(storage, file);
    const table = { metadata, version: versionIn(file) ?? 0, file, folder };
    return { ...table, file: pathOf(table, file) };
  }

  async function loadLatest(): Promise<Loaded | undefined> {
    const names = (await storage.list(`${folder}/metadata`)).filter(isMetadataFile);
    const most = names.reduce((top, name) => Math.max(top, versionIn(name) ?? 0), 0);
    const [name, rival] = names.filter((each) => versionIn(each) === most);
    if (name === undefined) return undefined;
    const table = await loadFile(`${folder}/metadata/${name}`);
    if (rival !== undefined) {
      const other = await readMetadata(storage, `${folder}/metadata/${rival}`);
      const uuids = [...new Set([table.metadata, other].map((each) => each['table-uuid']))];
      const owners =
        uuids.length > 1 ? `, of several tables with the UUIDs ${uuids.join(' and ')}` : '';
      throw invalidTable(
        `${folder} has two metadata files of version ${most}${owners}. Only its catalog knows which counts.`,
        CHOOSE_METADATA,
      );
    }
    if (!names.every(isPlainlyNumbered)) await checkSameTable(storage, table, name);
    // A writer that packs its metadata gives it another name, so both could commit one version.
    const isPacked = isSetTo(table.metadata, 'write.metadata.compression-codec', 'gzip');
    if (isPacked && !hasNoCatalog) {
      return { ...table, refusal: 'has write.metadata.compression-codec set to gzip' };
    }
    if (hasNoCatalog || isPlainlyNumbered(name)) return table;
    return { ...table, refusal: 'belongs to a catalog, or packs its metadata' };
  }

  return {
    label: location,

    async load() {
      if (!isPinned) return loadLatest();
      return { ...(await loadFile(location)), refusal: 'is named by one metadata file' };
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
      const isMade = await storage.create(file, json).catch((error: unknown) => {
        throw unknownOutcome(location, error);
      });
      if (!isMade) return undefined;
      // Readers that go by the hint look further from there, so it may lag.
      await storage
        .write(`${folder}/metadata/version-hint.text`, String(version))
        .catch(() => undefined);
      return version;
    },
  };
}
