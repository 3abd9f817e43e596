import { tmpdir } from 'node:os';
import type { Warnings } from '../../core/index.js';
import { azureBucket } from './azure-bucket.js';
import type { Bucket } from './bucket.js';
import { withDeadlines } from './deadlines.js';
import { gcsBucket } from './gcs-bucket.js';
import { localStorage } from './local-storage.js';
import { bucketUri, isRemote, parseUri, type StorageRegistry } from './locations.js';
import { copyThroughDisk, ObjectStorage } from './object-storage.js';
import { s3Bucket } from './s3-bucket.js';
import type { Storage } from './storage.js';

const BUCKETS = { s3: s3Bucket, azure: azureBucket, gcs: gcsBucket };

/**
 * Returns a storage that serves every location. A bucket has the settings of the first storage in
 * the registry that names it.
 */
export function allStorages(
  registry: StorageRegistry = {},
  scratch = tmpdir(),
  logger?: Warnings,
): Storage & { close(): Promise<void> } {
  const stores = new Map<string, Storage>();
  const opened: Promise<Bucket>[] = [];
  const storageOf = (location: string): Storage => {
    if (!isRemote(location)) return localStorage;
    const { bucket } = parseUri(location);
    const root = bucketUri(bucket);
    const settings = Object.values(registry).find((entry) => bucketUri(entry) === root) ?? bucket;
    let opening: Promise<Bucket> | undefined;
    const open = (): Promise<Bucket> => {
      if (!opening) {
        opening = BUCKETS[settings.type](settings).then(withDeadlines);
        opened.push(opening);
      }
      return opening;
    };
    const store = stores.get(root) ?? new ObjectStorage(root, open, scratch, logger);
    stores.set(root, store);
    return store;
  };
  return {
    read: (location, range) => storageOf(location).read(location, range),
    write: (location, content) => storageOf(location).write(location, content),
    create: (location, content) => storageOf(location).create(location, content),
    list: (folder) => storageOf(folder).list(folder),
    walk: (folder, depth) => storageOf(folder).walk(folder, depth),
    stat: (location) => storageOf(location).stat(location),
    prune: (folder) => storageOf(folder).prune(folder),
    remove: (location) => storageOf(location).remove(location),
    download: (location, path) => storageOf(location).download(location, path),
    stage: (folder, work) => storageOf(folder).stage(folder, work),
    publish: (staged, location) => storageOf(location).publish(staged, location),
    async move(from, to) {
      if (storageOf(from) === storageOf(to)) return storageOf(from).move(from, to);
      await copyThroughDisk(storageOf(from), from, storageOf(to), to);
      await storageOf(from).remove(from);
    },
    async close() {
      for (const bucket of await Promise.allSettled(opened)) {
        if (bucket.status === 'fulfilled') bucket.value.close?.();
      }
    },
  };
}
