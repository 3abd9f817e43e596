import { inspect } from 'node:util';
import { fromTable, intoTable, sql } from 'tenonjs/etl';
import { startLakeServer } from '../../scripts/lake-servers.js';
import { openLake } from '../lake/lakes.js';
import { storageAt, storageContract } from '../lake/storage/storage-contract.js';
import { withVariables } from '../support/environment.js';
import { project } from '../support/processes.js';
import { forward, standIn, type Answered, type Asked } from '../support/stand-in.js';
import {
  container,
  newBucket,
  placeIn,
  sasFor,
  strictGcs,
  strictS3,
  type Kind,
} from './buckets.js';

const STRICT = { s3: strictS3, gcs: strictGcs, azure: (url: string) => url };

describe.each<Kind>(['s3', 'azure', 'gcs'])('emulated %s', (kind) => {
  let server: Awaited<ReturnType<typeof startLakeServer>>;
  beforeAll(async () => (server = await startLakeServer(kind)), 120_000);
  afterAll(() => server.remove());

  const fresh = async () =>
    placeIn(kind, await STRICT[kind](server.url), await newBucket(kind, server.url));

  /** A storage whose requests go through `around`. */
  async function disturbed(
    around: (
      asked: Asked,
      pass: () => Promise<Answered>,
    ) => Promise<Answered | undefined> | Answered,
  ) {
    const url = await STRICT[kind](server.url);
    const bucket = await newBucket(kind, server.url);
    // A key signs the query too, so that it could not be changed.
    if (kind === 'azure') {
      withVariables({
        AZURE_STORAGE_SAS_TOKEN: await sasFor(url, bucket),
        AZURE_STORAGE_ACCOUNT_KEY: '',
      });
    }
    return storageAt(
      placeIn(kind, await standIn((asked) => around(asked, () => forward(url, asked))), bucket),
    );
  }

  storageContract(fresh);

  test(`the emulator alone ${kind === 'gcs' ? 'ignores' : 'enforces'} the condition of a write`, async () => {
    const place = placeIn(kind, server.url, await newBucket(kind, server.url));
    const { write, app } = await openLake({ etl: { root: place.root, storages: place.storages } });
    for (const id of [1, 2]) await write([{ id }], intoTable('t').append());
    expect(app.logs.filter(({ msg }) => msg.includes('ignores the condition'))).toHaveLength(
      kind === 'gcs' ? 1 : 0,
    );
    const { storage, at } = storageAt(place);
    expect(await storage.create(at('a'), '1')).toBe(true);
    expect(await storage.create(at('a'), '2')).toEqual(kind === 'gcs');
  });

  if (kind === 'azure') {
    test("ADLS's folders are no files, and go after what is in them", async () => {
      const bucket = await newBucket(kind, server.url);
      const blobs = container(server.url, bucket);
      for (const name of ['t', 't/a', 't/a/b']) {
        await blobs
          .getBlockBlobClient(`lake/${name}`)
          .upload('', 0, { metadata: { hdi_isfolder: 'true' } });
      }
      const { storage, at, paths } = storageAt(placeIn(kind, server.url, bucket));
      await storage.write(at('t/a/file'), 'x');
      expect(await paths()).toEqual(['t/a/file']);
      expect(await storage.list(at('t'))).toEqual(['a']);
      await storage.remove(at('t'));
      expect((await blobs.listBlobsFlat().next()).done).toBe(true);
    });
  }

  test('a listing goes through all its pages', async () => {
    let pages = 0;
    const { storage, at, paths } = await disturbed(({ url, method }, pass) => {
      if (method === 'GET' && url.searchParams.has('prefix')) {
        url.searchParams.set({ s3: 'max-keys', azure: 'maxresults', gcs: 'maxResults' }[kind], '2');
        pages++;
      }
      return pass();
    });
    const names = ['a', 'b', 'c/1', 'd', 'e'];
    for (const name of names) await storage.write(at(name), '');
    expect(await paths()).toEqual(names);
    expect(pages).toBe(3);
    expect((await storage.list(at(''))).sort()).toEqual(['a', 'b', 'c', 'd', 'e']);
  });

  test('a busy server, a lost answer and a body that breaks off are tried again', async () => {
    const faults: string[] = [];
    const { storage, at, text } = await disturbed(async (_, pass) => {
      const fault = faults.shift();
      if (fault === 'busy') return { status: 503 };
      const answered = await pass();
      return fault === 'lost' ? undefined : { ...answered, isCut: fault === 'cut' };
    });
    const content = 'x'.repeat(100_000);
    faults.push('busy', 'lost');
    expect(await storage.create(at('a'), content)).toBe(true);
    faults.push('busy', 'cut');
    expect((await text('a'))?.length).toEqual(content.length);
    expect(faults).toEqual([]);
  });

  test('a refusal and a missing bucket are errors that hold no credential, and not an empty folder', async () => {
    const missing = () => storageAt(placeIn(kind, server.url, 'no-such-bucket'));
    for (const open of [missing, () => disturbed(() => ({ status: 403 }))]) {
      const { storage, at } = await open();
      const error = await storage.list(at('t')).catch((thrown) => thrown);
      expect(error).toMatchObject({
        code: 'TENON_STORAGE_FAILED',
        message: expect.stringContaining('/lake/t cannot be reached'),
      });
      expect(inspect(error, { depth: 9 })).not.toMatch(/dummy|sig=|authorization/i);
    }
  });

  (kind === 's3' ? test.each(['delta', 'iceberg']) : test.each(['delta']))(
    'two processes that race on a %s table lose no commit',
    async (format) => {
      const { root, storages } = await fresh();
      const writer = project({
        'src/main.ts': `import { createApp } from 'tenonjs'; import { intoTable, Lake, sql } from 'tenonjs/etl';
          const add = ({ incoming, existing }) => ({ remove: existing, add: sql\`SELECT CAST(sum(n) AS BIGINT) AS n FROM (SELECT n FROM \${existing} UNION ALL SELECT n FROM \${incoming})\` });
          const app = await createApp({ etl: { ...${JSON.stringify({ root, storages, format })}, scratch: '.', threads: 1, strategies: { add } } });
          await Promise.all([intoTable('log').append(), intoTable('sum').using('add')].map(async (target) => {
            for (let round = 0; round < 6; round++) await app.get(Lake).write(sql\`SELECT 1 AS n\`, target);
          }));
          await app.close();`,
      });
      expect(await Promise.all([writer.run().ended, writer.run().ended])).toMatchObject([
        { code: 0 },
        { code: 0 },
      ]);
      const { lines, lake } = await openLake({ etl: { root, storages } });
      expect(await lines(sql`SELECT count(*) FROM ${fromTable('log')}`)).toEqual(['12']);
      expect(await lines('sum')).toEqual(['12']);
      expect(await lake.history('sum')).toHaveLength(12);
    },
  );
});
