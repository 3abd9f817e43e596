import { tmpdir } from 'node:os';
import type { Warnings } from '../../core/index.js';
import { azureBucket } from './azure-bucket.js';
import type { Bucket } from './bucket.js';
import { withDeadlines } from './deadlines.js';
import { gcsBucket } from './gcs-bucket.js';
import { localStorage } from './local-storage.js';
import { bucketUri, isRemote, parseUri, type StorageRegistry } from './locations.js';
import { carry, objectStorage } from './object-storage.js';
import { s3Bucket } from './s3-bucket.js';
import type { Storage } from './storage.js';

const BUCKETS = { s3: s3Bucket, azure: azureBucket, gcs: gcsBucket };

/** The storage of every location. A bucket has the settings of the first storage in the registry that names it. */
export function allStorages(
  registry: StorageRegistry = {},
  scratch = tmpdir(),
  logger?: Warnings,
): Storage & { close(): Promise<void> } {
  const stores = new Map<string, Storage>();
  const opened: Promise<Bucket>[] = [];
  const of = (location: string): Storage => {
    if (!isRemote(location)) return localStorage;
    const { bucket } = parseUri(location);
    const root = bucketUri(bucket);
    const settings = Object.values(registry).find((each) => bucketUri(each) === root) ?? bucket;
    let own: Promise<Bucket> | undefined;
    const open = (): Promise<Bucket> => {
      if (!own) opened.push((own = BUCKETS[settings.type](settings).then(withDeadlines)));
      return own;
    };
    const store = stores.get(root) ?? objectStorage(root, open, scratch, logger);
    stores.set(root, store);
    return store;
  };
  return {
    read: (location, range) => of(location).read(location, range),
    write: (location, content) => of(location).write(location, content),
    create: (location, content) => of(location).create(location, content),
    list: (folder) => of(folder).list(folder),
    walk: (folder, depth) => of(folder).walk(folder, depth),
    stat: (location) => of(location).stat(location),
    prune: (folder) => of(folder).prune(folder),
    remove: (location) => of(location).remove(location),
    download: (location, path) => of(location).download(location, path),
    stage: (folder, work) => of(folder).stage(folder, work),
    publish: (staged, location) => of(location).publish(staged, location),
    async move(from, to) {
      if (of(from) === of(to)) return of(from).move(from, to);
      await carry(of(from), from, of(to), to);
      await of(from).remove(from);
    },
    async close() {
      for (const bucket of await Promise.allSettled(opened)) {
        if (bucket.status === 'fulfilled') bucket.value.close?.();
      }
    },
  };
}
