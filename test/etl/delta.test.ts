import { existsSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { col, fromTable, intoFile, intoTable, sql, type Expression } from 'tenonjs/etl';
import { openLake } from './lakes.js';

const t = intoTable('t');

/** A table with one commit of ours, to which `commit` adds one as another writer would. */
async function foreign(rows: any = [{ id: 1 }]) {
  const tools = await openLake();
  await tools.write(rows, t.append());
  const first = Object.assign({}, ...tools.actions('t', 0));
  let version = 0;
  const commit = (...actions: object[]) =>
    writeFileSync(
      tools.logFile('t', ++version),
      actions.map((action) => JSON.stringify(action)).join('\n'),
    );
  return { ...tools, first, commit };
}

test('a filter opens no file that its partition or its bounds rule out', async () => {
  const { write, lines, root, actions } = await openLake();
  for (const [id, day] of [
    [1, '2026-01-01'],
    [2, '2026-01-01'],
    [3, '2026-02-01'],
  ] as const)
    await write([{ id, name: `n${id}`, day }], t.append().partitionBy('day'));
  const { add } = actions('t', 1).find((action) => action.add);
  expect(JSON.parse(add.stats)).toEqual({
    numRecords: 1,
    minValues: { id: 2, name: 'n2' },
    maxValues: { id: 2, name: 'n2' },
    nullCount: { id: 0, name: 0 },
  });
  rmSync(join(root, 't', add.path));
  for (const condition of [
    col('day').month().eq(2),
    col('id').gt(2),
    col('name').in(['n3', 'n4']),
    col('id').eq(3).or(col('name').isNull()),
  ])
    expect(await lines(fromTable('t').columns('id').where(condition))).toEqual(['3']);
  await expect(lines('t')).rejects.toThrow(add.path);
});

test('skipping files never changes what a filter gives', async () => {
  const { write, lake } = await openLake();
  for (let part = 0; part < 4; part++)
    await write(
      sql`SELECT i, nullif(i % 3, 0) AS p, CASE WHEN i % 5 > 0 THEN chr(CAST(97 + i AS INTEGER)) || repeat('é', i * 7) END AS s, 9007199254740990 + i AS big,
        TIMESTAMPTZ '2026-01-01' + to_microseconds(i * 700) AS instant FROM range(${part * 4}, ${part * 4 + 4}) t(i)`,
      t.append().partitionBy('p'),
    );
  const values = {
    i: fc.nat(16),
    p: fc.nat(3),
    s: fc.constantFrom('a', 'bé', 'h', 'ké', 'z'),
    big: fc.nat(16).map((n) => 9007199254740990n + BigInt(n)),
    instant: fc.nat(11).map((n) => new Date(Date.UTC(2026, 0, 1) + n)),
  };
  const leaf = fc.oneof(
    ...Object.entries(values).map(([name, value]) =>
      fc
        .tuple(fc.constantFrom('eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'isNull'), value, value)
        .map(([method, one, other]): Expression =>
          (col(name) as any)[method](method === 'in' ? [one, other] : one),
        ),
    ),
  );
  const conditions = fc
    .tuple(leaf, leaf, fc.nat(3))
    .map(([one, other, how]) => [one, one.and(other), one.or(other), one.or(other).not()][how]);
  for (const condition of fc.sample(conditions, { seed: 1, numRuns: 80 })) {
    const [pruned, whole] = await Promise.all(
      [fromTable('t'), fromTable('t').select('i', 'p', 's', 'big', 'instant')].map((frame) =>
        lake.rows(frame.where(condition).select('i').sort('i')),
      ),
    );
    expect(pruned).toEqual(whole);
  }
});

test('every tenth commit has a checkpoint, which stands in for the commits before it', async () => {
  const { write, lines, logFile, root, lake } = await openLake();
  for (let id = 0; id < 12; id++)
    await lake.write(sql`SELECT ${id % 6} AS id, ${id} AS n`, t.upsert({ keys: ['id'] }), {
      id: `load ${id}`,
    });
  const expected = ['0 6', '1 7', '2 8', '3 9', '4 10', '5 11'];
  const checkpoint = logFile('t', 10).replace('json', 'checkpoint.parquet');
  const saved = readFileSync(checkpoint);
  writeFileSync(checkpoint, 'torn');
  expect(await lines('t')).toEqual(expected);
  writeFileSync(checkpoint, saved);
  for (let version = 0; version < 10; version++) rmSync(logFile('t', version));
  expect([await lines('t'), existsSync(join(root, 't/_delta_log/_last_checkpoint'))]).toEqual([
    expected,
    true,
  ]);
  expect((await lake.write(sql`SELECT 9 AS id, 9 AS n`, t.append(), { id: 'load 3' })).rows).toBe(
    0,
  );
  await expect(lines(fromTable('t', { version: 4 }))).rejects.toThrow('no longer has the commits');
  await write([{ id: 7, n: 7 }], t.append());
  rmSync(logFile('t', 11));
  await expect(lines('t')).rejects.toThrow('TENON_INVALID_TABLE');
});

test('compacting keeps every row, and vacuuming deletes only what has long been unused', async () => {
  const { write, lake, lines, dataFiles, save, root } = await openLake();
  for (const id of [1, 2, 3, 4, 5])
    await write([{ id, even: id % 2 === 0 }], t.append().partitionBy('even'));
  await write([{ id: 1 }], intoTable('t.inner').append());
  const before = await lines('t');
  const strays = [
    't/orphan.parquet',
    't/_tenon_staging_1/a.tmp',
    't/notes.txt',
    't/_own/a.parquet',
  ].map((name) => save(name, 'x'));
  for (const name of readdirSync(root, { recursive: true, encoding: 'utf8' }))
    utimesSync(join(root, name), 0, 0);
  save('t/being-written.parquet', 'x');
  const { compact, vacuum } = await lake.maintain('t');
  expect([compact, vacuum.files.toSorted()]).toMatchObject([
    { files: 2, filesRemoved: 5, version: 5 },
    ['_tenon_staging_1/a.tmp', 'orphan.parquet'],
  ]);
  expect([await lines(fromTable('t', { version: 4 })), (await lake.compact('t')).version]).toEqual([
    before,
    5,
  ]);
  await expect(lake.vacuum('t', { retention: '1h' })).rejects.toThrow('under 168 hours');
  expect((await lake.vacuum('t', { retention: 0, dryRun: true })).files).toHaveLength(6);
  await lake.vacuum('t', { retention: 0, force: true });
  expect([
    await lines('t'),
    await lines('t.inner'),
    dataFiles('t').length,
    strays.map(existsSync),
  ]).toEqual([before, ['1'], 3, [false, false, true, true]]);
  expect((await lake.history('t', { limit: 2 })).map(({ operation }) => operation)).toEqual([
    'OPTIMIZE',
    'WRITE',
  ]);
});

describe('deletion vectors', () => {
  const u16 = (...numbers: number[]) => Buffer.from(new Uint16Array(numbers).buffer);
  const u32 = (...numbers: number[]) => Buffer.from(new Uint32Array(numbers).buffer);
  /** An array of two, a bitmap of every other row, and a run of ten. */
  const bitmap = Buffer.concat([
    u32(1681511377, 1, 0, 0),
    u16(12347, 2),
    Buffer.of(0b100),
    u16(0, 1, 1, 32767, 2, 9),
    u16(3, 70),
    Buffer.alloc(8192, 0x55),
    u16(1, 5, 9),
  ]);
  const cardinality = 2 + 32768 + 10;

  async function withVector(damage = 0) {
    const tools = await foreign(sql`SELECT i AS id FROM range(140000) t(i) ORDER BY i`);
    const { first, commit, save, write, root } = tools;
    await write(
      sql`SELECT i AS id FROM range(140000) t(i) ORDER BY i`,
      intoFile(join(root, 't/ordered.parquet')),
    );
    const stored = Buffer.concat([
      Buffer.of(1),
      u32(bitmap.length).reverse(),
      bitmap,
      u32(crc32(bitmap) + damage).reverse(),
    ]);
    const deletionVector = {
      storageType: 'p',
      pathOrInlineDv: `file://${save('t/deletion_vector_a.bin', stored)}`,
      offset: 1,
      sizeInBytes: bitmap.length,
      cardinality,
    };
    const features = { readerFeatures: ['deletionVectors'], writerFeatures: ['deletionVectors'] };
    commit(
      { protocol: { minReaderVersion: 3, minWriterVersion: 7, ...features } },
      { remove: first.add },
      { add: { ...first.add, path: 'ordered.parquet', deletionVector } },
    );
    return tools;
  }

  test('hide their rows, also after a merge has rewritten the file', async () => {
    const { lines, write } = await withVector();
    const summary = sql`SELECT count(*), list(id ORDER BY id) FILTER (id IN (2, 3, 70, 65536, 65537, 131076, 131077, 131086, 131087)) FROM ${fromTable('t')}`;
    expect(await lines(summary)).toEqual([`${140000 - cardinality} 2,65537,131076,131087`]);
    expect(await write([{ id: 2 }, { id: 3 }], t.upsert({ keys: ['id'] }))).toMatchObject({
      rows: 2,
      rowsRemoved: 1,
    });
    expect(await lines(summary)).toEqual([`${140001 - cardinality} 2,3,65537,131076,131087`]);
  });

  test('that are damaged are refused', async () => {
    await expect((await withVector(1)).lines('t')).rejects.toThrow('checksum does not match');
  });
});

test('mapped columns are read by their physical names, at every depth, and not written', async () => {
  const { first, commit, read, write } = await foreign([{ c1: 1, c2: [{ c3: 'x' }] }]);
  const field = (name: string, physical: string, type: unknown) => ({
    name,
    type,
    nullable: true,
    metadata: { 'delta.columnMapping.physicalName': physical },
  });
  const items = {
    type: 'array',
    containsNull: true,
    elementType: { type: 'struct', fields: [field('inner name', 'c3', 'string')] },
  };
  const schemaString = JSON.stringify({
    type: 'struct',
    fields: [field('c2', 'c1', 'long'), field('items', 'c2', items), field('c1', 'c9', 'long')],
  });
  commit(
    { protocol: { minReaderVersion: 2, minWriterVersion: 5 } },
    {
      metaData: {
        ...first.metaData,
        schemaString,
        configuration: { 'delta.columnMapping.mode': 'name' },
      },
    },
  );
  expect(await read(fromTable('t').where(col('c2').eq(1)))).toEqual([
    { c2: 1, items: [{ 'inner name': 'x' }], c1: null },
  ]);
  await expect(write(fromTable('t'), t.append())).rejects.toThrow(
    'uses columnMapping, so Tenon cannot write',
  );
});

const features = (readerFeatures: string[], writerFeatures = readerFeatures) => ({
  protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures },
});

test.each([
  ['catalogManaged', () => features(['catalogManaged']), [0, 0, 0]],
  [
    'reader version 4',
    () => ({ protocol: { minReaderVersion: 4, minWriterVersion: 7 } }),
    [0, 0, 0],
  ],
  [
    'the type variant',
    (meta: any) => ({
      metaData: { ...meta, schemaString: meta.schemaString.replace('long', 'variant') },
    }),
    [0, 0, 0],
  ],
  ['rowTracking', () => features([], ['rowTracking']), [1, 0, 0]],
  [
    'checkConstraints',
    (meta: any) => ({ metaData: { ...meta, configuration: { 'delta.constraints.a': 'id > 0' } } }),
    [1, 0, 0],
  ],
  [
    'generatedColumns',
    (meta: any) => ({
      metaData: {
        ...meta,
        schemaString: meta.schemaString.replace('{}', '{"delta.generationExpression":"1"}'),
      },
    }),
    [1, 0, 0],
  ],
  [
    'appendOnly',
    (meta: any) => ({ metaData: { ...meta, configuration: { 'delta.appendOnly': 'true' } } }),
    [1, 1, 0],
  ],
  [
    'changeDataFeed',
    (meta: any) => ({
      metaData: { ...meta, configuration: { 'delta.enableChangeDataFeed': 'true' } },
    }),
    [1, 1, 0],
  ],
])('with %s, what Tenon cannot do is refused by that name', async (name, action, allowed) => {
  const { first, commit, read, write } = await foreign();
  commit(action(first.metaData));
  const outcomes = [];
  for (const attempt of [
    () => read('t'),
    () => write([{ id: 2 }], t.append()),
    () => write([{ id: 3 }], t.replace()),
  ])
    outcomes.push(
      await attempt().then(
        () => 1,
        ({ message }) => (message.includes(name) ? 0 : message),
      ),
    );
  expect(outcomes).toEqual(allowed);
});

test('a torn commit is refused, and never passed over', async () => {
  const { logFile, read } = await foreign();
  writeFileSync(logFile('t', 1), '{"add":{"pa');
  await expect(read('t')).rejects.toThrow('00001.json is damaged');
});
