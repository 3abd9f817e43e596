import { col, fromRows, fromTable, intoTable, sql, Types, type LoadStrategy } from 'tenonjs/etl';
import { onEachFormat } from '../lakes.js';

const t = intoTable('t');
const row = (id: number | null, day: string | null, value: string | null) => ({ id, day, value });
const FIRST = [row(1, 'mon', 'a'), row(2, 'mon', 'b'), row(3, 'tue', 'c'), row(4, null, 'd')];

onEachFormat(({ openLake, first }) => {
  describe.each([[[]], [['day']]])('on a table partitioned by %j', (partitionBy) => {
    async function after(rows: object[], target: typeof t) {
      const tools = await openLake();
      await tools.write(FIRST, t.append().partitionBy(...partitionBy));
      const { rows: written, rowsRemoved, version } = await tools.write(rows, target);
      return [`+${written} -${rowsRemoved} v${version! - first}`, ...(await tools.lines('t'))];
    }

    test.each([
      [
        'append',
        t.append(),
        [row(1, 'mon', 'x')],
        ['+1 -0 v1', '1 mon a', '1 mon x', '2 mon b', '3 tue c', '4 null d'],
      ],
      ['replace', t.replace(), [row(9, 'wed', 'x')], ['+1 -4 v1', '9 wed x']],
      [
        'replacePartitions',
        t.replacePartitions('day'),
        [row(8, 'mon', 'x'), row(9, null, 'y')],
        ['+2 -3 v1', '3 tue c', '8 mon x', '9 null y'],
      ],
      [
        'replacePartition',
        t.replacePartition({ day: 'mon' }),
        [{ id: 9, value: 'x' }],
        ['+1 -2 v1', '3 tue c', '4 null d', '9 mon x'],
      ],
      [
        'replaceWhere',
        t.replaceWhere(col('id').gt(1).and(col('day').ne('tue'))),
        [row(9, 'mon', 'x')],
        ['+1 -1 v1', '1 mon a', '3 tue c', '4 null d', '9 mon x'],
      ],
      [
        'upsert',
        t.upsert({ keys: ['id'] }),
        [row(2, 'wed', null), row(9, 'mon', 'y')],
        ['+2 -1 v1', '1 mon a', '2 wed null', '3 tue c', '4 null d', '9 mon y'],
      ],
      [
        'upsert with exclude',
        t.upsert({ keys: ['ID'], exclude: ['day'] }),
        [row(4, 'wed', 'x'), row(9, 'wed', 'y')],
        ['+2 -1 v1', '1 mon a', '2 mon b', '3 tue c', '4 null x', '9 wed y'],
      ],
      [
        'upsert with include',
        t.upsert({ keys: ['id'], include: ['day'] }),
        [row(1, 'wed', 'x')],
        ['+1 -1 v1', '1 wed a', '2 mon b', '3 tue c', '4 null d'],
      ],
      [
        'upsert within partitions',
        t.upsert({ keys: ['id'], partitionColumns: ['day'] }),
        [row(1, 'tue', 'x'), row(4, null, 'y')],
        ['+2 -1 v1', '1 mon a', '1 tue x', '2 mon b', '3 tue c', '4 null y'],
      ],
      [
        'upsert of some columns',
        t.upsert({ keys: ['id'], schema: 'evolve' }),
        [{ id: 1, more: 5 }],
        ['+1 -1 v1', '1 mon a 5', '2 mon b null', '3 tue c null', '4 null d null'],
      ],
      [
        'mergeOverwrite',
        t.mergeOverwrite({ keys: ['id'] }),
        [row(1, 'wed', 'x'), row(1, 'wed', 'y')],
        ['+2 -1 v1', '1 wed x', '1 wed y', '2 mon b', '3 tue c', '4 null d'],
      ],
    ])('%s', async (_, target, rows, expected) => {
      expect(await after(rows, target)).toEqual(expected);
    });
  });

  test.each([
    [
      t.upsert({ keys: ['id'] }),
      [row(7, 'a', 'x'), row(7, 'b', 'y')],
      /Several rows for t have the same id: {"id":7}/,
    ],
    [
      t.upsert({ keys: ['id'] }),
      [row(7, 'a', 'x'), row(null, 'b', 'y')],
      /no value in its key "id"/,
    ],
    [t.upsert({ keys: ['idd'] }), FIRST, /no column "idd"[^]*Did you mean "id"/],
    [t.replaceWhere(col('day').eq('mon')), FIRST, /outside what is replaced/],
    [t.append(), [{ id: 1, day: 'a' }], /lack its column "value"[^]*schema: 'evolve'/],
    [t.append(), [{ ...FIRST[0], more: 1 }], /has no column "more"/],
    [
      t.append({ schema: 'evolve' }),
      [{ ...FIRST[0], id: 1.5 }],
      /"id" is int64, and the rows have float64/,
    ],
    [
      t.append().partitionBy('value'),
      FIRST,
      /is partitioned by "day", and its target says "value"/,
    ],
    [t.append({ schema: 'overwrite' }), FIRST, /would leave rows of the old one/],
    [t, FIRST, /does not say how to write/],
  ])('%s refuses what it cannot store, and changes nothing (%#)', async (target, rows, message) => {
    const { write, read, lake, dataFiles } = await openLake();
    await write(FIRST, t.append().partitionBy('day'));
    const files = dataFiles('t');
    await expect(write(rows, target)).rejects.toThrow(message);
    expect(await read('t')).toEqual(FIRST);
    expect(await lake.history('t')).toHaveLength(1);
    expect(dataFiles('t')).toEqual(files);
  });

  test('a schema grows, also inside a struct, and can be overwritten, while old versions keep theirs', async () => {
    const { write, read, lake } = await openLake();
    await write([{ id: 1, place: { city: 'a' } }], t.append());
    await write([{ ID: 2, place: { zip: 5 }, more: true }], t.append({ schema: 'evolve' }));
    expect(await read('t')).toEqual([
      { id: 1, place: { city: 'a', zip: null }, more: null },
      { id: 2, place: { city: null, zip: 5 }, more: true },
    ]);
    await write([{ id: 'text', day: 1 }], t.replace({ schema: 'overwrite' }).partitionBy('day'));
    expect(await read('t')).toEqual([{ id: 'text', day: 1 }]);
    expect(await read(fromTable('t', { version: first }))).toEqual([
      { id: 1, place: { city: 'a' } },
    ]);
    const [, second] = await lake.history('t');
    expect(await read(fromTable('t', { at: second.timestamp }))).toHaveLength(2);
    await expect(read(fromTable('t', { version: 4 }))).rejects.toThrow('has no version 4');
  });

  describe('every column type', () => {
    const keys = {
      flag: [Types.boolean, true],
      tiny: [Types.int8, -128],
      big: [Types.int64, '9007199254740993'],
      money: [Types.decimal(38, 2), '123456789012345678901234567890.10'],
      text: [Types.string, '../a b/%20=名:*?[x]'],
      hive: [Types.string, '__HIVE_DEFAULT_PARTITION__'],
      day: [Types.date, '2026-03-01'],
      instant: [Types.datetime(), new Date('2026-03-08T10:30:00.123Z')],
      clock: [Types.datetime({ timeZone: null }), new Date('2026-03-08T02:30:00Z')],
      rank: [Types.enum(['low', 'high']), 'high'],
    } as const;
    const others = {
      real: [Types.float64, 0.1],
      kind: [Types.categorical, 'x'],
      time: [Types.time, '09:30:00'],
      span: [Types.duration('ms'), 1500],
      pair: [Types.array(Types.float32, 2), [1.5, 2]],
      spans: [Types.list(Types.duration('ms')), [1, null]],
      counts: [Types.map(Types.string, Types.int32), { a: 1 }],
    } as const;
    const all = Object.entries({ ...keys, ...others });
    const schema = all.map(([name, [type]]) => ({ name, type }));
    const rows = [
      Object.fromEntries(all.map(([name, [, value]]) => [name, value])),
      Object.fromEntries(all.map(([name]) => [name, null])),
    ];

    async function withEveryType(partitionBy: string[]) {
      const tools = await openLake();
      await tools.write(
        fromRows(rows, schema),
        t
          .withSchema(schema)
          .partitionBy(...partitionBy)
          .append(),
      );
      return tools;
    }

    test.each([
      ['a value', []],
      ['a partition', Object.keys(keys)],
    ])('is read back, upserted and filtered by as %s', async (_, partitionBy) => {
      const { write, read, lake } = await withEveryType(partitionBy);
      expect(await read('t')).toEqual(rows);
      await write(
        fromTable('t').where(col('flag')),
        t.upsert({ keys: ['big', 'instant'], partitionColumns: partitionBy }),
      );
      const matchCounts: Record<string, number> = {};
      for (const [name, [, value]] of Object.entries(keys)) {
        matchCounts[name] = (await lake.rows(fromTable('t').where(col(name).eq(value)))).length;
      }
      expect(matchCounts).toEqual(Object.fromEntries(Object.keys(keys).map((name) => [name, 1])));
    });

    test('keeps its limits where the format stores a wider type', async () => {
      const { write } = await withEveryType([]);
      const evolve = t.append({ schema: 'evolve' });
      await expect(write([{ rank: 'mid' }], evolve)).rejects.toThrow('not a valid enum');
      await expect(write([{ time: 'noon' }], evolve)).rejects.toThrow(
        '"noon" in the column "time"',
      );
      await expect(write([{ tiny: 128 }], evolve)).rejects.toThrow('"128" in the column "tiny"');
    });
  });

  test('a declared column that is not nullable stays so for later writes', async () => {
    const { write } = await openLake();
    await write(FIRST, t.withSchema([{ name: 'id', type: Types.int32, nullable: false }]).append());
    await expect(write([row(5, 'a', 'b'), row(null, 'a', 'b')], t.append())).rejects.toThrow(
      'no value in the column "id"',
    );
  });

  test('a merge rewrites only the files that hold its keys, and one that changes nothing makes no commit', async () => {
    const { write, lake } = await openLake();
    for (const ids of [
      [1, 9],
      [2, 8],
      [20, 21],
    ]) {
      await write(
        ids.map((id) => ({ id })),
        t.append(),
      );
    }
    expect(await write([{ id: 8 }, { id: 30 }], t.upsert({ keys: ['id'] }))).toMatchObject({
      rows: 2,
      rowsRemoved: 1,
      filesRemoved: 1,
      files: 1,
      bytes: expect.any(Number),
      version: first + 3,
    });
    expect(await write(sql`SELECT 1 AS id WHERE false`, t.upsert({ keys: ['id'] }))).toMatchObject({
      rows: 0,
      version: first + 3,
    });
    expect(await lake.exists('t')).toBe(true);
    expect(await lake.exists('u')).toBe(false);
  });

  test('a write with an id is made once', async () => {
    const { lake, lines } = await openLake();
    await Promise.all(
      [1, 2, 3].map(() => lake.write(fromRows([{ id: 1 }]), t.append(), { id: 'batch 7' })),
    );
    expect(await lines('t')).toEqual(['1']);
  });

  test('a strategy of your own says what to remove and add', async () => {
    const newest: LoadStrategy<{ by: string }> = ({ incoming, existing, options }) => ({
      remove: existing.where(col('id').lt(2)).join(incoming, { on: options.by, how: 'semi' }),
      add: incoming,
    });
    const { write, lines } = await openLake({ etl: { strategies: { newest } } });
    await write(FIRST, t.append());
    await write([row(9, 'mon', 'x')], t.using('newest', { by: 'day' }));
    expect(await lines('t')).toEqual(['2 mon b', '3 tue c', '4 null d', '9 mon x']);
    await expect(write(FIRST, t.using('newst'))).rejects.toThrow('Did you mean "newest"');
  });
});
