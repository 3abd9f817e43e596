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

/** Where an entity's files are looked for. */
export interface Search {
  readonly mode: 'file' | 'directory' | 'glob';
  readonly folder: string;
  readonly pattern: string;
}

/** Whether the file still has the size and modification time with which it was found. */
export async function isUnchanged(
  storage: Storage,
  { location, size, modified }: Input,
): Promise<boolean> {
  const current = await storage.stat(location);
  return current?.size === size && current.modified === modified;
}

/**
 * Decides whether the source's path is a file, a pattern or a folder. Only the part of the path
 * that the contract itself has written can be a pattern.
 */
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
  const firstWildcard = steps.findIndex((step) => /[*?[]/.test(step));
  if (firstWildcard >= 0 && (await storage.list(location)).length === 0) {
    const pattern = steps.slice(firstWildcard).join('/');
    return { mode: 'glob', folder: location.slice(0, -pattern.length - 1), pattern };
  }
  const anyCase = (word: string): string =>
    word.replace(/./g, (letter) => `[${letter}${letter.toUpperCase()}]`);
  const extensions = SOURCE_FORMATS[format].extensions.map(anyCase).join('|');
  const defaultGlob = `*.@(${extensions})?(.gz|.GZ)`;
  return {
    mode: 'directory',
    folder: location,
    pattern: `${recursive ? '**/' : ''}${glob ?? defaultGlob}`,
  };
}

/**
 * Lists the entity's files in the order of their paths. Hidden files, Excel's lock files and the
 * entity's outputs are left out.
 */
export async function findInputs(
  storage: Storage,
  entity: Entity,
  { mode, folder, pattern }: Search,
): Promise<Input[]> {
  const { sink, source, statePath } = entity;
  const singleFile = mode === 'file' && (await storage.stat(source.location));
  if (singleFile) return [{ location: source.location, ...singleFile }];

  const outputs = [sink.accepted, sink.rejected, sink.archive, statePath].filter(
    (place): place is string => place !== undefined && !isWithin(folder, place),
  );
  const inputs = (await filesMatching(storage, folder, pattern))
    .map(({ path, size, modified }) => ({ location: `${folder}/${path}`, size, modified }))
    .filter(({ location }) => !outputs.some((place) => isWithin(location, place)));
  // An inbox whose files are moved away is often empty.
  const isEmptyInbox = sink.archive !== undefined && (await storage.list(sink.archive)).length > 0;
  if (inputs.length > MAX_FILES || (inputs.length === 0 && !isEmptyInbox)) {
    const [extension] = SOURCE_FORMATS[source.format].extensions;
    const folderGlob = entity.declared.source.options?.glob ?? `*.${String(extension)}`;
    const wanted = mode === 'glob' ? pattern : folderGlob;
    const found = inputs.length > 0 ? `more than ${MAX_FILES} files` : 'no file';
    throw invalidData(
      `${entity.id} has ${found} to read: ${wanted} in ${folder}.`,
      "Check source.path, which starts at the contract's folder, and the options glob and recursive.",
    );
  }
  return inputs;
}
