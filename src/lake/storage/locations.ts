// A location is a full local path, or the URI of an object: s3://bucket/key, gs://bucket/key or abfss://container@account.dfs.core.windows.net/key.
import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidPipeline } from '../errors.js';

/** One of `etl.storages`. Credentials come from the environment, as each SDK finds them. */
export interface StorageSettings {
  readonly type: 's3' | 'azure' | 'gcs';
  /** The name of the bucket, or of the container in Azure. */
  readonly bucket: string;
  /** Azure's storage account. */
  readonly account?: string | undefined;
  /** The folder in the bucket that its paths start at. */
  readonly prefix?: string | undefined;
  /** The region of an S3 bucket. */
  readonly region?: string | undefined;
  /** The URL of a server to use in place of the cloud's own. */
  readonly endpoint?: string | undefined;
  /**
   * Puts an S3 bucket's name in the path and not in the host name. Defaults to true with an
   * `endpoint`.
   */
  readonly pathStyle?: boolean | undefined;
}

export type StorageRegistry = Readonly<Record<string, StorageSettings>>;

const TYPES_BY_SCHEME: Readonly<Record<string, StorageSettings['type'] | undefined>> = {
  s3: 's3',
  s3a: 's3',
  s3n: 's3',
  gs: 'gcs',
  gcs: 'gcs',
  abfs: 'azure',
  abfss: 'azure',
  wasb: 'azure',
  wasbs: 'azure',
};

const URI = /^([a-z][\w-]+):\/\/([^/]*)\/?(.*)$/is;
const BUCKET = /^[\w$][\w.-]{0,221}$/;

export const isRemote = (location: string): boolean => URI.test(location);

export const isScheme = (name: string): boolean =>
  name === 'file' || Object.hasOwn(TYPES_BY_SCHEME, name);

export function bucketUri({ type, bucket, account }: StorageSettings): string {
  if (type === 'azure') return `abfss://${bucket}@${String(account)}.dfs.core.windows.net`;
  return type === 's3' ? `s3://${bucket}` : `gs://${bucket}`;
}

/**
 * Returns the bucket that a URI names, and the key in it. No error repeats the URI, which might
 * hold a secret.
 */
export function parseUri(uri: string): { bucket: StorageSettings; key: string } {
  const [, scheme = '', authority = '', key = ''] = URI.exec(uri) ?? [];
  const type = TYPES_BY_SCHEME[scheme.toLowerCase()];
  if (typeof type !== 'string') {
    throw invalidPipeline(
      `There is no storage for ${scheme}://.`,
      'Use s3://, gs://, abfss://, or in an app the name of one of etl.storages.',
    );
  }
  const [, bucket = authority, account] =
    type === 'azure'
      ? (/^(.+)@([a-z\d]+)\.(?:dfs|blob)\.core\.windows\.net$/.exec(authority) ?? [])
      : [];
  if (!BUCKET.test(bucket) || (type === 'azure' && (!account || /\?.*sig=/.test(key)))) {
    const example = bucketUri({
      type,
      bucket: type === 'azure' ? 'container' : 'bucket',
      account: 'account',
    });
    throw invalidPipeline(
      `A ${scheme}:// URI names no bucket, or holds a credential.`,
      `Write ${example}/path, and put credentials in the environment. For another host, name a storage with its endpoint.`,
    );
  }
  return { bucket: { type, bucket, account }, key };
}

function joined(root: string, ...paths: string[]): string {
  const segments = paths
    .flatMap((path) => path.split('/'))
    .filter((segment) => segment !== '' && segment !== '.');
  if (segments.includes('..')) {
    throw invalidPipeline(`A path in ${root} has "..".`, 'An object store has no parent folders.');
  }
  return [root, ...segments].join('/');
}

export const locationIn = (storage: StorageSettings, path: string): string =>
  joined(bucketUri(storage), storage.prefix ?? '', path);

/** Returns the location of a path, of a URI, or of `name://path` in a storage of the registry. */
export function locate(path: string, storages: StorageRegistry = {}): string {
  if (path.startsWith('file:')) return fileURLToPath(path).replaceAll(sep, '/');
  const [, name] = URI.exec(path) ?? [];
  if (name === undefined) return resolve(path).replaceAll(sep, '/');
  const named = Object.hasOwn(storages, name) && !isScheme(name) ? storages[name] : undefined;
  if (named) return locationIn(named, path.slice(name.length + '://'.length));
  const { bucket, key } = parseUri(path);
  return joined(bucketUri(bucket), key);
}
