import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  col,
  fromFile,
  fromRows,
  fromTable,
  intoFile,
  intoTable,
  sql,
  Step,
  Types,
  type Frames,
} from 'tenonjs/etl';
import { SparkStepRunner } from 'tenonjs/etl/testing';
import { DailyOrders } from '../../samples/etl/src/daily-orders.js';
import { freePort } from '../../scripts/database-servers.js';
import { openLake } from '../lake/lakes.js';
import { storageAt } from '../lake/storage/storage-contract.js';
import { newBucket, placeIn } from '../interop/buckets.js';
import { root as checkout } from '../support/processes.js';
import { forward, standIn } from '../support/stand-in.js';
import { S3_URL, SPARK_URL } from './native.js';

test.each(['delta', 'iceberg'] as const)(
  'the ETL sample gives equal %s tables on both engines',
  async (format) => {
    const tablesOn = async (engine: 'duckdb' | 'spark') => {
      const files = { orders: join(checkout, 'samples/etl/inbox/orders_{date}.csv') };
      const { pipelines, root } = await openLake({
        components: [DailyOrders],
        etl: { engine, format, files },
      });
      for (const date of ['2026-03-01', '2026-03-02', '2026-03-03']) {
        await pipelines.run(DailyOrders, { params: { date } });
      }
      // Spark shows an enum as the text that both formats store it as.
      const { read, lake } = await openLake({ etl: { root } });
      const names = ['raw.orders', 'mart.revenue', 'mart.customers'];
      return Promise.all(
        names.map(async (name) => ({
          rows: await read(name),
          columns: await lake.columns(fromTable(name)),
        })),
      );
    };
    const expected = await tablesOn('duckdb');
    expect(expected.map(({ rows }) => rows.length > 3)).toEqual([true, true, true]);
    expect(await tablesOn('spark')).toEqual(expected);
  },
);

test('the builders give the same values on both engines', async () => {
  const rows = fromRows([
    { n: 7, x: 2.5, text: 'a\\b', seen: new Date('2026-12-31T23:30:00Z') },
    { n: -7, x: 1e21, text: null, seen: null },
  ]);
  const [n, x, text, seen] = ['n', 'x', 'text', 'seen'].map((name) => col(name));
  const frames = [
    rows.select({
      a: n.dividedBy(2),
      b: n.dividedBy(0),
      c: n.times(x),
      d: text.like('a\\%'),
      e: text.coalesce('none'),
      f: x.cast(Types.string),
      g: seen.cast(Types.string),
    }),
    rows.select({
      a: seen.year(),
      b: seen.quarter(),
      c: seen.month(),
      d: seen.day(),
      e: seen.hour(),
      f: seen.minute(),
      g: seen.cast(Types.date),
    }),
    rows.where(n.gt(0)).select({ a: x.cast(Types.int32), b: x.cast(Types.decimal(5, 0)) }),
    rows
      .groupBy()
      .aggregate({ a: n.avg(), b: n.sum(), c: text.max(), d: seen.min(), e: text.countDistinct() }),
  ];
  const duckDb = await openLake({ etl: { engine: 'duckdb' } });
  const spark = await openLake();
  for (const frame of frames) expect(await spark.read(frame)).toEqual(await duckDb.read(frame));
});

test.each(['delta', 'iceberg'] as const)(
  'on S3, the rows of files and of a %s table do not pass through Node',
  async (format) => {
    let bytes = 0;
    const counting = await standIn(async (asked) => {
      const answered = await forward(S3_URL, asked);
      bytes += asked.body.length + answered.body!.length;
      return answered;
    });
    const place = placeIn('s3', counting, await newBucket('s3', S3_URL));
    const { write, lines } = await openLake({
      etl: { root: place.root, storages: place.storages, format },
    });
    const { storage, at } = storageAt(place);
    await write(
      sql`SELECT id, sha2(CAST(id AS STRING), 512) AS text FROM range(200000)`,
      intoFile('far://in.csv'),
    );
    await write(fromFile('far://in.csv'), intoTable('t').append());
    await write([{ id: 1, text: 'x' }], intoTable('t').upsert({ keys: ['id'] }));
    expect(
      await lines(sql`SELECT count(*) AS n, min(length(text)) AS least FROM ${fromTable('t')}`),
    ).toEqual(['200000 1']);
    expect((await storage.stat(at('in.csv')))!.size).toBeGreaterThan(25e6);
    expect(bytes).toBeLessThan(2e6);
  },
);

test('a query that is stopped frees the cluster', async () => {
  const { lake } = await openLake();
  const stop = new AbortController();
  const endless = lake.rows(sql`SELECT max(hash(id)) AS m FROM range(0, 1000000000000000, 1, 8)`, {
    signal: stop.signal,
  });
  void sleep(4000).then(() => stop.abort(new Error('Enough.')));
  await expect(endless).rejects.toThrow('Enough.');
  expect(await lake.rows(sql`SELECT count(*) AS n FROM range(0, 8, 1, 8)`)).toEqual([{ n: 8 }]);
});

test("a query may outlast the server's time-out for sessions, which is 40 s here", async () => {
  const slow = sql`SELECT id AS n, java_method('java.lang.Thread', 'sleep', 50000L + id) AS slept FROM range(1)`;
  expect(await (await openLake()).lake.rows(slow)).toMatchObject([{ n: 0 }]);
});

test('a server that is not there is named, without its token', async () => {
  const host = `127.0.0.1:${await freePort()}`;
  const { lake } = await openLake({ etl: { url: `sc://${host}/;token=hunter2` } });
  const { message } = await lake.rows(sql`SELECT 1 AS n`).catch((error) => error);
  expect(message).toContain(`Spark Connect at ${host} has not answered`);
  expect(message).not.toContain('hunter2');
});

test("the step runner runs a step in Spark's dialect", async () => {
  @Step({
    sources: { orders: fromTable('raw.orders').where(col('paid')) },
    target: intoTable('mart.ids').replace(),
  })
  class Ids {
    execute({ orders }: Frames<'orders'>) {
      return sql`SELECT sort_array(collect_list(id)) AS ids FROM ${orders}`;
    }
  }
  const result = await new SparkStepRunner(SPARK_URL)
    .seed(
      'raw.orders',
      [3, 2, 1].map((id) => ({ id, paid: id !== 2 })),
    )
    .run(Ids);
  expect(result.rows).toEqual([{ ids: [1, 3] }]);
  expect(result.columns).toEqual([{ name: 'ids', type: Types.list(Types.int64) }]);
});
