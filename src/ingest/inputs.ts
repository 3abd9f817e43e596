import { posix } from 'node:path';
import { filesMatching, invalidData, type Storage } from '../lake/index.js';
import type { Entity } from './contract/entity.js';
import { isWithin } from './contract/locations.js';
import { SOURCE_FORMATS } from './read/open-cells.js';

const MAX_FILES = 100_000;

/** A file to ingest, as it was when it was found. */
export interface Input {
  readonly location: string;
  readonly size: number;
  readonly modified: number;
}

export interface Search {
  readonly mode: 'file' | 'directory' | 'glob';
  readonly folder: string;
  readonly pattern: string;
}

export async function isUnchanged(
  storage: Storage,
  { location, size, modified }: Input,
): Promise<boolean> {
  const now = await storage.stat(location);
  return now?.size === size && now.modified === modified;
}

/** How the source's path is meant. Only what the contract itself has written can be a pattern. */
export async function searchOf(storage: Storage, { source, declared }: Entity): Promise<Search> {
  const { location, format } = source;
  const { path, options: { glob, recursive } = {} } = declared.source;
  if (await storage.stat(location)) {
    return {
      mode: 'file',
      folder: location.slice(0, location.lastIndexOf('/')),
      pattern: posix.basename(location),
    };
  }
  const steps = path.split(/[/\\]/).filter(Boolean);
  const first = steps.findIndex((step) => /[*?[]/.test(step));
  if (first >= 0 && (await storage.list(location)).length === 0) {
    const pattern = steps.slice(first).join('/');
    return { mode: 'glob', folder: location.slice(0, -pattern.length - 1), pattern };
  }
  const anyCase = (word: string): string =>
    word.replace(/./g, (letter) => `[${letter}${letter.toUpperCase()}]`);
  const usual = `*.@(${SOURCE_FORMATS[format].extensions.map(anyCase).join('|')})?(.gz|.GZ)`;
  return {
    mode: 'directory',
    folder: location,
    pattern: `${recursive ? '**/' : ''}${glob ?? usual}`,
  };
}

/** In the order of their paths. Hidden files, Excel's locks and the entity's own outputs are not inputs. */
export async function findInputs(
  storage: Storage,
  entity: Entity,
  { mode, folder, pattern }: Search,
): Promise<Input[]> {
  const { sink, source, statePath } = entity;
  const only = mode === 'file' && (await storage.stat(source.location));
  if (only) return [{ location: source.location, ...only }];

  const own = [sink.accepted, sink.rejected, sink.archive, statePath].filter(
    (place): place is string => place !== undefined && !isWithin(folder, place),
  );
  const inputs = (await filesMatching(storage, folder, pattern))
    .map(({ path, size, modified }) => ({ location: `${folder}/${path}`, size, modified }))
    .filter(({ location }) => !own.some((place) => isWithin(location, place)));
  // An inbox whose files are moved away is often empty.
  const isEmptyInbox = sink.archive !== undefined && (await storage.list(sink.archive)).length > 0;
  if (inputs.length > MAX_FILES || (inputs.length === 0 && !isEmptyInbox)) {
    const wanted =
      mode === 'glob'
        ? pattern
        : (entity.declared.source.options?.glob ??
          `*.${String(SOURCE_FORMATS[source.format].extensions[0])}`);
    throw invalidData(
      `${entity.id} has ${inputs.length > 0 ? `more than ${MAX_FILES} files` : 'no file'} to read: ${wanted} in ${folder}.`,
      "Check source.path, which starts at the contract's folder, and the options glob and recursive.",
    );
  }
  return inputs;
}
