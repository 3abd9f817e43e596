import { rmSync } from 'node:fs';
import { join } from 'node:path';
import {
  col,
  fromFile,
  fromRows,
  fromTable,
  intoHistory,
  intoTable,
  sql,
  Types,
} from 'tenonjs/etl';
import { DAY, foreign, withFeatures } from './delta-tables.js';

const t = intoTable('t');
const byId = t.upsert({ keys: ['id'] });

test.each([
  ['catalogManaged', withFeatures(['catalogManaged']), {}, []],
  ['reader version 4', { protocol: { minReaderVersion: 4, minWriterVersion: 7 } }, {}, []],
  ['writer version 8', { protocol: { minReaderVersion: 1, minWriterVersion: 8 } }, {}, ['read']],
  ['someNewFeature', withFeatures([], ['someNewFeature']), {}, ['read']],
  [
    'icebergCompatV2',
    withFeatures([], ['icebergCompatV2']),
    { 'delta.enableIcebergCompatV2': 'true' },
    ['read', 'vacuum'],
  ],
  [
    'delta.universalFormat.enabledFormats',
    withFeatures([]),
    { 'delta.universalFormat.enabledFormats': 'hudi' },
    ['read'],
  ],
  [
    'rowTracking',
    withFeatures([], ['rowTracking']),
    { 'delta.enableRowTracking': 'true' },
    ['read', 'append', 'vacuum'],
  ],
  [
    'appendOnly',
    withFeatures([], ['appendOnly']),
    { 'delta.appendOnly': 'TRUE' },
    ['read', 'append', 'compact', 'vacuum'],
  ],
])(
  'with %s, what Tenon cannot do is rejected by that name',
  async (name, protocol, properties, allowed) => {
    const { alter, read, write, lake } = await foreign();
    alter(properties, undefined, protocol);
    const attempts = {
      read: () => read('t'),
      append: () => write([{ id: 2 }], t.append()),
      replace: () => write([{ id: 3 }], t.replace()),
      compact: () => lake.compact('t'),
      vacuum: () => lake.vacuum('t'),
    };
    const succeeded = [];
    for (const [action, attempt] of Object.entries(attempts)) {
      await attempt().then(
        () => succeeded.push(action),
        ({ message }) => expect(message).toContain(name),
      );
    }
    expect(succeeded).toEqual(allowed);
  },
);

test.each([
  ['the type variant', (fields) => (fields[0].type = 'variant')],
  ['identityColumns', (fields) => (fields[0].metadata = { 'delta.identity.start': 1 })],
  ['collations', (fields) => (fields[0].metadata = { __COLLATIONS: { id: 'icu.de' } })],
])('a column with %s is named when a write is rejected', async (name, edit) => {
  const { alter, write } = await foreign();
  alter({}, edit);
  await expect(write([{ id: 2 }], t.append())).rejects.toThrow(name);
});

test('features that are listed and switched off do not stop a write', async () => {
  const { commit, write, lines, lake } = await foreign();
  const forReaders = [
    'columnMapping',
    'deletionVectors',
    'v2Checkpoint',
    'variantType',
    'variantShredding',
    'typeWidening',
  ];
  const forWriters = [
    'appendOnly',
    'changeDataFeed',
    'identityColumns',
    'inCommitTimestamp',
    'rowTracking',
    'domainMetadata',
    'clustering',
    'icebergCompatV1',
    'icebergCompatV2',
    'collations',
    'checkpointProtection',
  ];
  commit(withFeatures(forReaders, [...forReaders, ...forWriters]));
  await write([{ id: 2 }], t.append());
  await write([{ id: 2 }, { id: 3 }], byId);
  await lake.maintain('t');
  expect(await lines('t')).toEqual(['1', '2', '3']);
});

test('a table that lists rowTracking gets a new id for each row, also after a checkpoint', async () => {
  const { alter, write, actionsOf, logFile } = await foreign();
  alter(
    { 'delta.checkpointInterval': '2' },
    undefined,
    withFeatures([], ['rowTracking', 'domainMetadata']),
  );
  await write([{ id: 2 }, { id: 3 }], t.append());
  rmSync(logFile('t', 2));
  await write([{ id: 3 }], byId);
  expect(actionsOf('remove', 3)).toMatchObject([{ baseRowId: 0, defaultRowCommitVersion: 2 }]);
  expect(actionsOf('add', 3)).toMatchObject([{ baseRowId: 2, defaultRowCommitVersion: 3 }]);
  expect(actionsOf('domainMetadata', 3)).toMatchObject([
    { configuration: '{"rowIdHighWaterMark":3}' },
  ]);
});

