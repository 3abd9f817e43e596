import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  col,
  fromFile,
  fromTable,
  fromTemp,
  intoFile,
  intoTable,
  intoTemp,
  Pipeline,
  Step,
  type Frames,
} from 'tenonjs/etl';
import { PART_BYTES } from '../../../src/lake/storage/bucket.js';
import { locate, type StorageRegistry } from '../../../src/lake/storage/locations.js';
import { match } from '../../../src/lake/storage/match.js';
import { allStorages } from '../../../src/lake/storage/storages.js';
import { afterTest, temporaryFolder } from '../../support/apps.js';
import { columns, inbox } from '../../ingest/contracts.js';
import { openLake } from '../lakes.js';

const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');

/** An empty folder, as `etl.root` names it and as a contract's storage does. */
export interface Place {
  root: string;
  storages?: StorageRegistry;
  definition?: object;
}

export function storageAt({ root, storages }: Place) {
  const storage = allStorages(storages);
  afterTest(() => storage.close());
  const at = (name: string) => locate(`${root}/${name}`, storages);
  return {
    storage,
    at,
    text: async (name: string) => (await storage.read(at(name)))?.toString(),
    paths: async (folder = '', depth?: number) =>
      (await storage.walk(at(folder), depth)).map(({ path }) => path).sort(),
  };
}

