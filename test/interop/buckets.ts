import { randomBytes } from 'node:crypto';
import { S3 } from '@aws-sdk/client-s3';
import {
  BlobServiceClient,
  ContainerSASPermissions,
  StorageSharedKeyCredential,
} from '@azure/storage-blob';
import { Storage } from '@google-cloud/storage';
import { Mutex } from 'async-mutex';
import { forward, standIn, type Answered, type Asked } from '../support/stand-in.js';

export type Kind = 's3' | 'azure' | 'gcs';

export const container = (url: string, bucket: string) =>
  new BlobServiceClient(
    `${url}/tenon`,
    new StorageSharedKeyCredential('tenon', process.env.AZURE_STORAGE_ACCOUNT_KEY!),
  ).getContainerClient(bucket);

export const sasFor = async (url: string, bucket: string) =>
  new URL(
    await container(url, bucket).generateSasUrl({
      permissions: ContainerSASPermissions.parse('racwdl'),
      expiresOn: new Date(Date.now() + 3_600_000),
    }),
  ).search;

export async function newBucket(kind: Kind, url: string) {
  const bucket = `test-${randomBytes(6).toString('hex')}`;
  if (kind === 'azure') {
    await container(url, bucket).create();
  } else if (kind === 'gcs') {
    await new Storage({ apiEndpoint: url, projectId: 'tests' }).createBucket(bucket);
  } else {
    const client = new S3({ endpoint: url, forcePathStyle: true });
    await client.createBucket({ Bucket: bucket }).finally(() => client.destroy());
  }
  return bucket;
}

/** The folder `lake` in a bucket. */
export function placeIn(kind: Kind, url: string, bucket: string) {
  const prefix = 'lake';
  if (kind !== 'azure') {
    const far = { type: kind, bucket, prefix, endpoint: url };
    return { root: 'far://', storages: { far }, definition: far };
  }
  const own = { account: 'tenon', prefix, endpoint: `${url}/tenon` };
  return {
    root: 'far://',
    storages: { far: { type: kind, bucket, ...own } },
    definition: { type: 'adls', container: bucket, ...own },
  };
}

/** gcp-storage-emulator heeds neither `ifGenerationMatch` nor a page's size. This adds both, as the JSON API has them. */
export function strictGcs(url: string) {
  const turns = new Mutex();
  async function page(asked: Asked): Promise<Answered> {
    const { searchParams: query } = asked.url;
    const start = Number(query.get('pageToken'));
    const size = Number(query.get('maxResults') ?? 1000);
    const answered = await forward(url, asked);
    if (answered.status !== 200) return answered;
    const { items = [], prefixes } = JSON.parse(String(answered.body));
    const more =
      start + size < items.length ? { nextPageToken: String(start + size) } : { prefixes };
    return {
      status: 200,
      body: JSON.stringify({ items: items.slice(start, start + size), ...more }),
    };
  }
  return standIn((asked) =>
    turns.runExclusive(async () => {
      const { pathname, searchParams: query } = asked.url;
      if (asked.method === 'GET' && pathname.endsWith('/o')) return page(asked);
      if (query.get('ifGenerationMatch') === '0') {
        const there = await fetch(
          `${url}${pathname.replace('/upload', '')}/${encodeURIComponent(query.get('name')!)}`,
        );
        if (there.ok) {
          return { status: 412, body: '{"error":{"code":412,"message":"Precondition Failed"}}' };
        }
      }
      return forward(url, asked);
    }),
  );
}

/** moto checks `If-None-Match` and then writes, and another request can come between. This lets none. */
export function strictS3(url: string) {
  const turns = new Mutex();
  return standIn((asked) =>
    asked.headers['if-none-match']
      ? turns.runExclusive(() => forward(url, asked))
      : forward(url, asked),
  );
}
