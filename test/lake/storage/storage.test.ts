import { jest } from '@jest/globals';
import { fromTable, intoTable } from 'tenonjs/etl';
import { withDeadlines } from '../../../src/lake/storage/deadlines.js';
import { afterTest, bootError, temporaryFolder } from '../../support/apps.js';
import { inbox } from '../../ingest/contracts.js';
import { openLake } from '../lakes.js';
import { storageContract } from './storage-contract.js';

describe('the local disk', () => storageContract(() => ({ root: temporaryFolder() })));

test.each([
  [{ root: 'ftp://host/lake' }, /etl\.root cannot be used\. There is no storage for ftp:/],
  [{ root: 's3://id:hunter2@bucket/lake' }, /names no bucket, or holds a credential/],
  [{ root: 'abfss://c@account.dfs.core.windows.net/lake?sv=1&sig=hunter2' }, /holds a credential/],
  [
    { root: 'abfss://c@account.dfs.core.usgovcloudapi.net/lake' },
    /For another host, name a storage/,
  ],
  [{ tables: { t: 'gs://bucket/a/../b' } }, /etl\.tables\.t cannot be used.*has "\.\."/],
  [{ storages: { far: { type: 'azure', bucket: 'c' } } }, /etl\.storages\.far has no "account"/],
  [{ storages: { s3: { type: 's3', bucket: 'b' } } }, /a name that no path can begin with/],
  [{ catalogs: { main: {} } }, /etl\.catalogs\.main has no "url"/],
  [{ engine: 'spark', url: 'spark://hunter2@host:7077' }, /not the URL of a Spark Connect server/],
  [{ url: 'sc://host' }, /etl\.url is only for Spark/],
  [{ format: 'hudi' }, /etl\.format/],
])('the boot refuses the settings %j, and repeats no secret', async (etl, message) => {
  const error = await bootError({ etl: etl as never });
  expect(error.message).toMatch(message);
  expect(error.problems).toHaveLength(1);
  expect(error.message).not.toContain('hunter2');
});

test('a request to a store that stays silent ends', async () => {
  jest.useFakeTimers();
  afterTest(() => jest.useRealTimers());
  const silent = () => new Promise<never>(() => undefined);
  const bucket = withDeadlines({ head: silent, get: silent, put: silent } as never);
  const ends = Promise.allSettled([
    bucket.head('a'),
    bucket.get('a'),
    bucket.put('a', Buffer.of(1), true),
  ]);
  await jest.advanceTimersByTimeAsync(61_000);
  expect(await ends).toMatchObject(Array(3).fill({ reason: { code: 'ECONNRESET' } }));
});

test('a table keeps its format, and one that is given another is refused', async () => {
  const { root, write } = await openLake({ etl: { tables: { b: { format: 'iceberg' } } } });
  for (const name of ['a', 'b']) await write([{ name }], intoTable(name).append());
  const { lake, lines } = await openLake({
    etl: { root, format: 'iceberg', tables: { c: { path: `${root}/b`, format: 'delta' } } },
  });
  await lake.write(fromTable('b'), intoTable('a').append());
  expect(await lines('a')).toEqual(['a', 'b']);
  expect((await lake.history('a'))[0].version).toBe(1);
  await expect(lines('c')).rejects.toThrow('is iceberg, and not delta');
});

test.each([
  [{ source: { storage: 'fra' } }, /There is no storage "fra"\. Use one of: local, far/],
  [{ source: { storage: 'far', path: 's3://other/in' } }, /not in its storage, s3:\/\/lake/],
  [
    { sink: { accepted: { format: 'duckdb', storage: 'far', duckdb: { table: 't' } } } },
    /DuckDB file cannot be in an object store/,
  ],
  [
    { sink: { accepted: { format: 'iceberg', iceberg: { catalog: 'main' } } } },
    /There is no catalog "main"/,
  ],
  [
    {
      sink: {
        accepted: { format: 'iceberg', partition_spec: [{ column: 'name', transform: 'month' }] },
      },
    },
    /month\(name\) cannot name a partition/,
  ],
])('a contract with %j is refused', async (entity, message) => {
  const storages = { default: 'local', definitions: [{ name: 'far', type: 's3', bucket: 'lake' }] };
  await expect(inbox(entity, {}, { storages }).load()).rejects.toThrow(message);
});
