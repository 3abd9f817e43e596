import { createMigrator } from 'tenonjs';
import { until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { launch } from '../support/processes.js';

const product = (sku: string, stock: number) => ({ sku, name: sku, price: '10.10', stock });
const order = (...lines: [productId: number, qty: number][]) => ({
  userId: 1,
  lines: lines.map(([productId, qty]) => ({ productId, qty })),
});

async function store(url: string) {
  const running = launch(['scripts/start.js', 'store'], { env: { DATABASE_URL: url } });
  return { ...running, ...(await running.listening()) };
}

async function stock({ post }: Awaited<ReturnType<typeof store>>, ...amounts: number[]) {
  await post('/users', { email: 'a@example.com', name: 'A' });
  for (const [index, amount] of amounts.entries())
    await post('/products', product(`P${index + 1}`, amount));
}

onEachDatabase(({ freshUrl }) => {
  test('a customer gets an address and places an order, which is whole or not at all', async () => {
    const shop = await store(await freshUrl());
    const { post, get, del } = shop;
    await stock(shop, 10, 1);
    const address = { label: 'Home', street: 's', city: 'c', country: 'k' };
    expect([
      (await post('/users/1/addresses', address)).status,
      (await post('/users/2/addresses', address)).status,
    ]).toEqual([201, 404]);
    expect((await post('/orders', order([1, 3], [2, 2]))).body.code).toBe('OUT_OF_STOCK');
    expect((await post('/orders', { ...order([1, 3]), userId: 9 })).faults).toEqual([
      'userId:reference',
    ]);
    const { headers } = await post('/orders', order([2, 1], [1, 3]));
    expect((await get(`${headers.location}?profile=full`)).body).toMatchObject({
      total: '40.40',
      user: { name: 'A' },
      lines: [{ product: { stock: 7 } }, { product: { stock: 0 } }],
    });
    expect((await get('/products/low-stock')).body.data).toMatchObject([{ sku: 'P2' }]);
    expect([
      (await post('/products/2/restock', { amount: 5 })).body.stock,
      (await del('/products/2')).status,
    ]).toEqual([5, 409]);
    expect([
      (await post('/calculator/divide', { a: 6, b: 3 })).body,
      (await post('/calculator/divide', { a: 1, b: 0 })).status,
    ]).toEqual([{ result: 2 }, 422]);
  });

  test('200 concurrent orders for 50 items, sent to two processes that started at once, sell exactly 50', async () => {
    const url = await freshUrl();
    const shops = await Promise.all([store(url), store(url)]);
    await stock(shops[0], 50, 500);
    const replies = await Promise.all(
      Array.from({ length: 200 }, (_, n) =>
        shops[n % 2].post('/orders', n % 3 ? order([1, 1], [2, 1]) : order([2, 1], [1, 1])),
      ),
    );
    const count = (status: number) => replies.filter((reply) => reply.status === status).length;
    expect([count(201), count(409)]).toEqual([50, 150]);
    expect((await shops[1].get('/products')).body.data.map((row: any) => row.stock)).toEqual([
      0, 450,
    ]);
    expect((await shops[0].get('/orders?limit=100')).body.data).toHaveLength(50);
  }, 90_000);

  test('every acknowledged write survives kill -9, and no order is left half made', async () => {
    const url = await freshUrl();
    const doomed = await store(url);
    await stock(doomed, 1000);
    const acknowledged: number[] = [];
    const buyer = async () => {
      for (;;) acknowledged.push((await doomed.post('/orders', order([1, 1]))).body.id);
    };
    const buyers = Promise.allSettled([1, 2, 3, 4, 5, 6].map(buyer));
    await until(() => acknowledged.length >= 25);
    doomed.child.kill('SIGKILL');
    await Promise.all([buyers, doomed.ended]);
    const { get } = await store(url);
    const orders = (await get('/orders?limit=100')).body.data;
    expect(orders.map(({ id }: any) => id)).toEqual(expect.arrayContaining(acknowledged));
    expect([
      orders.every(({ lines }: any) => lines.length === 1),
      (await get('/products/1')).body.stock,
    ]).toEqual([true, 1000 - orders.length]);
  }, 60_000);
});

test("the store's migrations add up to its models", async () => {
  const migrator = await createMigrator({
    discover: ['samples/store/src/**/*.ts'],
    database: { url: 'sqlite::memory:' },
  });
  expect((await migrator.generate('missing'))?.source).toBeUndefined();
  expect(await migrator.run()).toHaveLength(2);
  expect(await migrator.revert(2)).toHaveLength(2);
  await migrator.close();
});