/** Declares the tests that every storage must pass, alone and under a lake. */
export function storageContract(fresh: () => Promise<Place> | Place) {
  test('a file is written, read whole and in part, moved and removed, whatever its name', async () => {
    const { storage, at, text } = storageAt(await fresh());
    const name = "a b/é+名%20#?&=[1]'.txt";
    expect(await text(name)).toBeUndefined();
    expect(await storage.stat(at(name))).toBeUndefined();
    for (const content of ['old', '0123456789']) await storage.write(at(name), content);
    expect(String(await storage.read(at(name), { start: 2, end: 5 }))).toBe('234');
    const found = await storage.stat(at(name));
    expect(await storage.walk(at(''))).toEqual([
      { path: name, size: 10, modified: found!.modified },
    ]);
    expect(Math.abs(found!.modified - Date.now())).toBeLessThan(60_000);
    await storage.move(at(name), at(`b/${name}`));
    expect(await text(name)).toBeUndefined();
    expect(await text(`b/${name}`)).toBe('0123456789');
    await storage.write(at('empty'), '');
    expect(await text('empty')).toBe('');
    expect(await storage.stat(at('b'))).toBeUndefined();
    for (const gone of [`b/${name}`, 'never']) await storage.remove(at(gone));
    expect(await text(`b/${name}`)).toBeUndefined();
  });

  test('a folder has only what is in it, and not what begins with its name', async () => {
    const { storage, at, paths } = storageAt(await fresh());
    for (const name of ['t/a.csv', 't/b.csv', 't/c.txt', 't/d/e.csv', 't/d/f/g.csv', 't2/h.csv']) {
      await storage.write(at(name), name);
    }
    expect((await storage.list(at('t'))).sort()).toEqual(['a.csv', 'b.csv', 'c.txt', 'd']);
    expect(await storage.list(at('none'))).toEqual([]);
    expect(await paths('t', 1)).toEqual(['a.csv', 'b.csv', 'c.txt']);
    expect(await match(storage, at('t/*/*.csv'))).toEqual([at('t/d/e.csv')]);
    expect(await match(storage, at('t/**/*.csv'))).toHaveLength(4);
    await storage.remove(at('t'));
    expect(await paths()).toEqual(['t2/h.csv']);
  });

  test('of several that create one file at once, exactly one does', async () => {
    const { storage, at, text } = storageAt(await fresh());
    for (const name of ['a', 'b', 'c']) {
      const created = await Promise.all(
        [0, 1, 2, 3, 4, 5].map((n) => storage.create(at(name), String(n))),
      );
      expect(created.filter(Boolean)).toEqual([true]);
      expect(await text(name)).toBe(String(created.indexOf(true)));
    }
  });

  test('a file of several parts goes up and comes down whole', async () => {
    const { storage, at, paths } = storageAt(await fresh());
    const content = randomBytes(PART_BYTES + 1000);
    const copy = join(temporaryFolder(), 'copy');
    await storage.stage(at('t'), async (staging) => {
      writeFileSync(join(staging, 'big'), content);
      await storage.publish(join(staging, 'big'), at('t/big'));
    });
    await storage.download(at('t/big'), copy);
    expect(sha256(readFileSync(copy))).toBe(sha256(content));
    expect(await paths()).toEqual(['t/big']);
  });

  test.each(['delta', 'iceberg'] as const)(
    'a pipeline keeps its files, %s tables, checkpoints and records there',
    async (format) => {
      const place = await fresh();
      const { root, storages } = place;
      const { storage, at, text, paths } = storageAt(place);
      @Step({ sources: { rows: fromFile(`${root}/in/*.csv`) }, target: intoTemp('rows') })
      class Read {
        execute({ rows }: Frames<'rows'>) {
          return rows;
        }
      }
      @Step({
        sources: { rows: fromTemp('rows') },
        target: intoTable('raw.t')
          .upsert({ keys: ['id'] })
          .partitionBy('shop'),
      })
      class Load {
        execute({ rows }: Frames<'rows'>) {
          return rows;
        }
      }
      @Step({
        sources: { rows: fromTable('raw.t').where(col('shop').eq('a/é b')) },
        target: intoFile(`${root}/out.csv`),
      })
      class Export {
        execute({ rows }: Frames<'rows'>) {
          return rows.sort('id');
        }
      }
      @Pipeline({ steps: [Read, Load, Export] })
      class Nightly {}
      const { pipelines, lake, lines } = await openLake({
        components: [Nightly],
        etl: { root, storages, format },
      });
      await storage.write(at('in/a.csv'), 'id,shop\n1,a/é b\n2,c\n');
      await pipelines.run(Nightly);
      await storage.write(at('in/a.csv'), Buffer.from('\ufeffid;shop\r\n2;a/é b\r\n', 'utf16le'));
      await storage.write(at('in/b.csv'), 'id,shop\n3,\n');
      await pipelines.run(Nightly);
      await lake.maintain('raw.t', { retention: 0, force: true });
      expect(await lines('raw.t')).toEqual(['1 a/é b', '2 a/é b', '3 null']);
      expect(await text('out.csv')).toBe('id,shop\n1,a/é b\n2,a/é b\n');
      expect((await paths('raw/t')).filter((path) => path.endsWith('.parquet'))).toHaveLength(2);
      expect(await paths('_checkpoints')).toEqual([]);
      expect(await paths('_runs')).toHaveLength(2);
    },
  );

  test.each([
    ['delta', 'file'],
    ['iceberg', 'file'],
    ['parquet', 'archive'],
  ])(
    'a contract has its inputs, %s sink, rejected rows, reports and %s there',
    async (format, mode) => {
      const place = await fresh();
      const { storage, at, paths, text } = storageAt(place);
      const path = (name: string) => ({ path: place.definition ? name : at(name) });
      const box = inbox(
        {
          incremental_mode: mode,
          source: path('in'),
          sink: {
            write_mode: 'append',
            accepted: { format, ...path('ok') },
            rejected: path('bad'),
            ...(mode === 'archive' && { archive: path('done') }),
          },
          schema: { columns: columns('id:int64!#') },
        },
        {},
        {
          report: path('report'),
          ...(place.definition && {
            storages: { default: 'far', definitions: [{ name: 'far', ...place.definition }] },
          }),
        },
      );
      await storage.write(at('in/a.csv'), 'id\n1\nx\n');
      expect((await box.run({ runId: 'a' })).counts).toEqual([2, 1, 1]);
      await storage.write(at('in/b.csv'), 'id\n1\n2\n');
      expect((await box.run({ runId: 'b' })).counts).toEqual([2, 1, 1]);
      const { lines } = await openLake({ etl: { storages: place.storages } });
      expect(await lines(format === 'parquet' ? fromFile(at('ok/*.parquet')) : at('ok'))).toEqual([
        '1',
        '2',
      ]);
      expect(await paths('bad')).toHaveLength(2);
      expect(await paths('in')).toEqual(
        mode === 'file' ? ['.floe/state/things/state.json', 'a.csv', 'b.csv'] : [],
      );
      expect(await paths('done')).toHaveLength(mode === 'file' ? 0 : 2);
      expect(await paths('report/run_b')).toEqual([
        'report.html',
        'run.summary.json',
        'things/run.json',
      ]);
      expect(await text('report/run_b/run.summary.json')).not.toContain('dummy');
      expect((await paths()).filter((name) => name.includes('_tenon'))).toEqual([]);
    },
  );
}
