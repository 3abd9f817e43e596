import type { Readable } from 'node:stream';
import type { BlobItem, BlobServiceClient } from '@azure/storage-blob';
import { requirePeer } from '../../core/index.js';
import { MAX_ATTEMPTS, PART_BYTES, type Bucket, type Listed } from './bucket.js';
import type { StorageSettings } from './locations.js';

const PURPOSE = 'Azure storage';

/** Creates the client. The versions of both packages are pinned, since later ones need Node 22. */
async function serviceOf({ account = '', endpoint }: StorageSettings): Promise<BlobServiceClient> {
  const sdk = await requirePeer<typeof import('@azure/storage-blob')>(
    '@azure/storage-blob@12.31',
    PURPOSE,
  );
  const options = { retryOptions: { maxTries: MAX_ATTEMPTS, retryDelayInMs: 500 } };
  const {
    AZURE_STORAGE_CONNECTION_STRING: connection,
    AZURE_STORAGE_ACCOUNT_KEY: key,
    AZURE_STORAGE_SAS_TOKEN: sas,
  } = process.env;
  const fromConnection = connection
    ? sdk.BlobServiceClient.fromConnectionString(connection, options)
    : undefined;
  if (fromConnection?.accountName === account && endpoint === undefined) return fromConnection;
  const url = endpoint ?? `https://${account}.blob.core.windows.net`;
  if (fromConnection?.accountName === account) {
    return new sdk.BlobServiceClient(url, fromConnection.credential, options);
  }
  if (key) {
    return new sdk.BlobServiceClient(
      url,
      new sdk.StorageSharedKeyCredential(account, key),
      options,
    );
  }
  if (sas) return new sdk.BlobServiceClient(`${url}?${sas.replace(/^\?/, '')}`, undefined, options);
  const identity = await requirePeer<typeof import('@azure/identity')>(
    '@azure/identity@4.13',
    `${PURPOSE} with no key`,
  );
  return new sdk.BlobServiceClient(url, new identity.DefaultAzureCredential(), options);
}

/** An account with a hierarchical namespace (ADLS) shows each folder as an empty blob too. */
const isFolder = ({ metadata }: Pick<BlobItem, 'metadata'>): boolean =>
  metadata?.hdi_isfolder === 'true';

const listedItems = (blob: BlobItem): Listed[] =>
  isFolder(blob)
    ? [{ key: `${blob.name}/` }]
    : [
        {
          key: blob.name,
          size: blob.properties.contentLength,
          modified: blob.properties.lastModified,
        },
      ];

export async function azureBucket(settings: StorageSettings): Promise<Bucket> {
  const container = (await serviceOf(settings)).getContainerClient(settings.bucket);
  const blob = (key: string): ReturnType<typeof container.getBlockBlobClient> =>
    container.getBlockBlobClient(key);
  return {
    get: async (key, range) =>
      (await blob(key).download(range?.start, range && range.end - range.start))
        .readableStreamBody as Readable,
    async head(key) {
      const found = await blob(key).getProperties();
      if (isFolder(found)) {
        throw Object.assign(new Error('It is a folder.'), { code: 'BlobNotFound' });
      }
      return { size: found.contentLength ?? 0, modified: found.lastModified ?? new Date(0) };
    },
    put: (key, content, onlyIfAbsent) =>
      blob(key).upload(content, content.length, {
        conditions: { ifNoneMatch: onlyIfAbsent ? '*' : undefined },
      }),
    upload: (key, path) =>
      blob(key).uploadFile(path, {
        blockSize: PART_BYTES,
        maxSingleShotSize: PART_BYTES,
        concurrency: 4,
      }),
    copy: async (from, to) =>
      (await blob(to).beginCopyFromURL(blob(from).url, { intervalInMs: 500 })).pollUntilDone(),
    delete: (key) => blob(key.replace(/\/$/, '')).delete(),
    async *list(prefix, isShallow) {
      const query = { prefix, includeMetadata: true };
      if (!isShallow) {
        for await (const item of container.listBlobsFlat(query)) yield* listedItems(item);
      } else {
        for await (const item of container.listBlobsByHierarchy('/', query)) {
          yield* item.kind === 'prefix' ? [{ key: item.name }] : listedItems(item);
        }
      }
    },
    classifyError(error) {
      const { details, code = details?.errorCode } = error as {
        code?: string;
        details?: { errorCode?: string };
      };
      if (code === 'BlobNotFound') return 'absent';
      return code === 'BlobAlreadyExists' || code === 'ConditionNotMet' ? 'taken' : undefined;
    },
  };
}
