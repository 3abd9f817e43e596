import fc from 'fast-check';
import { Field, Model } from 'tenonjs';
import { col, fromRows, sql, Types } from 'tenonjs/etl';
import { byEngine, openLake } from '../lakes.js';

const orders = fromRows([
  { id: 1, customer: 1, total: 10, note: 'a' },
  { id: 2, customer: 1, total: 5, note: null },
  { id: 3, customer: 9, total: 7, note: 'c' },
]);
const customers = fromRows([
  { key: 1, note: 'one' },
  { key: 2, note: 'two' },
]);

test.each([
  [
    'where and select filter rows and compute columns',
    orders
      .where(col('total').between(6, 10), col('note').ne(null))
      .select('id', { twice: col('total').times(2), kind: 'text' }),
    ['1 20 text', '3 14 text'],
  ],
  [
    'groupBy aggregates each group',
    orders.groupBy('customer').aggregate({ sum: col('total').sum(), notes: col('note').count() }),
    ['1 15 1', '9 7 1'],
  ],
  [
    'withColumns replaces and adds columns, and drop removes them',
    orders
      .withColumns({ total: sql`total - 1`, big: col('id').in([2, 3]) })
      .drop('customer', 'note'),
    ['1 9 false', '2 4 true', '3 6 true'],
  ],
  [
    'union matches columns by name',
    orders.select('note', 'id').limit(1).union(customers),
    ['a 1 null', 'one null 1', 'two null 2'],
  ],
  ['distinct removes repeated rows', orders.select('customer').distinct(), ['1', '9']],
])('%s', async (_, frame, expected) => {
  const { lines } = await openLake();
  expect(await lines(frame)).toEqual(expected);
});

test('a descending sort puts null last', async () => {
  const { lake } = await openLake();
  expect(await lake.rows(orders.sort('-note').select('id'))).toEqual([
    { id: 3 },
    { id: 1 },
    { id: 2 },
  ]);
});

test.each([
  ['inner', ['1 1 a one', '2 1 null one']],
  ['left', ['1 1 a one', '2 1 null one', '3 9 c null']],
  ['right', ['1 1 a one', '2 1 null one', 'null 2 null two']],
  ['full', ['1 1 a one', '2 1 null one', '3 9 c null', 'null 2 null two']],
  ['semi', ['1 1 a', '2 1 null']],
  ['anti', ['3 9 c']],
] as const)('a join that is %s', async (how, expected) => {
  const { lines } = await openLake();
  const joined = orders.drop('total').join(customers, { on: { customer: 'key' }, how });
  expect(await lines(joined)).toEqual(expected);
});

test('whatever goes into sql stays a value or a name', async () => {
  const { lake } = await openLake();
  const texts = [
    "'; DROP TABLE t; --",
    '\\',
    '\0',
    '$$',
    '${env:HOME}',
    '"',
    ...fc.sample(fc.string({ unit: 'binary' }), { seed: 1, numRuns: 100 }),
  ];
  expect(
    await lake.rows(
      sql`SELECT ${byEngine(sql`[${texts}]`, sql`array(${texts})`)} AS texts, 1-${-1} AS two, ${9007199254740993n} AS big, ${new Date(5)} AS instant, 1 IN (${[]}) AS none`,
    ),
  ).toEqual([{ texts, two: 2, big: '9007199254740993', instant: new Date(5), none: false }]);
  const odd = 'a" , "b` , `c';
  expect(
    await lake.rows(
      sql`SELECT ${col(odd)} FROM ${fromRows([{ [odd]: 1 }])} WHERE ${byEngine(sql`regexp_matches('1', '\d')`, sql`'1' RLIKE r'\d'`)} -- the end`,
    ),
  ).toEqual([{ [odd]: 1 }]);
});

test.each([
  [() => sql`SELECT '${'a'}'`, /inside quotes/],
  [() => sql`SELECT "${'a'}"`, /inside quotes/],
  [() => sql`SELECT 1 -- ${'a'}`, /or a comment/],
  [() => sql`SELECT $x$ ${'a'} $x$`, /inside quotes/],
  [() => sql('SELECT 1' as never), /as a tag/],
  [() => sql`SELECT ${undefined as never}`, /cannot hold undefined/],
  [() => col('a').eq({} as never), /cannot hold an object/],
])('%s is refused', (build, message) => {
  expect(build).toThrow(message);
});

