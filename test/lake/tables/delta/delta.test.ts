import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { col, fromTable, intoFile, intoTable, sql, type Expression } from 'tenonjs/etl';
import { foreign, withFeatures } from './delta-tables.js';
import { openLake } from '../../lakes.js';

const t = intoTable('t');

test('a filter opens no file that its partition or its bounds rule out', async () => {
  const { write, lines, root, actions } = await openLake();
  for (const [id, day] of [
    [1, '2026-01-01'],
    [2, '2026-01-01'],
    [3, '2026-02-01'],
  ] as const) {
    await write([{ id, name: `n${id}`, day }], t.append().partitionBy('day'));
  }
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
  ]) {
    expect(await lines(fromTable('t').columns('id').where(condition))).toEqual(['3']);
  }
  await expect(lines('t')).rejects.toThrow(add.path);
});

test('skipping files never changes what a filter gives', async () => {
  const { write, lake } = await openLake();
  for (let part = 0; part < 4; part++) {
    await write(
      sql`SELECT i, nullif(i % 3, 0) AS p, CASE WHEN i % 5 > 0 THEN chr(CAST(97 + i AS INTEGER)) || repeat('é', i * 7) END AS s, 9007199254740990 + i AS big,
        TIMESTAMPTZ '2026-01-01' + to_microseconds(i * 700) AS instant FROM range(${part * 4}, ${part * 4 + 4}) t(i)`,
      t.append().partitionBy('p'),
    );
  }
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
        .map(([method, first, second]): Expression =>
          (col(name) as any)[method](method === 'in' ? [first, second] : first),
        ),
    ),
  );
  const conditions = fc
    .tuple(leaf, leaf, fc.nat(3))
    .map(
      ([left, right, shape]) =>
        [left, left.and(right), left.or(right), left.or(right).not()][shape],
    );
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
  for (let id = 0; id < 12; id++) {
    await lake.write(sql`SELECT ${id % 6} AS id, ${id} AS n`, t.upsert({ keys: ['id'] }), {
      id: `load ${id}`,
    });
  }
  const expected = ['0 6', '1 7', '2 8', '3 9', '4 10', '5 11'];
  const checkpoint = logFile('t', 10).replace('json', 'checkpoint.parquet');
  const saved = readFileSync(checkpoint);
  writeFileSync(checkpoint, 'torn');
  expect(await lines('t')).toEqual(expected);
  writeFileSync(checkpoint, saved);
  for (let version = 0; version < 10; version++) rmSync(logFile('t', version));
  expect(await lines('t')).toEqual(expected);
  expect(readdirSync(join(root, 't/_delta_log'))).toContain('_last_checkpoint');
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
  for (const id of [1, 2, 3, 4, 5]) {
    await write([{ id, even: id % 2 === 0 }], t.append().partitionBy('even'));
  }
  await write([{ id: 1 }], intoTable('t.inner').append());
  const before = await lines('t');
  const strays = [
    't/orphan.parquet',
    't/_tenon_staging_1/a.tmp',
    't/notes.txt',
    't/_own/a.parquet',
  ].map((name) => save(name, 'x'));
  for (const name of readdirSync(root, { recursive: true, encoding: 'utf8' })) {
    utimesSync(join(root, name), 0, 0);
  }
  save('t/being-written.parquet', 'x');
  const { compact, vacuum } = await lake.maintain('t');
  expect(compact).toMatchObject({ files: 2, filesRemoved: 5, version: 5 });
  expect(vacuum.files.toSorted()).toEqual(['_tenon_staging_1/a.tmp', 'orphan.parquet']);
  expect(await lines(fromTable('t', { version: 4 }))).toEqual(before);
  expect(await lake.compact('t')).toMatchObject({ version: 5 });
  await expect(lake.vacuum('t', { retention: '1h' })).rejects.toThrow('under 168 hours');
  expect((await lake.vacuum('t', { retention: 0, dryRun: true })).files).toHaveLength(6);
  await lake.vacuum('t', { retention: 0, force: true });
  expect(await lines('t')).toEqual(before);
  expect(await lines('t.inner')).toEqual(['1']);
  expect(dataFiles('t')).toHaveLength(3);
  expect(strays.filter(existsSync)).toEqual([
    join(root, 't/notes.txt'),
    join(root, 't/_own/a.parquet'),
  ]);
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

  test('are read from the log itself, in Z85 and with no runs', async () => {
    const { first, commit, lines } = await foreign([0, 1, 2, 3, 4, 5].map((id) => ({ id })));
    const digits =
      '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
    // After the header comes one container with its offset, and then its four rows.
    const bytes = Buffer.concat([
      u32(1681511377, 1, 0, 0, 12346, 1),
      u16(0, 3),
      u32(16),
      u16(0, 2, 3, 5),
    ]);
    let text = '';
    for (let offset = 0; offset < bytes.length; offset += 4) {
      const word = bytes.readUInt32BE(offset);
      for (const power of [4, 3, 2, 1, 0]) text += digits[Math.floor(word / 85 ** power) % 85];
    }
    const deletionVector = {
      storageType: 'i',
      pathOrInlineDv: text,
      sizeInBytes: bytes.length,
      cardinality: 4,
    };
    commit(
      withFeatures(['deletionVectors']),
      { remove: first.add },
      { add: { ...first.add, deletionVector } },
    );
    expect(await lines('t')).toEqual(['1', '4']);
  });

  test('that are damaged are refused', async () => {
    await expect((await withVector(1)).lines('t')).rejects.toThrow('checksum does not match');
  });
});

