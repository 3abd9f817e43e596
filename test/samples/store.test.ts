import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createMigrator } from 'tenonjs';
import { temporaryFolder, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { formOf, PNG } from '../support/forms.js';
import { launch, project, root } from '../support/processes.js';
import { account, store, type Store } from '../support/store.js';
import { listen } from '../support/streams.js';

const order = (...lines: [productId: number, qty: number][]) => ({
  lines: lines.map(([productId, qty]) => ({ productId, qty })),
});

/** Adds products, and gives the headers of the first account, which is staff. */
async function stock(shop: Store, ...amounts: number[]) {
  for (const [index, stock] of amounts.entries()) {
    await shop.post('/products', { sku: `P${index + 1}`, name: 'p', price: '10.10', stock });
  }
  return (await account(shop, 'a')).headers;
}

onEachDatabase(({ freshUrl }) => {
  test('a customer gets an address and places an order, which is whole or not at all', async () => {
    const shop = await store(await freshUrl());
    const { post, get, del } = shop;
    const me = await stock(shop, 10, 1);
    const address = { label: 'Home', street: 's', city: 'c', country: 'k' };
    expect((await post('/users/1/addresses', address, me)).status).toBe(201);
    expect((await post('/users/2/addresses', address, me)).status).toBe(404);
    expect((await post('/orders', order([1, 3], [2, 2]), me)).body.code).toBe('OUT_OF_STOCK');
    const { headers } = await post('/orders', order([2, 1], [1, 3]), me);
    expect((await get(`${headers.location}?profile=full`, me)).body).toMatchObject({
      total: '40.40',
      user: { name: 'a' },
      lines: [{ product: { stock: 7 } }, { product: { stock: 0 } }],
    });
    expect((await get('/products/low-stock')).body.data).toMatchObject([{ sku: 'P2' }]);
    expect((await post('/products/2/restock', { amount: 5 }, me)).body.stock).toBe(5);
    expect((await del('/products/2', me)).status).toBe(409);
    expect((await post('/calculator/divide', { a: 6, b: 3 })).body).toEqual({ result: 2 });
    expect((await post('/calculator/divide', { a: 1, b: 0 })).status).toBe(422);
  });

  test('200 concurrent orders for 50 items, sent to two processes that started at once, sell exactly 50', async () => {
    const url = await freshUrl();
    const shops = await Promise.all([store(url), store(url)]);
    const me = await stock(shops[0], 50, 500);
    const replies = await Promise.all(
      Array.from({ length: 200 }, (_, n) =>
        shops[n % 2].post('/orders', n % 3 ? order([1, 1], [2, 1]) : order([2, 1], [1, 1]), me),
      ),
    );
    const count = (status: number) => replies.filter((reply) => reply.status === status).length;
    expect(count(201)).toBe(50);
    expect(count(409)).toBe(150);
    expect((await shops[1].get('/products')).body.data.map((row: any) => row.stock)).toEqual([
      0, 450,
    ]);
    expect((await shops[0].get('/orders?limit=100', me)).body.data).toHaveLength(50);
  });

  test('every acknowledged write survives kill -9, and no order is left half made', async () => {
    const url = await freshUrl();
    const doomed = await store(url);
    const me = await stock(doomed, 1000);
    const acknowledged: number[] = [];
    const buyer = async () => {
      for (;;) acknowledged.push((await doomed.post('/orders', order([1, 1]), me)).body.id);
    };
    const buyers = Promise.allSettled([1, 2, 3, 4, 5, 6].map(buyer));
    await until(() => acknowledged.length >= 25);
    doomed.child.kill('SIGKILL');
    await Promise.all([buyers, doomed.ended]);
    const { get } = await store(url);
    const orders = (await get('/orders?limit=100', me)).body.data;
    expect(orders.map(({ id }: any) => id)).toEqual(expect.arrayContaining(acknowledged));
    expect(orders.filter(({ lines }: any) => lines.length !== 1)).toEqual([]);
    expect((await get('/products/1')).body.stock).toEqual(1000 - orders.length);
  });
});

test('an account is activated, signs in, refreshes, and reaches only what is its own', async () => {
  const shop = await store();
  const { post, get, patch } = shop;
  const staff = await stock(shop, 5);
  await post('/orders', order([1, 1]), staff);
  const late = { email: 'C@example.com', password: 'a long passphrase' };
  const { headers: me, refreshToken } = await account(shop, 'b');
  expect((await post('/accounts/register', { ...late, name: 'c' })).body).not.toHaveProperty(
    'passwordHash',
  );
  expect((await post('/accounts/sign-in', late)).body.code).toBe('NOT_ACTIVE');
  expect((await post('/accounts/sign-in', { ...late, password: 'x' })).status).toBe(401);
  const replies = [
    await get('/users/1', me),
    await get('/users/1/addresses', me),
    await get('/orders/1', me),
    await patch('/products/1', { stock: 9 }, me),
    await get('/orders'),
    await get('/users/2', staff),
  ];
  expect(replies.map(({ status }) => status)).toEqual([404, 404, 404, 403, 401, 200]);
  expect((await patch('/users/2', { name: 'new', staff: true }, me)).body).toMatchObject({
    name: 'new',
    staff: false,
  });
  const renewed = (await post('/accounts/refresh', { refreshToken })).body;
  expect((await post('/accounts/sign-out', renewed)).status).toBe(204);
  expect((await post('/accounts/refresh', renewed)).status).toBe(401);
});

test('staff upload an image, and the feed tells of each committed change of stock until the shutdown', async () => {
  const uploads = temporaryFolder();
  const shop = await store(undefined, { UPLOAD_DIR: uploads });
  const me = await stock(shop, 5, 0);
  const upload = (headers = {}) =>
    shop.send('/products/1/image', {
      method: 'PUT',
      headers,
      body: formOf({ image: new File([PNG], 'a.png', { type: 'image/png' }) }),
    });
  expect((await upload()).status).toBe(401);
  expect(readdirSync(uploads)).toEqual([]);
  expect((await upload(me)).status).toBe(204);
  expect((await shop.get('/products/1/image')).headers['content-type']).toBe('image/png');
  const feed = await listen(`${shop.url}/products/stock-feed`);
  await shop.post('/orders', order([1, 1], [2, 1]), me);
  await shop.post('/orders', order([1, 2]), me);
  await feed.received('data:');
  shop.child.kill('SIGTERM');
  expect((await feed.ended).match(/data: .*/g)).toEqual(['data: {"id":1,"sku":"P1","stock":3}']);
  expect((await shop.ended).code).toBe(0);
});

test("the store's migrations add up to its models", async () => {
  const migrator = await createMigrator({
    discover: ['samples/store/src/**/*.ts'],
    database: { url: 'sqlite::memory:' },
  });
  expect((await migrator.generate('missing'))?.source).toBeUndefined();
  const applied = await migrator.run();
  expect(applied).toHaveLength(3);
  expect(await migrator.revert(9)).toEqual(applied.toReversed());
  await migrator.close();
});

test('a feature flag changes when its file does, with no restart', async () => {
  await store();
  const config = readFileSync(join(root, 'samples/store/config/app.yaml'), 'utf8');
  const { folder } = project({
    'config/app.yaml': config,
    'nest-cli-like.json': JSON.stringify({ outDir: join(root, 'build/samples/store/src') }),
  });
  const { get } = await launch(['dist/main.js'], { cwd: folder }).listening();
  expect((await get('/offers')).body).toEqual({ freeShipping: false, giftWrap: false });
  writeFileSync(
    join(folder, 'config/app.yaml'),
    config.replace('Shipping: false', 'Shipping: true'),
  );
  await until(async () => (await get('/offers')).body.freeShipping);
});

test('a reorder is accepted at once, and its callback books the delivery', async () => {
  const shop = await store();
  const staff = await stock(shop, 2);
  expect((await shop.post('/products/1/reorder', { amount: 5 })).status).toBe(401);
  expect((await shop.post('/products/1/reorder', { amount: 1_000_000 }, staff)).faults).toEqual([
    'amount:rule',
  ]);
  expect(await shop.post('/products/1/reorder', { amount: 5 }, staff)).toMatchObject({
    status: 202,
    body: { summary: 'P1 (p) has 2 in stock.' },
  });
  await until(async () => (await shop.get('/products/1')).body.stock === 7);
});
