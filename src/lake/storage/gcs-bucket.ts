import { stat } from 'node:fs/promises';
import type { FileMetadata } from '@google-cloud/storage';
import { messageOf, requirePeer } from '../../core/index.js';
import { MAX_ATTEMPTS, PART_BYTES, type Bucket, type StoredObject } from './bucket.js';
import type { StorageSettings } from './locations.js';

const storedObjectOf = ({ size, updated }: FileMetadata): StoredObject => ({
  size: Number(size),
  modified: new Date(updated ?? 0),
});

export async function gcsBucket({ bucket: name, endpoint }: StorageSettings): Promise<Bucket> {
  // Later versions need Node 22.
  const sdk = await requirePeer<typeof import('@google-cloud/storage')>(
    '@google-cloud/storage@7',
    'Google Cloud Storage',
  );
  const bucket = new sdk.Storage({
    apiEndpoint: endpoint,
    useAuthWithCustomEndpoint: endpoint?.startsWith('https:'),
    // A write that is made twice has the same content both times.
    retryOptions: {
      maxRetries: MAX_ATTEMPTS - 1,
      idempotencyStrategy: sdk.IdempotencyStrategy.RetryAlways,
    },
  }).bucket(name);
  return {
    get: (key, range) =>
      Promise.resolve(
        bucket.file(key).createReadStream({
          decompress: false,
          ...(range && { start: range.start, end: range.end - 1 }),
        }),
      ),
    head: async (key) => storedObjectOf((await bucket.file(key).getMetadata())[0]),
    put: (key, content, onlyIfAbsent) =>
      bucket.file(key).save(content, {
        resumable: false,
        ...(onlyIfAbsent && { preconditionOpts: { ifGenerationMatch: 0 } }),
      }),
    async upload(key, path) {
      const isLarge = (await stat(path)).size > PART_BYTES;
      await bucket.upload(path, {
        destination: key,
        resumable: isLarge,
        ...(isLarge && { chunkSize: PART_BYTES }),
      });
    },
    copy: (from, to) => bucket.file(from).copy(bucket.file(to)),
    delete: (key) => bucket.file(key).delete(),
    async *list(prefix, isShallow) {
      const query = { prefix, autoPaginate: false, ...(isShallow && { delimiter: '/' }) };
      let pageToken: string | undefined;
      do {
        // The SDK's own query for the next page has lost autoPaginate, and would begin again without end.
        const [files, , response] = await bucket.getFiles({
          ...query,
          ...(pageToken && { pageToken }),
        });
        const { prefixes = [], nextPageToken } = response as {
          prefixes?: string[];
          nextPageToken?: string;
        };
        yield* files.map((file) => ({ key: file.name, ...storedObjectOf(file.metadata) }));
        yield* prefixes.map((key) => ({ key }));
        pageToken = nextPageToken;
      } while (pageToken);
    },
    classifyError(error) {
      const { code } = error as { code?: unknown };
      if (code === 412) return 'taken';
      return code === 404 && !/bucket does not exist/i.test(messageOf(error))
        ? 'absent'
        : undefined;
    },
  };
}
