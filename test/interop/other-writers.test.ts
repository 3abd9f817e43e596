// Tables that deltalake and pyiceberg make, change and read back.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { col, fromRows, fromTable, intoTable, sql, Types } from 'tenonjs/etl';
import { age } from '../lake/tables/delta/delta-tables.js';
import { openLake } from '../lake/lakes.js';
import { useOtherWriters } from './table-writers.js';
import { asJson, byId } from './tables.js';

const t = intoTable('t');
const otherWriter = useOtherWriters();
const forced = { retention: 0, force: true };
const struct = (fields: Record<string, any>) => Types.struct(columnsOf(fields));
const columnsOf = (fields: Record<string, any>) =>
  Object.entries(fields).map(([name, type]) => ({ name, type }));
const IDS = columnsOf({ id: Types.int64 });

async function madeBy(
  format: 'delta' | 'iceberg',
  columns = IDS,
  rows: object[] = [{ id: 1 }],
  properties = {},
  partitionBy: string[] = [],
) {
  const tools = await openLake();
  const folder = join(tools.root, 't');
  const other = otherWriter(format, folder);
  const withRoot = JSON.parse(JSON.stringify(properties).replaceAll('ROOT', tools.root));
  await other('create', columns, rows, partitionBy, withRoot);
  async function expectRows(expected: object[]) {
    expect(byId(asJson(await tools.lake.rows(fromTable('t'))))).toEqual(expected);
    expect(byId(await other('read'))).toEqual(expected);
  }
  return { ...tools, folder, other, expectRows };
}