test('a table whose row tracking is suspended gets no row ids', async () => {
  const { alter, write, actionsOf } = await foreign();
  alter(
    { 'delta.rowTrackingSuspended': 'true' },
    undefined,
    withFeatures([], ['rowTracking', 'domainMetadata']),
  );
  await write([{ id: 2 }], t.append());
  const [add] = actionsOf('add', 2);
  expect(add).not.toHaveProperty('baseRowId');
  expect(add).not.toHaveProperty('defaultRowCommitVersion');
  expect(actionsOf('domainMetadata', 2)).toEqual([]);
});

test("an in-commit timestamp comes first, and is later than the last commit's", async () => {
  const { alter, write, actions } = await foreign();
  const tomorrow = Date.now() + DAY;
  alter(
    { 'delta.enableInCommitTimestamps': 'true' },
    undefined,
    withFeatures([], ['inCommitTimestamp']),
    {
      commitInfo: { inCommitTimestamp: tomorrow },
    },
  );
  await Promise.all([2, 3].map((id) => write([{ id }], t.append())));
  expect(actions('t', 2)[0].commitInfo.inCommitTimestamp).toBe(tomorrow + 1);
  expect(actions('t', 3)[0].commitInfo.inCommitTimestamp).toBe(tomorrow + 2);
});

