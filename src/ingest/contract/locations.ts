import { resolve } from 'node:path';
import { suggest, TenonError } from '../../core/index.js';
import {
  bucketUri,
  isRemote,
  locate,
  locationIn,
  parseUri,
  type StorageRegistry,
  type StorageSettings,
} from '../../lake/index.js';
import type { Mistakes } from './mistakes.js';
import type { Storages } from './root-shape.js';

interface Placed {
  readonly path?: string;
  readonly storage?: string;
  readonly filesystem?: string;
}

/** The full location of a part of the contract that has a path. `usual` is its storage if it names none. */
export type Locate = (placed: Placed, usual?: string) => string;

const KEYS = {
  local: [],
  s3: ['bucket', 'prefix', 'endpoint', 'region', 'path_style_access'],
  gcs: ['bucket', 'prefix', 'endpoint', 'region'],
  adls: ['container', 'account', 'prefix', 'endpoint'],
} as const;

/** Those of the contract's storages that are not local. */
export function registryOf(storages: Storages | undefined, mistakes: Mistakes): StorageRegistry {
  const registry = new Map<string, StorageSettings>();
  for (const [index, definition] of (storages?.definitions ?? []).entries()) {
    const { name, type, ...given } = definition;
    if (storages?.definitions.findIndex((other) => other.name === name) !== index) {
      mistakes.at(definition, 'name', `Two storages are named "${name}".`, 'Rename one.');
    }
    for (const key of Object.keys(given) as (keyof typeof given)[]) {
      if (!KEYS[type].some((own) => own === key)) {
        mistakes.warn(definition, key, `${key} means nothing for ${type}.`, 'Remove it.');
      }
    }
    const lacking = KEYS[type]
      .slice(0, type === 'adls' ? 2 : 1)
      .find((key) => given[key] === undefined);
    if (lacking) {
      mistakes.at(definition, 'type', `The storage "${name}" has no ${lacking}.`, 'Add it.');
    }
    if (type === 'local' || lacking) continue;
    const { container, bucket = '', path_style_access: pathStyle, ...rest } = given;
    registry.set(
      name,
      type === 'adls'
        ? { ...rest, type: 'azure', bucket: String(container) }
        : { ...rest, type, bucket, pathStyle },
    );
  }
  return Object.fromEntries(registry);
}

function locationOf(path: string, storage: StorageSettings | undefined, folder: string): string {
  if (!isRemote(path)) {
    return storage ? locate(locationIn(storage, path)) : locate(resolve(folder, path));
  }
  const location = locate(path);
  if (
    !storage ||
    (isRemote(location) && bucketUri(parseUri(location).bucket) === bucketUri(storage))
  ) {
    return location;
  }
  throw new TenonError(
    'TENON_INVALID_CONTRACT',
    `The path is not in its storage, ${bucketUri(storage)}.`,
    'Name the storage that has it.',
  );
}

/** A relative path starts at its storage's prefix, and a local one at `folder`. */
export function locator(
  storages: Storages | undefined,
  registry: StorageRegistry,
  folder: string,
  mistakes: Mistakes,
): Locate {
  const names = ['local', ...(storages?.definitions ?? []).map(({ name }) => name)];
  if (storages && !names.includes(storages.default)) {
    mistakes.at(
      storages,
      'default',
      `There is no storage "${storages.default}".`,
      suggest(storages.default, names),
    );
  }
  return (placed, usual = storages?.default ?? 'local') => {
    const { path = '', storage = placed.filesystem ?? usual } = placed;
    if (!names.includes(storage) && storage !== storages?.default) {
      mistakes.at(placed, 'storage', `There is no storage "${storage}".`, suggest(storage, names));
    }
    const own =
      Object.hasOwn(registry, storage) && !path.startsWith('local:')
        ? registry[storage]
        : undefined;
    try {
      return locationOf(path.replace(/^local:\/\//, '').replaceAll('\\', '/'), own, folder);
    } catch (error) {
      if (!(error instanceof TenonError)) throw error;
      mistakes.at(
        placed,
        'path',
        error.problem.message,
        error.fix.replace(/, or in an app .*/, '.'),
      );
      return path;
    }
  };
}

/** As reports and state name a location, which is as Floe does. */
export const uriOf = (location: string): string =>
  isRemote(location) ? location.replace(/^abfss:/, 'abfs:') : `local://${location}`;

export const isWithin = (location: string, folder: string): boolean =>
  location === folder || location.startsWith(`${folder}/`);
