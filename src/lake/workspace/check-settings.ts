import { findPeer, TenonError, type BootError } from '../../core/index.js';
import { findDuckDb } from '../engines/duckdb/duckdb-engine.js';
import { parseAddress } from '../engines/spark/address.js';
import { withSampleValues } from '../files/path-template.js';
import {
  isRemote,
  isScheme,
  locate,
  locationIn,
  parseUri,
  type StorageSettings,
} from '../storage/locations.js';
import type { CheckParts } from './checker.js';
import type { EtlSettings } from './settings.js';

const PEERS: Readonly<
  Record<
    StorageSettings['type'] | 'spark' | 'iceberg',
    readonly [purpose: string, ...packages: string[]]
  >
> = {
  s3: ['S3', '@aws-sdk/client-s3', '@aws-sdk/lib-storage'],
  azure: ['Azure storage', '@azure/storage-blob@12.31'],
  gcs: ['Google Cloud Storage', '@google-cloud/storage@7'],
  iceberg: ['Iceberg', 'avsc'],
  spark: ['Spark', '@grpc/grpc-js', 'protobufjs@7', 'apache-arrow'],
};

/** Returns each setting that holds a path, by its key. */
function pathsIn(settings: EtlSettings): Record<string, unknown> {
  const { root, checkpoints, records, tables = {}, files = {} } = settings;
  const paths: Record<string, unknown> = { root, checkpoints, records };
  for (const [name, place] of Object.entries(tables)) {
    paths[`tables.${name}`] = typeof place === 'string' ? place : place.path;
  }
  for (const [name, path] of Object.entries(files)) paths[`files.${name}`] = withSampleValues(path);
  return paths;
}

function usesIceberg({ format, tables = {}, catalogs = {} }: EtlSettings): boolean {
  return (
    format === 'iceberg' ||
    Object.values(tables).some(
      (place) => typeof place === 'object' && place.format === 'iceberg',
    ) ||
    Object.keys(catalogs).length > 0
  );
}

async function reportMissingPackages(
  needed: ReadonlySet<keyof typeof PEERS>,
  problems: CheckParts['problems'],
): Promise<void> {
  const searches = [...needed].flatMap((key) => {
    const [purpose, ...packages] = PEERS[key];
    return packages.map((name) => findPeer(name, purpose));
  });
  for (const result of await Promise.allSettled([findDuckDb(), ...searches])) {
    if (result.status === 'rejected') {
      for (const problem of (result.reason as BootError).problems) problems.report(problem);
    }
  }
}

/** Reports settings that do not go together, and the packages that they need and the app lacks. It connects to nothing. */
export async function checkEtlSettings({ settings, problems }: CheckParts): Promise<void> {
  const { engine, url, storages = {}, catalogs = {} } = settings;
  const refuse = (key: string, predicate: string, fix: string): void =>
    problems.report({
      code: 'TENON_INVALID_SETTING',
      message: `etl.${key} ${predicate}`,
      fix,
      member: `etl.${key}`,
    });
  const needed = new Set<keyof typeof PEERS>(engine === 'spark' ? ['spark'] : []);
  if (usesIceberg(settings)) needed.add('iceberg');
  const checkUri = (key: string, locationOf: () => string): void => {
    try {
      needed.add(parseUri(locationOf()).bucket.type);
    } catch (error) {
      if (!(error instanceof TenonError)) throw error;
      refuse(key, `cannot be used. ${error.problem.message}`, error.fix);
    }
  };
  if (engine === 'spark' && !parseAddress(url)) {
    refuse('url', 'is not the URL of a Spark Connect server.', 'Write it as in sc://host:15002.');
  }
  if (engine !== 'spark' && url !== undefined) {
    refuse('url', 'is only for Spark.', "Set engine: 'spark', or remove it.");
  }
  for (const [name, storage] of Object.entries(storages)) {
    const lacking = ['type', 'bucket', ...(storage.type === 'azure' ? ['account'] : [])].find(
      (key) => !storage[key as keyof StorageSettings],
    );
    if (lacking) refuse(`storages.${name}`, `has no "${lacking}".`, 'Add it.');
    else checkUri(`storages.${name}`, () => locationIn(storage, ''));
    if (!isRemote(`${name}://`) || isScheme(name)) {
      refuse(
        `storages.${name}`,
        'has a name that no path can begin with.',
        'Use a word that is not the scheme of a URI.',
      );
    }
  }
  for (const [name, catalog] of Object.entries(catalogs)) {
    if (!catalog.url) refuse(`catalogs.${name}`, 'has no "url".', 'Add it.');
  }
  for (const [key, path] of Object.entries(pathsIn(settings))) {
    if (typeof path === 'string' && isRemote(path) && !path.startsWith('file:')) {
      checkUri(key, () => locate(path, storages));
    }
  }
  await reportMissingPackages(needed, problems);
}
