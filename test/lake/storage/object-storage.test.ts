// What Tenon adds to any bucket, on one in memory. `npm run test:interop` tries the clouds' SDKs.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import type { Bucket } from '../../../src/lake/storage/bucket.js';
import { ObjectStorage } from '../../../src/lake/storage/object-storage.js';
import { temporaryFolder } from '../../support/apps.js';

const ROOT = 'memory://bucket';

const errorWith = (code: string) => Object.assign(new Error(code), { code });

function storageInMemory() {
  const objects = new Map<string, Buffer>();
  const warnings: string[] = [];
  function contentOf(key: string) {
    const content = objects.get(key);
    if (!content) throw errorWith('absent');
    return content;
  }
  const statOf = (key: string) => ({ size: contentOf(key).length, modified: new Date(1500) });
  const bucket: Bucket = {
    get: async (key, range) => Readable.from(contentOf(key).subarray(range?.start, range?.end)),
    head: async (key) => statOf(key),
    async put(key, content, onlyIfAbsent) {
      if (onlyIfAbsent && objects.has(key)) throw errorWith('taken');
      objects.set(key, content);
    },
    upload: async (key, path) => objects.set(key, readFileSync(path)),
    copy: async (from, to) => objects.set(to, contentOf(from)),
    delete: async (key) => objects.delete(key),
    async *list(prefix, isShallow) {
      for (const key of objects.keys()) {
        if (!key.startsWith(prefix)) continue;
        const slash = key.indexOf('/', prefix.length);
        yield isShallow && slash >= 0 ? { key: key.slice(0, slash + 1) } : { key, ...statOf(key) };
      }
    },
    classifyError: ({ code }: any) => (code === 'absent' || code === 'taken' ? code : undefined),
  };
  const logger = { warn: (message: string) => void warnings.push(message) };
  const storage = new ObjectStorage(ROOT, async () => bucket, temporaryFolder(), logger);
  return { storage, bucket, objects, warnings };
}

test('keys are listed, walked and removed as folders', async () => {
  const { storage, objects } = storageInMemory();
  for (const key of ['t/a', 't/d/', 't/d/b', 't2/c']) await storage.write(`${ROOT}/${key}`, 'x');
  expect(await storage.list(`${ROOT}/t`)).toEqual(['a', 'd']);
  expect(await storage.walk(`${ROOT}/t`)).toEqual([
    { path: 'a', size: 1, modified: 1000 },
    { path: 'd/b', size: 1, modified: 1000 },
  ]);
  await storage.remove(`${ROOT}/t`);
  expect([...objects.keys()]).toEqual(['t2/c']);
});

test('a published file can be moved and downloaded', async () => {
  const { storage } = storageInMemory();
  await storage.stage(ROOT, async (staging) => {
    writeFileSync(join(staging, 'a'), 'content');
    await storage.publish(join(staging, 'a'), `${ROOT}/a`);
  });
  await storage.move(`${ROOT}/a`, `${ROOT}/b`);
  expect(await storage.stat(`${ROOT}/a`)).toBeUndefined();
  const copy = join(temporaryFolder(), 'copy');
  await storage.download(`${ROOT}/b`, copy);
  expect(readFileSync(copy, 'utf8')).toBe('content');
});

test('create loses to another writer, and recognises a repeat of its own write', async () => {
  const { storage, warnings } = storageInMemory();
  expect(await storage.create(`${ROOT}/a`, 'mine')).toBe(true);
  expect(await storage.create(`${ROOT}/a`, 'theirs')).toBe(false);
  expect(await storage.create(`${ROOT}/a`, 'mine')).toBe(true);
  expect(warnings).toEqual([]);
});

test('a store that ignores the condition of a write gets one warning', async () => {
  const { storage, bucket, objects, warnings } = storageInMemory();
  bucket.put = async (key, content) => objects.set(key, content);
  for (const key of ['a', 'b']) await storage.create(`${ROOT}/${key}`, 'x');
  expect(warnings).toEqual([expect.stringContaining('ignores the condition of a write')]);
});

test('a body that breaks off is requested three times, and the error then drops the query of its URL', async () => {
  const { storage, bucket } = storageInMemory();
  let requests = 0;
  bucket.get = async () => {
    requests++;
    throw Object.assign(new Error('GET /a?sig=hunter2 was reset'), { code: 'ECONNRESET' });
  };
  await expect(storage.read(`${ROOT}/a`)).rejects.toThrow(
    `${ROOT}/a cannot be reached: GET /a?… was reset`,
  );
  expect(requests).toBe(3);
});