test('a damaged checkpoint is reported if the commits before it are gone', async () => {
  const { alter, write, logFile, read } = await foreign();
  alter({ 'delta.checkpointInterval': '2' });
  await write([{ id: 2 }], t.append());
  writeFileSync(logFile('t', 2).replace('json', 'checkpoint.parquet'), 'torn');
  rmSync(logFile('t', 0));
  await expect(read('t')).rejects.toThrow('has a checkpoint that cannot be read');
});

test('a torn commit is refused, and never passed over', async () => {
  const { logFile, read } = await foreign();
  writeFileSync(logFile('t', 1), '{"add":{"pa');
  await expect(read('t')).rejects.toThrow('00001.json is damaged');
});

test.each([
  ['is missing', { schemaString: undefined }, 'has no usable schema'],
  ['is null', { schemaString: 'null' }, 'has no usable schema'],
  ['is not JSON', { schemaString: '{"type":' }, 'has no usable schema'],
  ['has no columns', { schemaString: '{"type":"struct","fields":[]}' }, 'has no usable schema'],
  [
    'has a column with no type',
    { schemaString: '{"fields":[{"name":"id"}]}' },
    'an unknown type in its column "id"',
  ],
  ['has a partition column of null', { partitionColumns: [null] }, 'by "null"'],
  ['has no format', { format: null }, 'no format'],
  [
    'lacks its partition column',
    { partitionColumns: ['day'] },
    'by "day", which is not in its schema',
  ],
])('a log whose schema %s gets a message', async (_, damage, message) => {
  const { first, commit, read } = await foreign();
  commit({ metaData: { ...first.metaData, ...damage } });
  const error = await read('t').catch((thrown) => thrown);
  expect(error.code).toBe('TENON_INVALID_TABLE');
  expect(error.message).toContain(message);
});

test.each(['hdfs://namenode:8020/lake/t', 'dbfs:/mnt/lake/t', 'file:///gone/t', '/gone/t'])(
  'a table that was copied from %s is read and vacuumed in its new folder',
  async (origin) => {
    const { first, commit, lines, lake } = await foreign(
      [{ id: 1, shop: 'a b' }],
      t.append().partitionBy('shop'),
    );
    commit({ remove: first.add }, { add: { ...first.add, path: `${origin}/${first.add.path}` } });
    await lake.vacuum('t', { retention: 0, force: true });
    expect(await lines('t')).toEqual(['1 a b']);
  },
);

test('a file that was left in a storage which Tenon cannot reach is named', async () => {
  const { first, commit, lines } = await foreign();
  commit({ add: { ...first.add, path: 'hdfs://namenode/lake/t/other.parquet' } });
  await expect(lines('t')).rejects.toThrow(
    'other.parquet in a storage that Tenon cannot reach, hdfs:/',
  );
});

test('a table of more files than a query lists is read, filtered and changed', async () => {
  const { write, lines, first, commit, root } = await foreign(
    [{ id: 1, shop: 0 }],
    t.append().partitionBy('shop'),
  );
  const adds = Array.from({ length: 1200 }, (_, index) => {
    const path = index === 0 ? 'a [copy].parquet' : `${index}.parquet`;
    copyFileSync(join(root, 't', first.add.path), join(root, 't', path));
    return {
      add: { ...first.add, path: encodeURI(path), partitionValues: { shop: String(index + 1) } },
    };
  });
  commit(...adds);
  const summary = (frame) => lines(sql`SELECT count(*), sum(shop), sum(id) FROM ${frame}`);
  expect(await summary(fromTable('t'))).toEqual(['1201 720600 1201']);
  expect(await summary(fromTable('t').where(col('shop').gt(100)))).toEqual(['1100 715550 1100']);
  const oneShop = col('shop')
    .gt(100)
    .and(col('shop').plus(col('id')).eq(1001));
  await write([{ id: 0, shop: 1001 }], t.replaceWhere(oneShop));
  expect(await summary(fromTable('t'))).toEqual(['1201 720601 1200']);
});

test('a property that another writer has left as a number is honoured', async () => {
  const { alter, write, logNames } = await foreign();
  alter({ 'delta.checkpointInterval': 2 });
  await write([{ id: 2 }], t.append());
  expect(logNames()).toContain('00000000000000000002.checkpoint.parquet');
});

test('a partition of empty text, which the log cannot tell from null, is rejected', async () => {
  const { write, lines } = await foreign([{ id: 1, day: 'a' }], t.append().partitionBy('day'));
  await expect(write([{ id: 2, day: '' }], t.append())).rejects.toThrow('empty text in "day"');
  expect(await lines('t')).toEqual(['1 a']);
});
