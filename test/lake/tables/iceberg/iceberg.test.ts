import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { col, fromRows, fromTable, intoTable, sql, Types } from 'tenonjs/etl';
import { openLake } from '../../lakes.js';

const t = intoTable('t');

async function iceberg() {
  const tools = await openLake({ etl: { format: 'iceberg' } });
  const file = (version: number) => join(tools.root, `t/metadata/v${version}.metadata.json`);
  return {
    ...tools,
    file,
    metadata: (version: number) => JSON.parse(readFileSync(file(version), 'utf8')),
    /** Edits a metadata file as text, since its ids have 64 bits. */
    edit: (version: number, old: string | RegExp, text: string) =>
      writeFileSync(file(version), readFileSync(file(version), 'utf8').replace(old, text)),
  };
}

test.each([
  ['year(seen)', 2],
  ['month(seen)', 3],
  ['day(seen)', 4],
  ['hour(seen)', 5],
  ['truncate(10, id)', 3],
  ['truncate(2, code)', 3],
])('a table is partitioned by %s', async (term, files) => {
  const { write, lines } = await iceberg();
  const rows = [
    [-1, 'abc', '1969-12-31T23:59:59Z'],
    [0, 'abd', '2026-01-01T00:00:00Z'],
    [9, 'a', '2026-01-01T01:00:00Z'],
    [10, 'é名x', '2026-01-02T00:00:00Z'],
    [19, 'é名y', '2026-02-01T00:00:00Z'],
  ].map(([id, code, seen]) => ({ id, code, seen: new Date(seen) }));
  expect(await write(rows, t.append().partitionBy(term))).toMatchObject({ files });
  await write([{ ...rows[2], code: 'z' }], t.upsert({ keys: ['id'] }));
  expect(
    await lines(fromTable('t').where(col('seen').lt(rows[3].seen)).columns('id', 'code')),
  ).toEqual(['-1 abc', '0 abd', '9 z']);
});

test('a transform that cannot be written is refused, and so is any in Delta', async () => {
  await expect(
    (await iceberg()).write([{ id: 1 }], t.append().partitionBy('bucket(4, id)')),
  ).rejects.toThrow('bucket(4, id)');
  await expect(
    (await openLake()).write([{ day: '2026-01-01' }], t.append().partitionBy('month(day)')),
  ).rejects.toThrow('Iceberg');
});

test('a filter does not open the files whose bounds or partition rule it out', async () => {
  const { write, lines, root, dataFiles } = await iceberg();
  const schema = [
    { name: 'id', type: Types.int64 },
    { name: 'total', type: Types.decimal(12, 2) },
    { name: 'day', type: Types.date },
    { name: 'note', type: Types.string },
    { name: 'shop', type: Types.string },
  ];
  await write(
    fromRows(
      [{ id: 1, total: '-1.50', day: '1969-01-01', note: 'a'.repeat(40), shop: 'a' }],
      schema,
    ),
    t.append().partitionBy('shop'),
  );
  writeFileSync(join(root, 't', dataFiles('t')[0]), 'damaged');
  await write(
    fromRows(
      [{ id: 2, total: '2.50', day: '2026-01-01', note: 'z'.repeat(40), shop: 'b' }],
      schema,
    ),
    t.append(),
  );
  for (const condition of [
    col('id').gt(1),
    col('total').gt(-1),
    col('day').gte('2026-01-01'),
    col('note').eq('z'.repeat(40)),
    col('shop').eq('b'),
  ]) {
    expect(await lines(fromTable('t').where(condition).columns('id'))).toEqual(['2']);
  }
  await expect(lines('t')).rejects.toThrow();
});

test('a column is known by its id, through a rename and a drop', async () => {
  const { write, read, edit } = await iceberg();
  await write([{ id: 1, old: 'a', place: { city: 'x' } }], t.append());
  edit(1, '"name":"old"', '"name":"new"');
  edit(1, '"name":"city"', '"name":"town"');
  await write(
    [{ id: 2, new: 'b', old: 'c', place: { town: 'y' } }],
    t.append({ schema: 'evolve' }),
  );
  expect(await read('t')).toEqual([
    { id: 1, new: 'a', place: { town: 'x' }, old: null },
    { id: 2, new: 'b', place: { town: 'y' }, old: 'c' },
  ]);
});

