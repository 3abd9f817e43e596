import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { requirePeer } from '../../core/index.js';
import { ATTEMPTS, PART_SIZE, type Bucket } from './bucket.js';
import type { StorageSettings } from './locations.js';

export async function s3Bucket({
  bucket,
  region,
  endpoint,
  pathStyle,
}: StorageSettings): Promise<Bucket> {
  const sdk = await requirePeer<typeof import('@aws-sdk/client-s3')>('@aws-sdk/client-s3', 'S3');
  const { Upload } = await requirePeer<typeof import('@aws-sdk/lib-storage')>(
    '@aws-sdk/lib-storage',
    'S3',
  );
  const { env } = process;
  const isOwnServer = Boolean(endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL);
  const client = new sdk.S3({
    endpoint,
    region:
      region ??
      env.AWS_REGION ??
      env.AWS_DEFAULT_REGION ??
      (await new sdk.S3({}).config.region().catch(() => 'us-east-1')),
    followRegionRedirects: true,
    forcePathStyle: pathStyle ?? isOwnServer,
    maxAttempts: ATTEMPTS,
    // The time to connect includes the wait for a free socket, so there must be none.
    requestHandler: {
      connectionTimeout: 10_000,
      socketTimeout: 120_000,
      httpAgent: { maxSockets: Infinity },
      httpsAgent: { maxSockets: Infinity },
    },
    // Many other servers refuse the checksums that the SDK adds unasked.
    ...(isOwnServer && {
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    }),
  });
  const at = (key: string): { Bucket: string; Key: string } => ({ Bucket: bucket, Key: key });
  return {
    get: async (key, range) =>
      (
        await client.getObject({
          ...at(key),
          Range: range && `bytes=${range.start}-${range.end - 1}`,
        })
      ).Body as Readable,
    async head(key) {
      const { ContentLength: size = 0, LastModified: modified = new Date(0) } =
        await client.headObject(at(key));
      return { size, modified };
    },
    put: (key, content, onlyIfAbsent) =>
      client.putObject({
        ...at(key),
        Body: content,
        IfNoneMatch: onlyIfAbsent ? '*' : undefined,
      }),
    upload: (key, path) =>
      new Upload({
        client,
        params: { ...at(key), Body: createReadStream(path) },
        partSize: PART_SIZE,
      }).done(),
    copy: (from, to) =>
      client.copyObject({
        ...at(to),
        CopySource: `${bucket}/${from.split('/').map(encodeURIComponent).join('/')}`,
      }),
    delete: (key) => client.deleteObject(at(key)),
    async *list(prefix, isShallow) {
      const query = { Bucket: bucket, Prefix: prefix, Delimiter: isShallow ? '/' : undefined };
      for await (const { Contents = [], CommonPrefixes = [] } of sdk.paginateListObjectsV2(
        { client },
        query,
      )) {
        yield* Contents.map(({ Key = '', Size, LastModified }) => ({
          key: Key,
          size: Size,
          modified: LastModified,
        }));
        yield* CommonPrefixes.map(({ Prefix = '' }) => ({ key: Prefix }));
      }
    },
    meaning(error) {
      const { name } = error as Error;
      if (name === 'NoSuchKey' || name === 'NotFound') return 'absent';
      // The second is for a write that met another one under way.
      return name === 'PreconditionFailed' || name === 'ConditionalRequestConflict'
        ? 'taken'
        : undefined;
    },
    close: () => client.destroy(),
  };
}
