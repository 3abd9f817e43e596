import { Jobs } from 'tenonjs';
import { createTestApp, InMemoryRepository, testUseCase } from 'tenonjs/testing';
import conduit from '../../samples/conduit/src/app.js';
import { Inventory } from '../../samples/store/src/products/inventory.js';
import { ProductRepository } from '../../samples/store/src/products/product-repository.js';
import { ProductResource } from '../../samples/store/src/products/product-resource.js';
import { Product } from '../../samples/store/src/products/product.js';
import {
  BookDelivery,
  OrderFromSupplier,
  Reorder,
  SummariseProduct,
} from '../../samples/store/src/products/reorder.js';
import { afterTest } from '../support/apps.js';

const saw = { sku: 'SAW', name: 'Saw', price: '1.00', stock: 2 };
const components = [SummariseProduct, OrderFromSupplier, BookDelivery];

test("the store's reorder books its delivery only after the supplier's job", async () => {
  const app = await createTestApp({
    components: [ProductResource, ProductRepository, ...components],
  });
  afterTest(() => app.close());
  await app.seed([Product, [saw]]);
  const staff = await app.signIn({ sub: 1, permissions: ['stock:write'] });
  const stock = async () => (await app.repository(Product).get(1)).stock;
  expect((await staff.post(app.urlFor('product.reorder', { id: 1 }), { amount: 5 })).status).toBe(
    202,
  );
  expect(await stock()).toBe(2);
  expect((await app.runJobs()).map(({ name }) => name)).toEqual([
    'OrderFromSupplier',
    'BookDelivery',
  ]);
  expect(await stock()).toBe(7);
});

test('a reorder that the shelf cannot hold dispatches nothing', async () => {
  const reorder = testUseCase(Reorder, { components })
    .withRows(Product, [saw])
    .withParams({ id: 1 })
    .withInput({ amount: 1_000_000 });
  await expect(
    reorder.run(async (app) => expect(await app.get(Jobs).list()).toEqual([])),
  ).rejects.toThrow('The shelf holds');
});

test('the inventory lists what is low, lowest first', async () => {
  const products = await InMemoryRepository.of(Product, [
    saw,
    { ...saw, sku: 'B', stock: 9 },
    { ...saw, sku: 'C', stock: 0 },
  ]);
  afterTest(() => products.close());
  expect((await new Inventory(products).below(5, {})).data.map(({ sku }) => sku)).toEqual([
    'C',
    'SAW',
  ]);
});

test('conduit shows who follows whom', async () => {
  const app = await createTestApp({ ...conduit, config: { folder: 'samples/conduit/config' } });
  afterTest(() => app.close());
  for (const username of ['a', 'b']) {
    await app.http.post('/api/users', {
      user: { username, email: `${username}@example.com`, password: 'p' },
    });
  }
  expect((await (await app.signIn({ sub: 1 })).post('/api/profiles/b/follow')).body).toMatchObject({
    profile: { following: true },
  });
  expect((await app.http.get('/api/profiles/b')).body).toMatchObject({
    profile: { following: false },
  });
});