test('compaction keeps the rows, and a vacuum expires the old snapshots with their files', async () => {
  const { write, lines, lake, dataFiles, metadata, root, save } = await iceberg();
  for (const id of [1, 2, 3]) await write([{ id }], t.append());
  save('t/notes.txt', 'mine');
  expect(await lake.compact('t')).toMatchObject({ files: 1, filesRemoved: 3, version: 4 });
  expect(
    (await lake.history('t')).map(({ version, operation }) => `${version} ${operation}`),
  ).toEqual(['4 replace', '3 append', '2 append', '1 append']);
  expect((await lake.vacuum('t')).files).toEqual([]);
  const listed = await lake.vacuum('t', { retention: 0, dryRun: true });
  expect(await lines(fromTable('t', { version: 2 }))).toEqual(['1', '2']);
  expect(dataFiles('t')).toHaveLength(4);
  expect(await lake.vacuum('t', { retention: 0, force: true })).toEqual(listed);
  expect(await lines('t')).toEqual(['1', '2', '3']);
  expect(dataFiles('t')).toHaveLength(1);
  expect(metadata(5).snapshots).toHaveLength(1);
  expect(readdirSync(join(root, 't'))).toContain('notes.txt');
  await expect(lines(fromTable('t', { version: 2 }))).rejects.toThrow('may have expired');
});

test('a tag keeps its snapshot from expiring', async () => {
  const { write, lake, lines, edit, file } = await iceberg();
  for (const id of [1, 2]) await write([{ id }], t.replace());
  const [, id] = /"current-snapshot-id":(\d+)/.exec(readFileSync(file(1), 'utf8'))!;
  edit(2, '"refs":{', `"refs":{"audit":{"type":"tag","snapshot-id":${id}},`);
  await lake.vacuum('t', { retention: 0, force: true });
  expect(await lines(fromTable('t', { version: 1 }))).toEqual(['1']);
});

test.each([
  ['"properties":{', '"properties":{"history.expire.min-snapshots-to-keep":"2",', 2],
  ['"main":{', '"main":{"max-snapshot-age-ms":3600000,', 3],
])('a vacuum keeps what the policy in %s asks for', async (old, text, count) => {
  const { write, lake, edit, dataFiles } = await iceberg();
  for (const id of [1, 2, 3]) await write([{ id }], t.replace());
  edit(3, old, text);
  await lake.vacuum('t', { retention: 0, force: true });
  expect(dataFiles('t')).toHaveLength(count);
});

test('a folder that another table shares is not vacuumed', async () => {
  const { write, lake, save, metadata } = await iceberg();
  await write([{ id: 1 }], t.append());
  save(
    't/metadata/00000-x.metadata.json',
    JSON.stringify({ ...metadata(1), 'table-uuid': 'other' }),
  );
  await expect(lake.vacuum('t')).rejects.toThrow('belongs to another table');
});

test('many small manifests are joined', async () => {
  const { write, lake, lines, root } = await iceberg();
  for (let id = 0; id < 33; id++) await write([{ id }], t.append());
  await lake.vacuum('t', { retention: 0, force: true });
  expect(
    readdirSync(join(root, 't/metadata')).filter((name) => /-m\d+\.avro$/.test(name)),
  ).toHaveLength(4);
  expect(await lines(sql`SELECT count(*), sum(id) FROM ${fromTable('t')}`)).toEqual(['33 528']);
});

