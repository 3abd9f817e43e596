import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import type { S3 } from '@aws-sdk/client-s3';
import { requirePeer } from '../../core/index.js';
import { MAX_ATTEMPTS, PART_BYTES, type Bucket } from './bucket.js';
import type { StorageSettings } from './locations.js';

type Sdk = typeof import('@aws-sdk/client-s3');

const CONNECT_TIMEOUT_MS = 10_000;
const SOCKET_TIMEOUT_MS = 120_000;

async function createClient(
  sdk: Sdk,
  { region, endpoint, pathStyle }: StorageSettings,
): Promise<S3> {
  const { env } = process;
  const hasCustomEndpoint = Boolean(endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL);
  return new sdk.S3({
    endpoint,
    region:
      region ??
      env.AWS_REGION ??
      env.AWS_DEFAULT_REGION ??
      (await new sdk.S3({}).config.region().catch(() => 'us-east-1')),
    followRegionRedirects: true,
    forcePathStyle: pathStyle ?? hasCustomEndpoint,
    maxAttempts: MAX_ATTEMPTS,
    // The time to connect includes the wait for a free socket, so there must be none.
    requestHandler: {
      connectionTimeout: CONNECT_TIMEOUT_MS,
      socketTimeout: SOCKET_TIMEOUT_MS,
      httpAgent: { maxSockets: Infinity },
      httpsAgent: { maxSockets: Infinity },
    },
    // Many other servers refuse the checksums that the SDK adds unasked.
    ...(hasCustomEndpoint && {
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    }),
  });
}

export async function s3Bucket(settings: StorageSettings): Promise<Bucket> {
  const sdk = await requirePeer<Sdk>('@aws-sdk/client-s3', 'S3');
  const { Upload } = await requirePeer<typeof import('@aws-sdk/lib-storage')>(
    '@aws-sdk/lib-storage',
    'S3',
  );
  const client = await createClient(sdk, settings);
  const { bucket } = settings;
  const objectAt = (key: string): { Bucket: string; Key: string } => ({ Bucket: bucket, Key: key });
  return {
    async get(key, range) {
      const response = await client.getObject({
        ...objectAt(key),
        Range: range && `bytes=${range.start}-${range.end - 1}`,
      });
      return response.Body as Readable;
    },
    async head(key) {
      const { ContentLength: size = 0, LastModified: modified = new Date(0) } =
        await client.headObject(objectAt(key));
      return { size, modified };
    },
    put: (key, content, onlyIfAbsent) =>
      client.putObject({
        ...objectAt(key),
        Body: content,
        IfNoneMatch: onlyIfAbsent ? '*' : undefined,
      }),
    upload: (key, path) =>
      new Upload({
        client,
        params: { ...objectAt(key), Body: createReadStream(path) },
        partSize: PART_BYTES,
      }).done(),
    copy: (from, to) =>
      client.copyObject({
        ...objectAt(to),
        CopySource: `${bucket}/${from.split('/').map(encodeURIComponent).join('/')}`,
      }),
    delete: (key) => client.deleteObject(objectAt(key)),
    async *list(prefix, isShallow) {
      const query = { Bucket: bucket, Prefix: prefix, Delimiter: isShallow ? '/' : undefined };
      const pages = sdk.paginateListObjectsV2({ client }, query);
      for await (const { Contents = [], CommonPrefixes = [] } of pages) {
        yield* Contents.map(({ Key = '', Size, LastModified }) => ({
          key: Key,
          size: Size,
          modified: LastModified,
        }));
        yield* CommonPrefixes.map(({ Prefix = '' }) => ({ key: Prefix }));
      }
    },
    classifyError(error) {
      const { name } = error as Error;
      if (name === 'NoSuchKey' || name === 'NotFound') return 'absent';
      // A conflict means that the write met another one under way.
      return name === 'PreconditionFailed' || name === 'ConditionalRequestConflict'
        ? 'taken'
        : undefined;
    },
    close: () => client.destroy(),
  };
}
