import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fromTable, intoFile, intoTable, sql } from 'tenonjs/etl';
import { commandIn } from '../../../support/cli.js';
import { foreign, withFeatures } from './delta-tables.js';
import { openLake } from '../../lakes.js';

const t = intoTable('t');

describe("a table's own retention", () => {
  /** Its first file was replaced ten days ago. */
  async function overwritten(retention: string) {
    const tools = await foreign();
    tools.alter({ 'delta.deletedFileRetentionDuration': retention });
    await tools.write([{ id: 2 }], t.replace());
    tools.age(10);
    return tools;
  }

  test.each([
    ['interval 30 days', {}, 0],
    ['30 DAYS', {}, 0],
    ['interval 1 week 4 days', {}, 0],
    ['interval 720 hours', { retention: '7d' }, 0],
    ['interval 30 days', { retention: '7d', force: true }, 1],
    ['interval 9 days', {}, 1],
    ['interval 1 day', { retention: '2d' }, 1],
    ['interval 1 day', { retention: '11d' }, 0],
  ] as const)('of %s, with %j, lets %i file go', async (retention, options, count) => {
    const { lake, dataFiles } = await overwritten(retention);
    await lake.maintain('t', options);
    expect(dataFiles('t')).toHaveLength(2 - count);
  });

  test('is the default of the command too', async () => {
    const { root } = await overwritten('interval 30 days');
    const { stdout } = await commandIn(root).run(['table', 'vacuum', join(root, 't')]);
    expect(stdout).toContain('Deleted 0 files');
  });

  test.each(['interval 1 month', 'forever', '30'])(
    'of "%s" stops a vacuum by its name',
    async (retention) => {
      const { lake } = await overwritten(retention);
      await expect(lake.vacuum('t')).rejects.toThrow(
        `delta.deletedFileRetentionDuration set to "${retention}"`,
      );
    },
  );

  test('that is short takes no file that a writer may be about to commit', async () => {
    const { lake, save, first } = await overwritten('interval 0 seconds');
    save('t/being-written.parquet', 'x');
    expect((await lake.vacuum('t')).files).toEqual([first.add.path]);
  });
});

describe('a vacuum keeps a live file', () => {
  const forced = { retention: 0, force: true };

  test('that the log names by its absolute path, when the table is opened through a link', async () => {
    const { first, commit, root, lake, lines, save } = await foreign();
    commit(
      { remove: first.add },
      { add: { ...first.add, path: `file://${root}/t/${first.add.path}` } },
    );
    save('t/orphan.parquet', 'x');
    symlinkSync(join(root, 't'), join(root, 'link'));
    expect((await lake.vacuum('link', forced)).files).toEqual(['orphan.parquet']);
    expect(await lines('link')).toEqual(['1']);
  });

  test.each(['./a.parquet', 'real/../a.parquet', 'link/a.parquet', 'real//a.parquet'])(
    'whose path is spelt %s',
    async (path) => {
      const { first, commit, root, lake, lines } = await foreign();
      mkdirSync(join(root, 't/real'));
      symlinkSync(join(root, 't/real'), join(root, 't/link'));
      renameSync(join(root, 't', first.add.path), join(root, 't', path));
      commit({ remove: first.add }, { add: { ...first.add, path } });
      await lake.vacuum('t', forced);
      expect(await lines('t')).toEqual(['1']);
    },
  );

  test('that a symbolic link leads to', async () => {
    const { first, root, lake, lines } = await foreign();
    renameSync(join(root, 't', first.add.path), join(root, 't/real.parquet'));
    symlinkSync('real.parquet', join(root, 't', first.add.path));
    await lake.vacuum('t', forced);
    expect(await lines('t')).toEqual(['1']);
  });

  test.each([
    ['Iceberg', 'metadata/v1.metadata.json'],
    ['Hudi', '.hoodie/hoodie.properties'],
  ])('of a table in the %s format that shares its folder', async (format, path) => {
    const { lake, save } = await foreign();
    save(`t/${path}`, '{}');
    await expect(lake.vacuum('t', forced)).rejects.toThrow(`a table in the ${format} format`);
  });

  test('of an Iceberg table inside its folder', async () => {
    const { lake, save } = await foreign();
    save('t/inner/metadata/v1.metadata.json', '{}');
    save('t/inner/data/a.parquet', 'x');
    expect((await lake.vacuum('t', forced)).files).toEqual([]);
  });
});

test('old change files are vacuumed, and recent ones stay', async () => {
  const { alter, write, age, lake, actionsOf } = await foreign([{ id: 1 }, { id: 2 }]);
  alter({ 'delta.enableChangeDataFeed': 'true' }, undefined, withFeatures([], ['changeDataFeed']));
  await write([{ id: 1 }], t.upsert({ keys: ['id'] }));
  age(10);
  await write([{ id: 2 }], t.upsert({ keys: ['id'] }));
  const { files } = await lake.vacuum('t');
  expect(files.filter((path) => path.startsWith('_change_data'))).toEqual([
    actionsOf('cdc', 2)[0].path,
  ]);
});

