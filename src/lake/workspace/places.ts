import { suggest } from '../../core/index.js';
import { invalidPipeline } from '../errors.js';
import { locate } from '../storage/locations.js';
import type { CatalogTableName } from '../tables/iceberg/rest-catalog.js';
import type { EtlSettings } from './settings.js';
import type { FilePath } from './sources.js';

const DEFAULT_ROOT = 'lake';
const TABLE_NAME = /^[\p{L}\p{N}][\p{L}\p{N}_-]*(\.[\p{L}\p{N}][\p{L}\p{N}_-]*)*$/u;

const entryOf = <T>(places: Readonly<Record<string, T>> = {}, name: string): T | undefined =>
  Object.hasOwn(places, name) ? places[name] : undefined;

export const inRoot = ({ root = DEFAULT_ROOT, storages }: EtlSettings, path: string): string =>
  locate(`${root}/${path}`, storages);

/** Where a table is. */
export interface TablePlace {
  /** The table's folder, or its full name if it is in a catalog. */
  readonly location: string;
  /** The format, if the settings give one for this very table. */
  readonly format?: EtlSettings['format'];
  /** The table is known to be in no catalog, whatever its metadata files are named. */
  readonly hasNoCatalog?: boolean;
  readonly catalog?: CatalogTableName;
}

/**
 * Finds where a table is. A name with a slash is a path, and one that begins with a catalog's name
 * is in that catalog.
 */
export function tablePlace(name: string, settings: EtlSettings): TablePlace {
  const entry = entryOf(settings.tables, name);
  const { path = /[/\\]/.test(name) ? name : undefined, format } =
    typeof entry === 'string' ? { path: entry } : (entry ?? {});
  if (path !== undefined) return { location: locate(path, settings.storages), format };
  if (typeof name !== 'string' || !TABLE_NAME.test(name)) {
    throw invalidPipeline(
      `${JSON.stringify(name)} is not the name of a table.`,
      'Write words with dots between them, as in raw.orders, or a path with a slash.',
    );
  }
  const [first = '', ...rest] = name.split('.');
  if (!entryOf(settings.catalogs, first)) {
    return { location: inRoot(settings, name.replaceAll('.', '/')), format };
  }
  if (rest.length < 2) {
    throw invalidPipeline(
      `${name} is in the catalog "${first}", and has no namespace.`,
      `Write ${first}.namespace.table.`,
    );
  }
  return {
    location: name,
    catalog: { name: first, namespace: rest.slice(0, -1), table: rest.at(-1) ?? '' },
  };
}

/** Returns the template that a path or an alias stands for. */
export function filePath(path: FilePath, { files = {} }: EtlSettings): string {
  if (typeof path === 'string') return path;
  const known = entryOf(files, path.alias);
  if (known !== undefined) return known;
  throw invalidPipeline(
    `There is no file with the alias "${path.alias}".`,
    Object.keys(files).length > 0
      ? suggest(path.alias, Object.keys(files))
      : 'Add it to etl.files.',
  );
}