test('a wrong query names its fault, and too many rows are refused', async () => {
  const { lake } = await openLake();
  await expect(lake.rows(orders.select('totl'))).rejects.toThrow(
    /TENON_INVALID_QUERY[^]*["`]totl["`][^]*["`]total["`]/,
  );
  await expect(lake.rows(sql`SELECT 1 AS a, 2 AS A`)).rejects.toThrow('two columns named "A"');
  await expect(lake.rows(sql`SELECT 1; SELECT 2`)).rejects.toThrow();
  await expect(lake.rows(sql`SELECT * FROM range(11)`, { maxRows: 10 })).rejects.toThrow(
    'more than 10 rows',
  );
  await expect(lake.rows(sql`FROM delta_scan('x')`)).rejects.toThrow(/TENON_INVALID_QUERY/);
});

test('a signal, and closing the app, end a running query', async () => {
  const { lake, app } = await openLake();
  const endless = sql`SELECT max(hash(i)) AS m FROM range(1000000000000) t(i)`;
  const stop = new AbortController();
  const [first, second] = [lake.rows(endless, { signal: stop.signal }), lake.rows(endless)].map(
    (query) => query.catch(({ message }) => message),
  );
  // The delay lets the queries begin. On a slower machine they end before that, with the same errors.
  setTimeout(() => stop.abort(new Error('Enough.')), 100);
  expect(await first).toBe('Enough.');
  await app.close();
  expect(await second).toBe('The app is closing.');
});

test('a model gives the columns and their types', async () => {
  @Model()
  class Place {
    @Field.string({ optional: true }) city?: string;
  }
  @Model()
  class Sale {
    @Field.bigint() id!: string;
    @Field.decimal({ precision: 20, scale: 2 }) total!: string;
    @Field.enum(['low', 'high']) rank!: string;
    @Field.array(Place) places!: Place[];
  }
  const { lake } = await openLake();
  const rows = [
    {
      id: '9007199254740993',
      total: '123456789012345678.91',
      rank: 'high',
      places: [{ city: null }],
    },
  ];
  expect(await lake.rows(fromRows(rows, Sale))).toEqual(rows);
  expect((await lake.columns(fromRows([], Sale))).map(({ type }) => type)).toEqual([
    Types.int64,
    Types.decimal(20, 2),
    byEngine(Types.enum(['low', 'high']), Types.string),
    Types.list(Types.struct([{ name: 'city', type: Types.string }])),
  ]);
  await expect(lake.rows(fromRows([{ ...rows[0], rank: 'mid' }], Sale))).rejects.toThrow(
    '"mid" in the column "rank", which is not a valid enum(low, high)',
  );
  await expect(lake.rows(fromRows([{ ...rows[0], id: null }], Sale))).rejects.toThrow(
    'no value in the column "id"',
  );
});

test('comparisons, arithmetic and the parts of an instant give their values', async () => {
  const { lake } = await openLake();
  const frame = fromRows([{ n: 7, word: 'tenon', seen: new Date('2026-05-04T03:02:00Z') }]).select({
    sum: col('n').plus(1),
    difference: col('n').minus(-1),
    half: col('n').dividedBy(2),
    isOutside: col('n').lt(0).or(col('n').gt(9)),
    isInNone: col('n').in([]),
    isLike: col('word').like('te%'),
    quarter: col('seen').quarter(),
    hour: col('seen').hour(),
    minute: col('seen').minute(),
  });
  expect(await lake.rows(frame)).toEqual([
    {
      sum: 8,
      difference: 8,
      half: 3.5,
      isOutside: false,
      isInNone: false,
      isLike: true,
      quarter: 2,
      hour: 3,
      minute: 2,
    },
  ]);
});

test('groupBy with no names aggregates the whole frame', async () => {
  const { lake } = await openLake();
  const totals = orders.groupBy().aggregate({
    least: col('total').min(),
    most: col('total').max(),
    average: col('id').avg(),
    customers: col('customer').countDistinct(),
  });
  expect(await lake.rows(totals)).toEqual([{ least: 5, most: 10, average: 2, customers: 2 }]);
});

test.each([
  ['A frame would have no columns', orders.select()],
  ['The frame has no column "totl"', orders.drop('totl')],
  ['A join has no columns', orders.join(customers, { on: [] })],
  ['fromRows has no rows to find the columns in', fromRows([])],
])('a frame is refused with: %s', async (message, frame) => {
  const { lake } = await openLake();
  await expect(lake.rows(frame)).rejects.toThrow(message);
});