describe('the log', () => {
  /** Makes a table with versions 0 to 5 from so many days ago, and checkpoints at 2 and 4. */
  async function ourOldLog(days: number, properties = {}, ...actions: object[]) {
    const tools = await foreign();
    tools.alter({ 'delta.checkpointInterval': '2', ...properties }, undefined, ...actions);
    for (const id of [2, 3, 4, 5]) await tools.write([{ id }], t.append());
    tools.age(days);
    const firstVersion = () => parseInt(tools.logNames().find((name) => /^\d/.test(name))!);
    return { ...tools, firstVersion };
  }

  /** Makes the same log for a table that another writer has created. */
  async function oldLog(...parameters: Parameters<typeof ourOldLog>) {
    const tools = await ourOldLog(...parameters);
    const creation = tools.logFile('t', 0);
    writeFileSync(creation, readFileSync(creation, 'utf8').replace('"Tenon"', '"Spark"'));
    return tools;
  }

  test('of a table that Tenon has made is cleaned only when asked', async () => {
    const { lake, firstVersion, root } = await ourOldLog(40);
    await lake.maintain('t');
    expect(firstVersion()).toBe(0);
    await commandIn(root).run(['table', 'vacuum', join(root, 't'), '--log-retention', '30d']);
    expect(firstVersion()).toBe(4);
  });

  test.each([
    [40, {}, {}, 4],
    [20, {}, {}, 0],
    [20, {}, { retention: 0, force: true }, 0],
    [40, {}, { retention: '60d' }, 0],
    [40, {}, { dryRun: true }, 0],
    [40, {}, { logRetention: '60d' }, 0],
    [3, {}, { logRetention: '1d' }, 0],
    [40, { 'delta.logRetentionDuration': 'interval 60 days' }, { logRetention: '30d' }, 0],
    [40, { 'delta.deletedFileRetentionDuration': 'interval 60 days' }, {}, 0],
    [40, { 'delta.logRetentionDuration': 'interval 60 days' }, {}, 0],
    [40, { 'delta.enableExpiredLogCleanup': 'false' }, {}, 0],
    [3, { 'delta.logRetentionDuration': 'interval 2 days' }, {}, 4],
  ] as const)(
    'of %i days, with %j and a vacuum of %j, begins at %i',
    async (days, properties, options, first) => {
      const { lake, lines, firstVersion } = await oldLog(days, properties);
      await lake.vacuum('t', options);
      expect(firstVersion()).toBe(first);
      expect(await lines(fromTable('t', { version: 4 }))).toEqual(['1', '2', '3', '4']);
    },
  );

  test.each([
    [{ 'delta.logRetentionDuration': 'interval 30 days' }, 4],
    [{ 'delta.enableExpiredLogCleanup': 'true' }, 4],
    [{}, 0],
  ])('with %j begins at %i after a write has made a checkpoint', async (properties, first) => {
    const { write, firstVersion, lines } = await oldLog(40, properties);
    await write([{ id: 6 }], t.append());
    expect(firstVersion()).toBe(first);
    // That version was current within the retention, and its checkpoint is older.
    expect(await lines(fromTable('t', { version: 5 }))).toHaveLength(5);
  });

  test('keeps what a damaged checkpoint would have stood in for', async () => {
    const { lake, lines, logFile, firstVersion } = await oldLog(40);
    writeFileSync(logFile('t', 4).replace('json', 'checkpoint.parquet'), 'torn');
    await lake.vacuum('t');
    expect(firstVersion()).toBe(2);
    expect(await lines('t')).toHaveLength(5);
  });

  test('keeps the checkpoint that other readers start at', async () => {
    const { lake, save, firstVersion } = await oldLog(40);
    save('t/_delta_log/_last_checkpoint', '{"version":2,"size":4}');
    await lake.vacuum('t');
    expect(firstVersion()).toBe(2);
  });

  test('keeps its protected checkpoints', async () => {
    const protection = { 'delta.requireCheckpointProtectionBeforeVersion': '5' };
    const { lake, firstVersion } = await oldLog(
      40,
      protection,
      withFeatures([], ['checkpointProtection']),
    );
    await lake.vacuum('t');
    expect(firstVersion()).toBe(0);
  });

  test('loses its old checksums and sidecars, and nothing that it does not know', async () => {
    const { lake, save, age, logFile, root, first } = await oldLog(0);
    const inLog = (name: string) => save(`t/_delta_log/${name}`, 'x');
    const gone = [
      '00000000000000000001.crc',
      '.00000000000000000001.json.crc',
      '_sidecars/old.parquet',
    ].map(inLog);
    const kept = ['00000000000000000004.crc', 'notes.txt', '_sidecars/used.parquet'].map(inLog);
    const classic = logFile('t', 4).replace('json', 'checkpoint.parquet');
    renameSync(classic, join(root, 't/_delta_log/_sidecars/used.parquet'));
    const actions = [{ protocol: first.protocol }, { sidecar: { path: 'used.parquet' } }];
    writeFileSync(
      classic.replace('parquet', `${'a'.repeat(36)}.json`),
      actions.map((action) => JSON.stringify(action)).join('\n'),
    );
    age(40);
    await lake.vacuum('t');
    expect(gone.filter(existsSync)).toEqual([]);
    expect(kept.filter(existsSync)).toEqual(kept);
  });

  test('with no retention does not let a slow writer commit a version that has been cleaned away', async () => {
    const { alter, write, lines, root } = await foreign();
    alter({ 'delta.checkpointInterval': '1', 'delta.logRetentionDuration': 'interval 0 seconds' });
    const others = [2, 3, 4];
    const slowly = async ({ incoming }) => {
      for (const id of others.splice(0)) await write([{ id }], t.append());
      return { add: incoming };
    };
    const slow = await openLake({ etl: { root, strategies: { slowly } } });
    await slow.write([{ id: 5 }], t.using('slowly'));
    expect(await lines('t')).toEqual(['1', '2', '3', '4', '5']);
  });
});

