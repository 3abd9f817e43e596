import fc from 'fast-check';
import { col, fromRows, fromTable, intoHistory, Types, type HistoryOptions } from 'tenonjs/etl';
import { isSpark, onEachFormat } from '../lakes.js';

const SCHEMA = [
  { name: 'id', type: Types.int64 },
  { name: 'state', type: Types.string },
  { name: 'on', type: Types.date },
];

// Spark takes seconds for each load, and the write modes try both formats on it.
const FORMATS = isSpark ? ['iceberg' as const] : undefined;

onEachFormat(({ openLake }) => {
  /** A load is written as in "06-01 1:A 2:B". */
  async function history(options: Partial<HistoryOptions> = {}) {
    const tools = await openLake();
    const load = (text: string, table = 't', more = {}) => {
      const [date, ...states] = text.split(' ');
      const rows = states.map((state) => ({
        id: state[0],
        state: state.slice(2),
        on: `2026-${date}`,
      }));
      return tools.write(
        fromRows(rows, SCHEMA),
        intoHistory(table, { keys: ['id'], effectiveDate: 'on', ...options, ...more }),
      );
    };
    return {
      ...tools,
      load,
      table: async (name = 't') =>
        (await tools.lines(name)).map((line) => line.replaceAll('2026-', '')),
    };
  }

  const soft = { deletePolicy: 'softDelete' } as const;

  test.each([
    ['a change', {}, ['01-01 1:A', '06-01 1:B'], ['1 A 01-01 05-31', '1 B 06-01 null']],
    [
      'an exclusive boundary',
      { boundary: 'exclusive' },
      ['01-01 1:A', '06-01 1:B'],
      ['1 A 01-01 06-01', '1 B 06-01 null'],
    ],
    [
      'a rerun on the same date',
      {},
      ['01-01 1:A', '06-01 1:B', '06-01 1:C'],
      ['1 A 01-01 05-31', '1 C 06-01 null'],
    ],
    [
      'a key that has gone',
      {},
      ['01-01 1:A 2:B', '06-01 1:A'],
      ['1 A 01-01 null', '2 B 01-01 05-31'],
    ],
    [
      'a key that is left out',
      { deletePolicy: 'ignore' },
      ['01-01 1:A 2:B', '06-01 1:C', '06-01 3:D'],
      ['1 A 01-01 05-31', '1 C 06-01 null', '2 B 01-01 null', '3 D 06-01 null'],
    ],
    [
      'a soft delete',
      soft,
      ['01-01 1:A 2:B', '06-01 1:A'],
      ['1 A 01-01 null null', '2 B 01-01 05-31 06-01'],
    ],
    [
      'a rerun that undoes it',
      soft,
      ['01-01 1:A 2:B', '06-01 1:A', '06-01 1:A 2:B'],
      ['1 A 01-01 null null', '2 B 01-01 null null'],
    ],
    [
      'two open states',
      soft,
      ['01-01 1:owner 1:loan', '06-01 1:owner'],
      ['1 loan 01-01 05-31 null', '1 owner 01-01 null null'],
    ],
    [
      'a late event',
      { mode: 'log' },
      ['01-01 1:basic', '09-01 1:basic', '06-01 1:pro'],
      ['1 basic 01-01 05-31', '1 basic 09-01 null', '1 pro 06-01 08-31'],
    ],
    [
      'a corrected event',
      { mode: 'log' },
      ['01-01 1:a', '09-01 1:b', '01-01 1:c'],
      ['1 b 09-01 null', '1 c 01-01 08-31'],
    ],
  ] as [string, Partial<HistoryOptions>, string[], string[]][])(
    '%s, and then its replay',
    async (_, options, loads, expected) => {
      const { load, table } = await history(options);
      let last;
      for (const text of loads) last = await load(text);
      expect(await table()).toEqual(expected);
      expect(await load(loads.at(-1)!)).toMatchObject({
        rows: 0,
        rowsRemoved: 0,
        version: last!.version,
      });
    },
  );

  test('a late snapshot is refused unless it is allowed or changes nothing, and then reports its repair', async () => {
    const { load, table } = await history();
    for (const text of ['01-01 1:A 2:X', '06-01 1:A 2:X', '09-01 1:A 2:Y', '01-01 1:A 2:X']) {
      await load(text);
    }
    await expect(load('03-01 1:B 2:X')).rejects.toThrow(
      /dated 2026-03-01, before its history of 2026-06-01[^]*allowTemporalRerun/,
    );
    const { repair } = await load('03-01 1:B 2:X', 't', { allowTemporalRerun: true });
    expect(repair).toMatchObject({
      keys: [{ id: 1 }],
      keyCount: 1,
      dates: ['2026-03-01', '2026-06-01', '2026-09-01'],
    });
    expect(await table()).toEqual([
      '1 A 01-01 02-28',
      '1 A 06-01 null',
      '1 B 03-01 05-31',
      '2 X 01-01 08-31',
      '2 Y 09-01 null',
    ]);
  });

  test('tracked columns begin a row, overwritten ones are refreshed in it, and the rest stay', async () => {
    const { write, lines } = await history();
    const target = intoHistory('t', {
      keys: ['id'],
      track: ['plan'],
      overwrite: ['phone'],
      effectiveDate: 'at',
      dateType: 'datetime',
      validFrom: 'since',
      validTo: 'until',
    });
    const load = (hour: number, plan: string, text: string) =>
      write([{ id: 1, plan, phone: text, source: text, at: new Date(hour * 3_600_000) }], target);
    await load(1, 'basic', 'first');
    await load(2, 'basic', 'second');
    await load(1, 'basic', 'first');
    await load(3, 'pro', 'third');
    expect(
      await lines(
        fromTable('t').select('plan', 'phone', 'source', {
          since: col('since').cast(Types.string),
          until: col('until').cast(Types.string),
        }),
      ),
    ).toEqual([
      'basic second first 1970-01-01 01:00:00+00 1970-01-01 02:59:59.999999+00',
      'pro third third 1970-01-01 03:00:00+00 null',
    ]);
  });

  test('a snapshot with a partition scope says nothing of other partitions', async () => {
    const { write, lines, dataFiles } = await history();
    const load = (on: string, ...rows: [number, string][]) =>
      write(
        rows.map(([id, shop]) => ({ id, shop, on })),
        intoHistory('t', { keys: ['id'], effectiveDate: 'on', partitionColumns: ['shop'] }),
      );
    await load('2026-06-01', [1, 'a'], [2, 'a']);
    await load('2026-01-01', [3, 'b']);
    await load('2026-07-01', [1, 'a']);
    expect(await lines('t')).toEqual([
      '1 a 2026-06-01 null',
      '2 a 2026-06-01 2026-06-30',
      '3 b 2026-01-01 null',
    ]);
    expect(dataFiles('t').filter((name) => /shop_?=b/.test(name))).toHaveLength(1);
  });

  test('repeats and unclear dates are refused', async () => {
    const { load, write } = await history();
    await expect(load('01-01 1:A 1:A')).rejects.toThrow('same id, state: {"id":1,"state":"A"}');
    await expect(load('01-01 1:A 1:B', 't', { mode: 'log' })).rejects.toThrow(
      "dateType: 'datetime'",
    );
    await expect(load('01-01')).rejects.toThrow('has no date');
    const target = intoHistory('t', { keys: ['id'], effectiveDate: 'on' });
    await expect(
      write(
        [
          { id: 1, on: '2026-01-01' },
          { id: 2, on: '2026-01-02' },
        ],
        target,
      ),
    ).rejects.toThrow('several dates');
    await expect(write([{ id: 1, on: '2026-01-01', valid_to: 1 }], target)).rejects.toThrow(
      'keeps for itself',
    );
  });

  describe('against an oracle that walks the calendar', () => {
    const date = (day: number) => `01-${String(day).padStart(2, '0')}`;
    const DAYS = 8;

    /** `held` gives a day's states. In a log, an event begins a row even if it repeats its state. */
    function oracle(
      held: (day: number) => string[],
      begins: (day: number, state: string) => boolean,
      isSoft: boolean,
    ) {
      const rows: string[] = [];
      for (let day = 1; day <= DAYS; day++) {
        for (const state of held(day).filter(
          (candidate) => !held(day - 1).includes(candidate) || begins(day, candidate),
        )) {
          let end = day + 1;
          while (end <= DAYS && held(end).includes(state) && !begins(end, state)) end++;
          const isOpen = end > DAYS;
          const isGone = !isOpen && !held(end).some((next) => next[0] === state[0]);
          const validTo = isOpen ? 'null' : date(end - 1);
          const cells = [state.replace(':', ' '), date(day), validTo];
          if (isSoft) cells.push(isGone ? date(end) : 'null');
          rows.push(cells.join(' '));
        }
      }
      return rows.sort();
    }

    const runsOnDuckDb = process.env.TENON_FULL_RUN ? 60 : 4;
    const loads = (states: fc.Arbitrary<string[]>, seed: number) =>
      fc.sample(
        fc.array(fc.record({ day: fc.integer({ min: 1, max: DAYS }), states }), {
          minLength: 6,
          maxLength: 6,
        }),
        { seed, numRuns: isSpark ? 1 : runsOnDuckDb },
      );
    const ALL = ['1:A', '1:B', '2:A', '2:B', '3:A'];
    const oneForEachKey = fc.uniqueArray(fc.constantFrom(...ALL), {
      selector: (state) => state[0],
      minLength: 1,
      maxLength: 3,
    });

    test('whole snapshots in any order give what they would in the order of their dates', async () => {
      const { load, table } = await history({ ...soft, allowTemporalRerun: true });
      for (const [index, sequence] of loads(fc.subarray(ALL, { minLength: 1 }), 1).entries()) {
        for (const { day, states } of sequence) {
          await load([date(day), ...states].join(' '), `t${index}`);
        }
        const held = (day: number) =>
          sequence
            .filter((snapshot) => snapshot.day <= day)
            .sort((a, b) => a.day - b.day)
            .at(-1)?.states ?? [];
        // The sequence is there so that a failure shows it.
        expect({ sequence, rows: await table(`t${index}`) }).toEqual({
          sequence,
          rows: oracle(held, () => false, true),
        });
      }
    });

    test.each([{ mode: 'log' }, { deletePolicy: 'ignore' }] as Partial<HistoryOptions>[])(
      'loads of some keys with %j',
      async (options) => {
        const { load, table } = await history(options);
        for (const [index, sequence] of loads(oneForEachKey, 2).entries()) {
          if (!options.mode) sequence.sort((a, b) => a.day - b.day);
          for (const { day, states } of sequence) {
            await load([date(day), ...states].join(' '), `t${index}`);
          }
          const events = sequence
            .flatMap(({ day, states }) => states.map((state) => ({ day, state })))
            .sort((a, b) => a.day - b.day);
          const held = (day: number) =>
            ['1', '2', '3'].flatMap(
              (key) =>
                events.findLast((event) => event.day <= day && event.state[0] === key)?.state ?? [],
            );
          const begins = (day: number, state: string) =>
            Boolean(options.mode) &&
            events.some((event) => event.day === day && event.state[0] === state[0]);
          expect({ sequence, rows: await table(`t${index}`) }).toEqual({
            sequence,
            rows: oracle(held, begins, false),
          });
        }
      },
      300_000,
    );
  });

  test.each([[{ partitionColumns: ['id'] }], [{ deletePolicy: 'ignore' }]] as const)(
    'with %j, a snapshot is late after a load that changed nothing, but not for another partition or key',
    async (options) => {
      const { load, table } = await history(options);
      for (const text of ['01-01 1:A', '09-01 1:A', '03-01 2:X']) await load(text);
      await expect(load('06-01 1:OLD')).rejects.toThrow('before its history of 2026-09-01');
      expect(await table()).toEqual(['1 A 01-01 null', '2 X 03-01 null']);
    },
  );

  test('each partition has its own calendar, in which a late snapshot holds until the next load', async () => {
    const { load, table } = await history({ partitionColumns: ['id'] });
    for (const text of ['01-01 1:A 2:X', '09-01 1:A', '03-01 2:Y']) await load(text);
    await load('06-01 1:B', 't', { allowTemporalRerun: true });
    expect(await table()).toEqual([
      '1 A 01-01 05-31',
      '1 A 09-01 null',
      '1 B 06-01 08-31',
      '2 X 01-01 02-28',
      '2 Y 03-01 null',
    ]);
  });

  test('columns may be named _start, _end or _next', async () => {
    const { write, read } = await openLake();
    const row = { id: 1, _start: '2020-01-01', _end: '2020-01-02', _next: '2020-01-03' };
    await write(
      [{ ...row, on: '2026-01-01' }],
      intoHistory('t', { keys: ['id'], effectiveDate: 'on' }),
    );
    expect(await read('t')).toEqual([{ ...row, valid_from: '2026-01-01', valid_to: null }]);
  });
}, FORMATS);