describe('a table property', () => {
  /** The table `t` has one row, and then gets the properties. */
  async function withProperties(propertiesFor: (root: string) => object) {
    const tools = await iceberg();
    await tools.write([{ id: 0 }], t.append());
    const members = JSON.stringify(propertiesFor(tools.root)).slice(1, -1);
    tools.edit(1, '"properties":{', `"properties":{${members},`);
    return tools;
  }

  test('sets the target size of a compaction, unless the call has one', async () => {
    const { write, lake } = await withProperties(() => ({ 'write.target-file-size-bytes': '100' }));
    await write([{ id: 1 }], t.append());
    expect(await lake.compact('t')).toMatchObject({ filesRemoved: 0 });
    expect(await lake.compact('t', { targetSize: '1mb' })).toMatchObject({ filesRemoved: 2 });
  });

  test.each([
    [{ 'commit.manifest.min-count-to-merge': '3' }, 2],
    [{ 'commit.manifest.min-count-to-merge': '4' }, 4],
    [{ 'commit.manifest.min-count-to-merge': '3', 'commit.manifest-merge.enabled': 'false' }, 4],
  ])('of %j leaves four appends with %i manifests', async (properties, count) => {
    const { write, lake, lines, root } = await withProperties(() => properties);
    for (const id of [1, 2, 3]) await write([{ id }], t.append());
    await lake.vacuum('t', { retention: 0, force: true });
    const manifests = readdirSync(join(root, 't/metadata')).filter((name) =>
      /-m\d+\.avro$/.test(name),
    );
    expect(manifests).toHaveLength(count);
    expect(await lines('t')).toEqual(['0', '1', '2', '3']);
  });

  test.each([
    [['write.folder-storage.path'], false, 'write.folder-storage.path'],
    [
      ['write.folder-storage.path', 'write.object-storage.path'],
      false,
      'write.folder-storage.path',
    ],
    [['write.folder-storage.path', 'write.object-storage.path'], true, 'write.object-storage.path'],
    [['write.object-storage.path', 'write.data.path'], true, 'write.data.path'],
  ])(
    'among %j, with object storage %s, puts new files under %s',
    async (names, isEnabled, chosen) => {
      // Each property names a folder of its own name.
      const { write, lines, dataFiles } = await withProperties((root) => ({
        'write.object-storage.enabled': String(isEnabled),
        ...Object.fromEntries(names.map((name) => [name, join(root, name)])),
      }));
      await write([{ id: 1 }], t.append());
      expect(dataFiles(chosen)).toHaveLength(1);
      expect(dataFiles('t')).toHaveLength(1);
      expect(await lines('t')).toEqual(['0', '1']);
    },
  );
});

test('a table that has been moved is read, written and vacuumed in its new place', async () => {
  const { write, lines, lake, root, dataFiles } = await iceberg();
  await write([{ id: 1 }, { id: 2 }], t.append());
  renameSync(join(root, 't'), join(root, 'u'));
  await write([{ id: 2 }, { id: 3 }], intoTable('u').upsert({ keys: ['id'] }));
  await lake.vacuum('u', { retention: 0, force: true });
  renameSync(join(root, 'u'), join(root, 'v'));
  expect(await lines('v')).toEqual(['1', '2', '3']);
  expect(readdirSync(root)).toEqual(['v']);
  expect(dataFiles('v')).toHaveLength(1);
});

test('a metadata file names the table as it then was, and only for reading', async () => {
  const { write, lines, file } = await iceberg();
  for (const id of [1, 2]) await write([{ id }], t.append());
  expect(await lines(file(1))).toEqual(['1']);
  await expect(write([{ id: 3 }], intoTable(file(1)).append())).rejects.toThrow('can only be read');
});

test("a catalog's table is not written behind its back", async () => {
  const { write, lines, file } = await iceberg();
  await write([{ id: 1 }], t.append());
  renameSync(file(1), file(1).replace('v1.', '00000-abc.'));
  expect(await lines('t')).toEqual(['1']);
  await expect(write([{ id: 2 }], t.append())).rejects.toThrow('belongs to a catalog');
});

test.each([
  ['"format-version":2', '"format-version":3', 'has version 3 of the Iceberg format'],
  ['"format-version":2', '"format-version":1', 'which Tenon only reads'],
  ['"type":"long"', '"type":"variant"', 'has the type variant'],
  [/.{9}$/, '', 'is damaged'],
])('metadata with %s as %j is refused', async (old, text, message) => {
  const { write, edit } = await iceberg();
  await write([{ id: 1 }], t.append());
  edit(1, old, text);
  await expect(write([{ id: 2 }], t.append())).rejects.toThrow(message);
});