describe("deltalake's table", () => {
  test('keeps the versions of its own retention through maintenance', async () => {
    const retention = { 'delta.deletedFileRetentionDuration': 'interval 30 days' };
    const { other, lake, folder } = await madeBy('delta', IDS, [{ id: 1 }], retention);
    await other('overwrite', IDS, [{ id: 2 }]);
    age(folder, 10);
    await lake.maintain('t');
    expect(await other('read', 0)).toEqual([{ id: 1 }]);
  });

  test('keeps its typed statistics through a checkpoint of ours', async () => {
    const columns = columnsOf({
      id: Types.int64,
      seen: Types.datetime(),
      total: Types.decimal(9, 2),
      place: struct({ x: Types.int64 }),
      day: Types.date,
    });
    const row = {
      id: 1,
      seen: '2026-03-01T09:30:00.125Z',
      total: '1.10',
      place: { x: 5 },
      day: '2026-03-01',
    };
    const properties = {
      'delta.checkpoint.writeStatsAsStruct': 'true',
      'delta.checkpoint.writeStatsAsJson': 'false',
      'delta.checkpointInterval': '2',
    };
    const { other, write, logFile, read } = await madeBy('delta', columns, [row], properties, [
      'day',
    ]);
    await other('checkpoint');
    const [before] = await other('files');
    for (const id of [2, 3]) await write(fromRows([{ ...row, id }], columns), t.append());
    for (const version of [0, 1]) rmSync(logFile('t', version));
    expect(before).toMatchObject({ 'min.id': 1, 'max.total': '1.10', 'max.place.x': 5 });
    expect(await other('files')).toContainEqual(before);
    const checkpoint = logFile('t', 2).replace('json', 'checkpoint.parquet');
    expect(
      await read(
        sql`SELECT name FROM parquet_schema(${checkpoint}) WHERE name SIMILAR TO 'stats|.*_parsed'`,
      ),
    ).toEqual([{ name: 'partitionValues_parsed' }, { name: 'stats_parsed' }]);
  });

  test('has its constraints enforced', async () => {
    const columns = columnsOf({
      id: Types.int64,
      'The Day': Types.date,
      place: struct({ x: Types.int64 }),
    });
    const row = { id: 1, 'The Day': '2026-03-01', place: { x: 5 } };
    const { other, write, expectRows } = await madeBy('delta', columns, [row]);
    await other('constrain', 'recent', `"The Day" > '2026-01-01'`);
    await other('constrain', 'placed', 'place.x < 7');
    const append = (change: object) =>
      write(fromRows([{ ...row, id: 2, ...change }], columns), t.append());
    await expect(append({ 'The Day': '2025-01-01' })).rejects.toThrow(
      'violates the CHECK constraint "recent"',
    );
    await expect(append({ place: { x: 7 } })).rejects.toThrow(
      'violates the CHECK constraint "placed"',
    );
    await append({});
    await expectRows([row, { ...row, id: 2 }]);
  });

  test('tells its change feed what an upsert did', async () => {
    const feed = { 'delta.enableChangeDataFeed': 'true' };
    const { other, write } = await madeBy('delta', IDS, [{ id: 1 }, { id: 2 }], feed);
    await write([{ id: 2 }, { id: 3 }], t.upsert({ keys: ['id'] }));
    expect(byId(await other('changes', 1)).map((row) => `${row.id} ${row._change_type}`)).toEqual([
      '2 update_postimage',
      '2 update_preimage',
      '3 insert',
    ]);
  });

  test.each([
    'RowTracking',
    'DeletionVectors',
    'V2Checkpoint',
    'IdentityColumns',
    'IcebergCompatV1',
  ])('is written while it only lists %s', async (feature) => {
    const { other, write, expectRows } = await madeBy('delta');
    await other('add_feature', feature);
    await write([{ id: 1 }, { id: 2 }], t.upsert({ keys: ['id'] }));
    await expectRows([{ id: 1 }, { id: 2 }]);
  });

  test('has nulls in its void column', async () => {
    const columns = columnsOf({ id: Types.int64, later: { kind: 'null' } });
    const { write, expectRows, lake } = await madeBy('delta', columns, [{ id: 1, later: null }]);
    await write([{ id: 2, later: null }], t.append());
    await lake.compact('t');
    await expectRows([1, 2].map((id) => ({ id, later: null })));
  });

  test('has the bytes that it is partitioned by, also after a compaction', async () => {
    const columns = columnsOf({ id: Types.int64, key: Types.binary });
    const rows = ['01ff5c', '616263', 'c3a9', null].map((key, id) => ({ id, key }));
    const { other, lake, lines } = await madeBy('delta', columns, rows, {}, ['key']);
    await other('append', columns, rows);
    const keys = sql`SELECT id, lower(hex(key)), count(*) FROM ${fromTable('t')} GROUP BY ALL`;
    const expected = rows.map(({ id, key }) => `${id} ${key} 2`);
    expect(await lines(keys)).toEqual(expected);
    expect(await lake.compact('t')).toMatchObject({ files: 4 });
    expect(await lines(keys)).toEqual(expected);
    expect(
      await lines(
        fromTable('t')
          .where(col('key').eq(Buffer.from('01ff5c', 'hex')))
          .columns('id'),
      ),
    ).toEqual(['0', '0']);
  });
});