describe.each(['name', 'id'])('column mapping by %s', (mode) => {
  const field = (name: string, id: number, physical: string, type: unknown) => ({
    name,
    type,
    nullable: true,
    metadata: { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': physical },
  });
  const struct = (...fields: object[]) => ({ type: 'struct', fields });

  async function mapped(rows: object[], fields: object[], target = t.append()) {
    const tools = await foreign(rows, target);
    const properties = {
      'delta.columnMapping.mode': mode,
      'delta.columnMapping.maxColumnId': '20',
    };
    const protocol = { minReaderVersion: 2, minWriterVersion: 5 };
    tools.alter(properties, (old) => old.splice(0, old.length, ...fields), { protocol });
    return tools;
  }

  test('reads and writes each field under its physical name, at every depth', async () => {
    const items = {
      type: 'array',
      containsNull: true,
      elementType: struct(field('inner name', 3, 'c3', 'string')),
    };
    const { read, write, actionsOf, root } = await mapped(
      [{ c1: 1, c2: [{ c3: 'x' }] }],
      [field('c2', 1, 'c1', 'long'), field('items', 2, 'c2', items), field('c1', 4, 'c9', 'long')],
    );
    await write([{ c2: 2, items: [{ 'inner name': 'y' }], c1: 9 }], t.append());
    expect(await read('t')).toEqual([
      { c2: 1, items: [{ 'inner name': 'x' }], c1: null },
      { c2: 2, items: [{ 'inner name': 'y' }], c1: 9 },
    ]);
    const [{ path, stats }] = actionsOf('add', 2);
    expect(await read(fromFile(join(root, 't', path)))).toEqual([
      { c1: 2, c2: [{ c3: 'y' }], c9: 9 },
    ]);
    expect(JSON.parse(stats).minValues).toEqual({ c1: 2, c9: 9 });
    expect(await read(fromTable('t').where(col('c2').eq(2)).columns('c1'))).toEqual([{ c1: 9 }]);
  });

  test("gives a new column the next id, and never a dropped column's values", async () => {
    const { read, write, actionsOf } = await mapped(
      [1, 2].map((id) => ({ id, note: 'dropped' })),
      [field('id', 1, 'id', 'long')],
    );
    await write([{ id: 2, note: 'new' }], t.upsert({ keys: ['id'], schema: 'evolve' }));
    expect(await read('t')).toEqual([
      { id: 1, note: null },
      { id: 2, note: 'new' },
    ]);
    const [{ schemaString, configuration }] = actionsOf('metaData', 2);
    expect(JSON.parse(schemaString).fields[1].metadata['delta.columnMapping.id']).toBe(21);
    expect(configuration['delta.columnMapping.maxColumnId']).toBe('21');
  });

  test('keeps a struct whose fields have all been replaced', async () => {
    const { read, lake, write } = await mapped(
      [
        { id: 1, place: { x: 5 } },
        { id: 2, place: null },
      ],
      [
        field('id', 1, 'id', 'long'),
        field('place', 2, 'place', struct(field('x', 4, 'col-4', 'long'))),
      ],
    );
    await write([{ id: 3, place: { x: 7 } }], t.append());
    await lake.compact('t');
    expect((await read('t')).map(({ place }) => place)).toEqual([{ x: null }, null, { x: 7 }]);
  });
});

describe('a change data feed', () => {
  async function withFeed() {
    const rows = [1, 2, 3].map((id) => ({ id, shop: 'a', n: 0 }));
    const tools = await foreign(rows, t.append().partitionBy('shop'));
    const protocol = { minReaderVersion: 1, minWriterVersion: 4 };
    tools.alter({ 'delta.enableChangeDataFeed': 'true' }, undefined, { protocol });
    async function changes() {
      const lines = [];
      for (const { path, partitionValues } of tools.actionsOf('cdc', 2)) {
        for (const line of await tools.lines(fromFile(join(tools.root, 't', path)))) {
          lines.push(`${partitionValues.shop} ${line}`);
        }
      }
      return lines.sort();
    }
    return { ...tools, changes };
  }
  const rows = [
    { id: 3, shop: 'b', n: 1 },
    { id: 4, shop: 'b', n: 1 },
  ];

  test.each([
    ['upsert', byId, ['a 3 0 update_preimage', 'b 3 1 update_postimage', 'b 4 1 insert']],
    [
      'mergeOverwrite',
      t.mergeOverwrite({ keys: ['id'] }),
      ['a 3 0 delete', 'b 3 1 insert', 'b 4 1 insert'],
    ],
    [
      'replaceWhere',
      t.replaceWhere(col('id').gt(1)),
      ['a 2 0 delete', 'a 3 0 delete', 'b 3 1 insert', 'b 4 1 insert'],
    ],
    // Whole files come and go, which the feed's readers see in the log.
    ['append', t.append(), []],
    ['replace', t.replace(), []],
  ])('gets the rows that %s changes, and not those that it copies', async (_, target, expected) => {
    const { write, changes } = await withFeed();
    await write(rows, target);
    expect(await changes()).toEqual(expected);
  });

  test('has the same random values as the table', async () => {
    const { write, changes, read } = await withFeed();
    const random = sql`SELECT 3 AS id, 'a' AS shop, CAST(random() * 1e15 AS BIGINT) AS n`;
    await write(random, t.replaceWhere(col('id').eq(3)));
    expect(await changes()).toContain(`a 3 ${(await read('t'))[2].n} insert`);
  });

  test('reserves the names of its own columns', async () => {
    const { write } = await withFeed();
    await expect(
      write([{ id: 5, _change_type: 'x' }], t.append({ schema: 'evolve' })),
    ).rejects.toThrow('reserves the column name "_change_type"');
  });

  test("gets a history table's closed and new versions", async () => {
    const history = intoHistory('t', { keys: ['id'], effectiveDate: 'day' });
    const on = (day: string, n: number) => [
      { id: 1, n, day },
      { id: 2, n: 0, day },
    ];
    const { alter, write, actionsOf, read, root } = await foreign(
      on('2026-01-01', 0),
      history as any,
    );
    alter(
      { 'delta.enableChangeDataFeed': 'true' },
      undefined,
      withFeatures([], ['changeDataFeed']),
    );
    await write(on('2026-01-02', 1), history);
    const changes = await read(fromFile(join(root, 't', actionsOf('cdc', 2)[0].path)));
    expect(changes.map((row) => `${row.id} ${row.n} ${row._change_type}`).sort()).toEqual([
      '1 0 delete',
      '1 0 insert',
      '1 1 insert',
    ]);
  });
});

describe('statistics', () => {
  const row = { id: 1, place: { x: 1, y: 2 }, 'the note': 'abcdef', secret: 'hunter2' };

  test.each([
    [{}, { id: 1, 'the note': 'abcdef', secret: 'hunter2' }],
    [{ 'delta.dataSkippingNumIndexedCols': '0' }, {}],
    [{ 'delta.dataSkippingNumIndexedCols': '3' }, { id: 1 }],
    [{ 'delta.dataSkippingNumIndexedCols': '4' }, { id: 1, 'the note': 'abcdef' }],
    [{ 'delta.dataSkippingStatsColumns': 'place.x, `the note`' }, { 'the note': 'abcdef' }],
    [{ 'delta.dataSkippingStringPrefixLength': '2' }, { id: 1, 'the note': 'ab', secret: 'hu' }],
  ])('follow the properties %j', async (properties, minValues) => {
    const { alter, write, actionsOf } = await foreign([row]);
    alter(properties);
    await write([row], t.append());
    expect(JSON.parse(actionsOf('add', 2)[0].stats).minValues).toEqual(minValues);
  });

  test('always cover the clustering columns, which a new schema must keep', async () => {
    const { alter, write, actionsOf } = await foreign([row]);
    alter(
      { 'delta.dataSkippingNumIndexedCols': '0' },
      undefined,
      withFeatures([], ['clustering', 'domainMetadata']),
      {
        domainMetadata: {
          domain: 'delta.clustering',
          configuration: '{"clusteringColumns":[["id"]]}',
          removed: false,
        },
      },
    );
    await write([row], t.append());
    expect(JSON.parse(actionsOf('add', 2)[0].stats).minValues).toEqual({ id: 1 });
    await expect(write([{ other: 1 }], t.replace({ schema: 'overwrite' }))).rejects.toThrow(
      'uses clustering',
    );
  });
});

test("files get the table's codec, and its partition columns if it asks for them", async () => {
  const { alter, write, actionsOf, read, root } = await foreign(
    [{ id: 1, shop: 'a' }],
    t.append().partitionBy('shop'),
  );
  alter(
    { 'delta.parquet.compression.codec': 'ZSTD' },
    undefined,
    withFeatures([], ['materializePartitionColumns']),
  );
  await write([{ id: 2, shop: 'b' }], t.append());
  const file = join(root, 't', actionsOf('add', 2)[0].path);
  expect(
    await read(sql`SELECT path_in_schema, compression FROM parquet_metadata(${file})`),
  ).toEqual([
    { path_in_schema: 'id', compression: 'ZSTD' },
    { path_in_schema: 'shop', compression: 'ZSTD' },
  ]);
});

test.each([
  ['true', ['id', 'shop']],
  ['false', ['id']],
])('with writePartitionColumnsToParquet %s, a file has the columns %j', async (value, columns) => {
  const { alter, write, actionsOf, lines, root } = await foreign(
    [{ id: 1, shop: 'a' }],
    t.append().partitionBy('shop'),
  );
  alter({ 'delta.writePartitionColumnsToParquet': value });
  await write([{ id: 2, shop: 'b' }], t.append());
  const file = join(root, 't', actionsOf('add', 2)[0].path);
  expect(await lines(sql`SELECT path_in_schema FROM parquet_metadata(${file})`)).toEqual(columns);
  expect(await lines('t')).toEqual(['1 a', '2 b']);
});

describe('a void column', () => {
  const voidField = { name: 'later', type: 'void', nullable: true, metadata: {} };

  test('is null, and stays void until a write evolves the schema', async () => {
    const { alter, write, read, actionsOf } = await foreign();
    alter({}, (fields) => fields.push(voidField));
    const columns = [
      { name: 'id', type: Types.int64 },
      { name: 'later', type: Types.int64 },
    ];
    await write(fromRows([{ id: 2, later: null }], columns), t.append());
    expect(actionsOf('metaData', 2)).toEqual([]);
    await expect(write([{ id: 3, later: 3 }], t.append())).rejects.toThrow(
      'the type void of "later"',
    );
    await write([{ id: 3, later: 3 }], t.append({ schema: 'evolve' }));
    expect((await read('t')).map(({ later }) => later)).toEqual([null, null, 3]);
  });

  test('inside a struct is null, and is named when a write is rejected', async () => {
    const { alter, write, read } = await foreign([{ place: { x: 1 } }]);
    alter({}, (fields) => fields[0].type.fields.push(voidField));
    expect(await read('t')).toEqual([{ place: { x: 1, later: null } }]);
    await expect(write(fromTable('t'), t.append())).rejects.toThrow('a void type inside a struct');
  });
});