test.each([
  [/"schemas":\[.*?\],"current/, '"schemas":[{"schema-id":0}],"current', 'has no usable schema'],
  [/"location":"[^"]*"/, '"location":null', 'has no usable location'],
  [
    /"schema.name-mapping.default":".*?\]"(?=[,}])/,
    '"schema.name-mapping.default":"x"',
    'not a list in JSON',
  ],
  [
    /"schema.name-mapping.default":".*?\]"(?=[,}])/,
    '"schema.name-mapping.default":"[null]"',
    'not a list in JSON',
  ],
  [
    '"type":"long"}',
    '"type":"long"},{"id":2,"name":"ID","required":false,"type":"long"}',
    '"id" and "ID"',
  ],
  [
    '"properties":{',
    '"properties":{"write.data.path":"hdfs://namenode/elsewhere",',
    'write.data.path in a storage',
  ],
  ['"properties":{', '"properties":{"encryption.key-id":"k",', 'encryption.key-id'],
  [
    '"properties":{',
    '"properties":{"write.metadata.compression-codec":"gzip",',
    'write.metadata.compression-codec',
  ],
])('metadata with %s as %j is rejected with the cause', async (old, text, message) => {
  const { write, edit } = await iceberg();
  await write([{ id: 1 }], t.append());
  edit(1, old, text);
  await expect(write([{ id: 1 }], t.upsert({ keys: ['id'] }))).rejects.toThrow(message);
});

test('a table that was copied from hdfs:// is read, written and vacuumed in its new folder', async () => {
  const { write, lines, lake, edit, dataFiles, metadata, root } = await iceberg();
  await write(fromRows([], [{ name: 'id', type: Types.int64 }]), t.append());
  // From here on, the manifests name their files by that location.
  edit(1, new RegExp(`file://${root}`, 'g'), 'hdfs://namenode:8020/lake');
  await write([{ id: 1 }, { id: 2 }], t.append());
  await write([{ id: 2 }, { id: 3 }], t.upsert({ keys: ['id'] }));
  edit(3, '"location":"hdfs://namenode:8020', '"location":"hdfs://nameservice');
  await lake.vacuum('t', { retention: 0, force: true });
  expect(metadata(3).snapshots[2]['manifest-list']).toMatch(/^hdfs:/);
  expect(await lines('t')).toEqual(['1', '2', '3']);
  expect(dataFiles('t')).toHaveLength(1);
});

describe('default values', () => {
  /** Adds fields after the one with this id. */
  const after = (id: number, fields: string) =>
    [
      new RegExp(`(\\{"id":${id},"name":"\\w+","required":false,"type":"long"\\})`),
      `$1,${fields}`,
    ] as const;
  const field = (id: number, name: string, type: unknown, defaults: string) =>
    `{"id":${id},"name":"${name}","required":false,"type":${JSON.stringify(type)},${defaults}}`;
  const point = {
    type: 'struct',
    fields: [{ id: 91, name: 'x', required: false, type: 'int', 'initial-default': 4 }],
  };
  const numbers = { type: 'list', 'element-id': 91, element: 'int', 'element-required': false };
  const counts = {
    type: 'map',
    'key-id': 91,
    key: 'string',
    'value-id': 92,
    value: 'int',
    'value-required': false,
  };

  test.each([
    ['string', '"DE"', 'DE'],
    ['boolean', 'false', false],
    ['long', '9007199254740993', '9007199254740993'],
    ['double', '1.5', 1.5],
    ['decimal(9, 2)', '"14.20"', '14.20'],
    ['date', '"2026-03-01"', '2026-03-01'],
    ['timestamptz', '"2026-03-01T09:30:00.000000+00:00"', '2026-03-01T09:30:00.000Z'],
    [point, '{}', { x: 4 }],
    [numbers, '[1,2]', [1, 2]],
    [counts, '{"keys":["a"],"values":[1]}', { a: 1 }],
  ])('give older rows a %j of %s, as a column and inside a struct', async (type, json, value) => {
    const { write, read, edit, lake } = await iceberg();
    await write([{ id: 1, place: { n: 1 } }], t.append());
    await write([{ id: 2, place: { n: 1 } }], t.append());
    const inner = JSON.parse(JSON.stringify(type).replace(/:9(\d)/g, ':8$1'));
    edit(2, ...after(1, field(90, 'added', type, `"initial-default":${json}`)));
    edit(2, ...after(3, field(80, 'added', inner, `"initial-default":${json}`)));
    edit(2, '"last-column-id":3', '"last-column-id":99');
    const expected = [1, 2].map((id) => ({ id, added: value, place: { n: 1, added: value } }));
    const rows = async () => JSON.parse(JSON.stringify(await read('t')));
    expect(await rows()).toEqual(expected);
    await lake.compact('t');
    expect(await rows()).toEqual(expected);
  });

  test('fill in a column that new rows lack, and leave a null that they have', async () => {
    const { write, lines, edit } = await iceberg();
    await write([{ id: 1 }], t.append());
    edit(
      1,
      ...after(1, field(2, 'country', 'string', '"initial-default":"DE","write-default":"FR"')),
    );
    await write([{ id: 1 }, { id: 2 }], t.upsert({ keys: ['id'] }));
    await write([{ id: 3, country: null }], t.append());
    expect(await lines('t')).toEqual(['1 DE', '2 FR', '3 null']);
    expect(await lines(fromTable('t').where(col('country').eq('DE')))).toEqual(['1 DE']);
  });

  test('inside a struct are not passed over for null', async () => {
    const { write, edit } = await iceberg();
    await write([{ place: { n: 1 } }], t.append());
    edit(1, ...after(2, field(3, 'country', 'string', '"write-default":"FR"')));
    await expect(write([{ place: { n: 2 } }], t.append({ schema: 'evolve' }))).rejects.toThrow(
      '"place.country"',
    );
  });
});