describe("pyiceberg's table", () => {
  test('is projected by field id at every depth, and compacted so', async () => {
    const columns = columnsOf({
      id: Types.int64,
      s: struct({ a: Types.int64, inner: struct({ x: Types.int64 }) }),
    });
    const { other, lake, expectRows } = await madeBy('iceberg', columns, [
      { id: 1, s: { a: 5, inner: { x: 1 } } },
    ]);
    await other('append', columns, [{ id: 2, s: { a: 6, inner: null } }]);
    await other('add_field', ['s', 'inner', 'y'], Types.int64);
    await other('drop_field', ['s', 'inner', 'x']);
    await other('add_field', ['s', 'inner', 'x'], Types.int64);
    await lake.compact('t');
    await expectRows([
      { id: 1, s: { a: 5, inner: { y: null, x: null } } },
      { id: 2, s: { a: 6, inner: null } },
    ]);
  });

  test('gives older rows the initial default of a new column', async () => {
    const { other, expectRows, write } = await madeBy('iceberg');
    await other('add_field', ['country'], Types.string, 'DE');
    await write([{ id: 2 }], t.append());
    await expectRows([1, 2].map((id) => ({ id, country: 'DE' })));
  });

  test.each([1, 3])(
    'is not mistaken for a dropped one, when it has had %i appends',
    async (appends) => {
      const { root, lines } = await openLake();
      const other = otherWriter('iceberg', root);
      await other('create_in_catalog', IDS, [{ id: 1 }], 3);
      const folder = await other('create_in_catalog', IDS, [{ id: 2 }], appends);
      await expect(lines(folder.slice('file://'.length))).rejects.toThrow(
        /several tables,? with the UUIDs/,
      );
    },
  );

  test('is read when it has outgrown a dropped one', async () => {
    const { root, lines } = await openLake();
    const other = otherWriter('iceberg', root);
    await other('create_in_catalog', IDS, [{ id: 1 }], 1);
    const folder = await other('create_in_catalog', IDS, [{ id: 2 }], 2);
    expect(await lines(folder.slice('file://'.length))).toEqual(['2', '2']);
  });

  test('stays sorted until a new schema loses the field that it is sorted by', async () => {
    const { other, write, expectRows } = await madeBy('iceberg', columnsOf({ id: Types.int32 }));
    await other('sort_by', 'id');
    await write([{ id: 2, note: 'a' }], t.append({ schema: 'evolve' }));
    expect(await other('sort_fields')).toBe(1);
    await write(fromRows([{ id: 3 }], IDS), t.replace({ schema: 'overwrite' }));
    expect(await other('sort_fields')).toBe(0);
    await expectRows([{ id: 3 }]);
  });

  test('gets its files where it says, and a vacuum takes only its own from there', async () => {
    const paths = {
      'write.data.path': 'file://ROOT/shared/data/',
      'write.metadata.path': 'file://ROOT/shared/manifests',
    };
    const { other, write, lake, root, folder, save, expectRows } = await madeBy(
      'iceberg',
      IDS,
      [{ id: 1 }],
      paths,
    );
    save('shared/data/of-another-table.parquet', 'x');
    await write([{ id: 2 }], t.replace());
    const [{ path }] = await other('files');
    await lake.vacuum('t', forced);
    expect(readdirSync(join(root, 'shared/data'))).toEqual([
      'of-another-table.parquet',
      path.replace(`file://${root}/shared/data/`, ''),
    ]);
    expect(
      readdirSync(folder, { recursive: true }).filter((name) => /avro|parquet/.test(String(name))),
    ).toEqual([]);
    await expectRows([{ id: 2 }]);
  });

  const id = '0200000000000000';
  const note = Buffer.from('abcdef').toString('hex');
  test.each([
    [{}, { counts: [1, 2], upperBounds: { 1: id, 2: note }, codec: 'SNAPPY' }],
    [
      { 'write.metadata.metrics.default': 'none' },
      { counts: [], upperBounds: {}, codec: 'SNAPPY' },
    ],
    [
      { 'write.metadata.metrics.default': 'counts' },
      { counts: [1, 2], upperBounds: {}, codec: 'SNAPPY' },
    ],
    [
      {
        'write.metadata.metrics.default': 'none',
        'write.metadata.metrics.column.note': 'truncate(2)',
      },
      { counts: [2], upperBounds: { 2: Buffer.from('ac').toString('hex') }, codec: 'SNAPPY' },
    ],
    [
      {
        'write.metadata.metrics.max-inferred-column-defaults': '1',
        'write.parquet.compression-codec': 'zstd',
      },
      { counts: [1], upperBounds: { 1: id }, codec: 'ZSTD' },
    ],
  ])('gets the metrics and the codec that %j asks for', async (properties, expected) => {
    const columns = columnsOf({ id: Types.int64, note: Types.string });
    const { other, write } = await madeBy('iceberg', columns, [{ id: 1, note: 'a' }], properties);
    await write([{ id: 2, note: 'abcdef' }], t.replace());
    expect(await other('files')).toEqual([{ ...expected, path: expect.any(String) }]);
  });
});