describe('a checkpoint', () => {
  test('carries over what other writers have recorded', async () => {
    const { first, alter, write, logFile, read } = await foreign();
    const recorded = {
      tags: { INSERTION_TIME: '1' },
      baseRowId: 4,
      defaultRowCommitVersion: 1,
      clusteringProvider: 'liquid',
    };
    const domainMetadata = { domain: 'theirs', configuration: '{"a":1}', removed: false };
    alter(
      { 'delta.checkpointInterval': '1' },
      undefined,
      { add: { ...first.add, ...recorded } },
      { domainMetadata },
      { txn: { appId: 'stream', version: 1 } },
    );
    const commit = readFileSync(logFile('t', 1), 'utf8');
    writeFileSync(logFile('t', 1), commit.replace('"version":1', '"version":1700000000000000001'));
    // The second checkpoint is made from the first.
    for (const id of [2, 3]) await write([{ id }], t.append());
    const rows = await read(
      sql`SELECT add, txn, domainMetadata FROM read_parquet(${logFile('t', 3).replace('json', 'checkpoint.parquet')})`,
    );
    expect(rows.flatMap(({ add }) => add ?? [])).toContainEqual(
      expect.objectContaining({ ...recorded, stats: first.add.stats }),
    );
    expect(rows.flatMap(({ txn }) => txn?.version ?? [])).toEqual(['1700000000000000001']);
    expect(rows.flatMap((row) => row.domainMetadata ?? [])).toEqual([domainMetadata]);
  });

  test('with NaN and Infinity in its typed statistics gives the rows, and passes the other statistics on', async () => {
    const seen = new Date('2026-03-01T09:30:00.125Z');
    const { alter, write, logFile, lines, read, first, root } = await foreign([
      { id: 1, ratio: 0.5, seen },
    ]);
    alter({ 'delta.checkpointInterval': '2' });
    await write([{ id: 2, ratio: 0.5, seen }], t.append());
    const checkpoint = (version: number) =>
      logFile('t', version).replace('json', 'checkpoint.parquet');
    const typed = sql`SELECT * REPLACE (CASE WHEN add IS NOT NULL THEN {
        path: add.path, size: add.size, partitionValues: add.partitionValues, dataChange: true, modificationTime: 1,
        stats_parsed: {
          numRecords: 1,
          minValues: {id: 1, ratio: '-inf'::DOUBLE, seen: ${seen}},
          maxValues: {id: 9007199254740993, ratio: 'nan'::DOUBLE, seen: ${seen}}
        }} END AS add) FROM read_parquet(${checkpoint(2)})`;
    await write(typed, intoFile(join(root, 'typed.parquet')));
    renameSync(join(root, 'typed.parquet'), checkpoint(2));
    for (const version of [0, 1]) rmSync(logFile('t', version));
    for (const id of [3, 4]) await write([{ id, ratio: 0.5, seen }], t.append());
    expect(await lines(fromTable('t').columns('id'))).toEqual(['1', '2', '3', '4']);
    const time = '"seen":"2026-03-01T09:30:00.125Z"';
    expect(
      await read(
        sql`SELECT add.stats FROM read_parquet(${checkpoint(4)}) WHERE add.path = ${first.add.path}`,
      ),
    ).toEqual([
      {
        stats: `{"numRecords":1,"minValues":{"id":1,${time}},"maxValues":{"id":9007199254740993,${time}}}`,
      },
    ]);
  });
});

test("compaction goes by the table's target size", async () => {
  const { alter, write, lake } = await foreign();
  alter({ 'delta.targetFileSize': '100' });
  await write([{ id: 2 }], t.append());
  expect(await lake.compact('t')).toMatchObject({ filesRemoved: 0 });
  expect(await lake.compact('t', { targetSize: '1mb' })).toMatchObject({ filesRemoved: 2 });
});
