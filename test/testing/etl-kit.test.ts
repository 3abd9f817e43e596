import { readdirSync } from 'node:fs';
import { Field, Inject, Model } from 'tenonjs';
import {
  col,
  fromFile,
  fromTable,
  intoTable,
  param,
  Pipeline,
  Step,
  Types,
  type Frames,
} from 'tenonjs/etl';
import { Scenario, StepRunner, StubCatalog, StubReader, StubWriter } from 'tenonjs/etl/testing';
import { openLake } from '../lake/lakes.js';

@Model()
class Day {
  @Field.date() date!: string;
}

@Step({
  sources: {
    orders: fromTable('raw.orders').where(col('day').eq(param('date'))),
    rates: fromFile({ alias: 'rates' }),
  },
  target: intoTable('mart.revenue').replaceWhere(col('day').eq(param('date'))),
})
class Revenue {
  constructor(@Inject('fee') readonly fee: number) {}
  execute({ orders, rates }: Frames<'orders' | 'rates'>) {
    return orders
      .join(rates, { on: 'currency' })
      .groupBy('day')
      .aggregate({ revenue: col('total').times(col('rate')).sum().minus(this.fee) });
  }
}

@Pipeline({ params: Day, steps: [Revenue] })
class Daily {}

const providers = [{ provide: 'fee', useValue: 1 }];
const RATES = new Scenario().with('rates', [{ currency: 'usd', rate: 0.5 }]);
const ORDERS = RATES.with('raw.orders', [
  { day: '2026-03-01', total: 10, currency: 'usd' },
  { day: '2026-03-02', total: 99, currency: 'usd' },
]);
const params = { date: '2026-03-01' };

test('a step runs on seeds, with its filters and what it injects, and each assertion can fail', async () => {
  const result = await ORDERS.apply(new StepRunner({ providers })).run(Revenue, params, Day);
  result
    .assertCount(1)
    .assertNotEmpty()
    .assertSchema({ revenue: Types.float64 })
    .assertRows([{ revenue: 4, day: '2026-03-01' }]);
  expect(result.target).toBe('table mart.revenue (replaceWhere)');
  expect(result.replaces).toBe(`("day" = CAST('2026-03-01' AS DATE))`);
  expect(() => result.assertCount(2)).toThrow('gave 1 rows, not 2');
  expect(() => result.assertSchema({ revenue: Types.int64, other: Types.date })).toThrow(
    /float64[^]*no such column/,
  );
  expect(() => result.assertRows([{ day: '2026-03-01', revenue: 5 }])).toThrow('revenue');
  const empty = await ORDERS.apply(new StepRunner({ providers })).run(Revenue, {
    date: '2020-01-01',
  });
  expect(() => empty.assertNotEmpty()).toThrow('no rows');
});

test('a source that has no seed is an error', async () => {
  await expect(RATES.apply(new StepRunner({ providers })).run(Revenue, params)).rejects.toThrow(
    'The table "raw.orders" has not been seeded',
  );
});

test('a seed with no rows needs a schema', () => {
  expect(() => new StepRunner().seed('raw.orders', [])).toThrow(
    'has no rows to find its columns in',
  );
});

test('a class that is not a step cannot be run', async () => {
  class Unmarked {
    execute({ orders }: Frames<'orders'>) {
      return orders;
    }
  }
  await expect(new StepRunner().run(Unmarked)).rejects.toThrow('Unmarked is not a step.');
});

test('a whole pipeline runs between a stub reader and a stub writer, and is checked against a stub catalog', async () => {
  const options = {
    components: [Daily],
    providers,
    etl: { files: { rates: 'rates.csv' }, records: false as const },
  };
  const writer = new StubWriter();
  const { pipelines, root } = await openLake({
    ...options,
    modules: [ORDERS.apply(new StubReader()), writer],
  });
  await pipelines.run(Daily, { params });
  expect(writer.written.map(({ rows }) => rows)).toEqual([[{ day: '2026-03-01', revenue: 4 }]]);
  expect(readdirSync(root)).toEqual(['_checkpoints']);

  const planWith = async (tables: ConstructorParameters<typeof StubCatalog>[0]) =>
    (await openLake({ ...options, modules: [new StubCatalog(tables)] })).pipelines.plan(Daily);
  expect(
    (await planWith({ 'raw.orders': [{ name: 'day', type: Types.date }] })).stages,
  ).toMatchObject([[{ name: 'Revenue', sources: { orders: 'table raw.orders' } }]]);
  await expect(planWith({ 'raw.orders': Day })).rejects.toThrow('has no column "day"');
  await expect(planWith({})).rejects.toThrow('There is no table');
});
