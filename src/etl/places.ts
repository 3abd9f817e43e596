import { suggest } from '../core/index.js';
import type { FilePath } from './declare/sources.js';
import { invalidPipeline } from './errors.js';
import type { EtlSettings } from './settings.js';
import { localStorage } from './storage/local-storage.js';

const DEFAULT_ROOT = 'lake';
const NAME = /^[\p{L}\p{N}][\p{L}\p{N}_-]*(\.[\p{L}\p{N}][\p{L}\p{N}_-]*)*$/u;

const own = (places: Readonly<Record<string, string>> = {}, name: string): string | undefined =>
  Object.hasOwn(places, name) ? places[name] : undefined;

export const inRoot = ({ root = DEFAULT_ROOT }: EtlSettings, path: string): string =>
  localStorage.locate(`${root}/${path}`);

/** A name with a slash is a path. */
export function tableLocation(name: string, settings: EtlSettings): string {
  const path = own(settings.tables, name) ?? (/[/\\]/.test(name) ? name : undefined);
  if (path !== undefined) return localStorage.locate(path);
  if (typeof name === 'string' && NAME.test(name))
    return inRoot(settings, name.replaceAll('.', '/'));
  throw invalidPipeline(
    `${JSON.stringify(name)} is not the name of a table.`,
    'Write words with dots between them, as in raw.orders, or a path with a slash.',
  );
}

/** The template that a path or an alias stands for. */
export function filePath(path: FilePath, { files = {} }: EtlSettings): string {
  if (typeof path === 'string') return path;
  const known = own(files, path.alias);
  if (known !== undefined) return known;
  throw invalidPipeline(
    `There is no file with the alias "${path.alias}".`,
    Object.keys(files).length > 0
      ? suggest(path.alias, Object.keys(files))
      : 'Add it to etl.files.',
  );
}
