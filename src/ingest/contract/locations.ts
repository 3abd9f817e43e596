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

/**
 * Returns the full location of a part of the contract that has a path. `defaultStorage` applies if
 * the part names no storage.
 */
export type Locate = (placed: Placed, defaultStorage?: string) => string;

/** The options that each type of storage takes. */
const ALLOWED_KEYS = {
  local: [],
  s3: ['bucket', 'prefix', 'endpoint', 'region', 'path_style_access'],
  gcs: ['bucket', 'prefix', 'endpoint', 'region'],
  adls: ['container', 'account', 'prefix', 'endpoint'],
} as const;

const REQUIRED_KEYS = {
  local: [],
  s3: ['bucket'],
  gcs: ['bucket'],
  adls: ['container', 'account'],
} as const;

/** Checks the contract's storages, and returns the settings of those that are not local. */
export function registryOf(storages: Storages | undefined, mistakes: Mistakes): StorageRegistry {
  const registry = new Map<string, StorageSettings>();
  for (const [index, definition] of (storages?.definitions ?? []).entries()) {
    const { name, type, ...options } = definition;
    if (storages?.definitions.findIndex((other) => other.name === name) !== index) {
      mistakes.at(definition, 'name', `Two storages are named "${name}".`, 'Rename one.');
    }
    for (const key of Object.keys(options) as (keyof typeof options)[]) {
      if (!ALLOWED_KEYS[type].some((allowed) => allowed === key)) {
        mistakes.warn(definition, key, `${key} means nothing for ${type}.`, 'Remove it.');
      }
    }
    const missingKey = REQUIRED_KEYS[type].find((key) => options[key] === undefined);
    if (missingKey) {
      mistakes.at(definition, 'type', `The storage "${name}" has no ${missingKey}.`, 'Add it.');
    }
    if (type === 'local' || missingKey) continue;
    const { container, bucket = '', path_style_access: pathStyle, ...rest } = options;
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

/**
 * Returns a `Locate`. A relative path starts at its storage's prefix, or at `folder` if it is
 * local.
 */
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
  return (placed, defaultStorage = storages?.default ?? 'local') => {
    const { path = '', storage = placed.filesystem ?? defaultStorage } = placed;
    if (!names.includes(storage) && storage !== storages?.default) {
      mistakes.at(placed, 'storage', `There is no storage "${storage}".`, suggest(storage, names));
    }
    const isInRegistry = Object.hasOwn(registry, storage) && !path.startsWith('local:');
    const settings = isInRegistry ? registry[storage] : undefined;
    const plainPath = path.replace(/^local:\/\//, '').replaceAll('\\', '/');
    try {
      return locationOf(plainPath, settings, folder);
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

/** Returns the URI by which reports and the state name a location. Floe uses the same URIs. */
export const uriOf = (location: string): string =>
  isRemote(location) ? location.replace(/^abfss:/, 'abfs:') : `local://${location}`;

export const isWithin = (location: string, folder: string): boolean =>
  location === folder || location.startsWith(`${folder}/`);