describe('a vacuum', () => {
  const forced = { retention: 0, force: true };

  test('keeps what the policy asks for in a table that lists no refs', async () => {
    const { write, lake, edit, dataFiles } = await iceberg();
    for (const id of [1, 2, 3]) await write([{ id }], t.replace());
    edit(3, /"refs":\{.*?\}\}/, '"refs":null');
    edit(3, '"properties":{', '"properties":{"history.expire.min-snapshots-to-keep":"2",');
    await lake.vacuum('t', forced);
    expect(dataFiles('t')).toHaveLength(2);
  });

  test("takes no other table's file from a data path inside its own folder", async () => {
    const { write, lake, edit, save, root, dataFiles } = await iceberg();
    await write([{ id: 1 }], t.append());
    edit(1, '"properties":{', `"properties":{"write.data.path":"${root}/t/data/shared",`);
    for (const id of [2, 3]) await write([{ id }], t.replace());
    const theirs = save('t/data/shared/theirs.parquet', 'x');
    await lake.vacuum('t', forced);
    expect(existsSync(theirs)).toBe(true);
    expect(dataFiles('t')).toHaveLength(1);
  });

  test('passes over a data path that cannot be reached', async () => {
    const { write, lake, edit, dataFiles } = await iceberg();
    for (const id of [1, 2]) await write([{ id }], t.replace());
    edit(2, '"properties":{', '"properties":{"write.data.path":"hdfs://namenode/elsewhere",');
    await lake.vacuum('t', forced);
    expect(dataFiles('t')).toHaveLength(1);
  });

  test('stops at a policy that it cannot understand', async () => {
    const { write, lake, edit } = await iceberg();
    await write([{ id: 1 }], t.append());
    edit(1, '"properties":{', '"properties":{"history.expire.max-snapshot-age-ms":"30d",');
    await expect(lake.vacuum('t', forced)).rejects.toThrow('max-snapshot-age-ms set to "30d"');
  });

  test("keeps a snapshot's partition statistics", async () => {
    const { write, lake, edit, save, file } = await iceberg();
    await write([{ id: 1 }], t.append());
    const [, id] = /"current-snapshot-id":(\d+)/.exec(readFileSync(file(1), 'utf8'))!;
    const path = save('t/metadata/partition-stats-1.avro', 'x');
    edit(
      1,
      '"refs":{',
      `"partition-statistics":[{"snapshot-id":${id},"statistics-path":"${path}"}],"refs":{`,
    );
    expect((await lake.vacuum('t', forced)).files).toEqual([]);
  });
});

test('empty text and null are two partitions', async () => {
  const { write, lake, read } = await iceberg();
  const rows = [
    { id: 1, shop: '' },
    { id: 2, shop: null },
  ];
  for (const row of [rows, rows]) await write(row, t.append().partitionBy('shop'));
  expect(await lake.compact('t')).toMatchObject({ files: 2 });
  expect(await read(fromTable('t').where(col('shop').eq('')))).toEqual([rows[0], rows[0]]);
});
