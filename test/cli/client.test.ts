import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/apps.js';
import { commandIn, linkPackages } from '../support/cli.js';
import { launch, root } from '../support/processes.js';
import { account, store } from '../support/store.js';
import { typeErrors } from '../support/type-check.js';

const START = `import { asForm, createClient, type Schemas } from './api/index.js';
const api = createClient({ baseUrl: process.argv[2], headers: { authorization: process.argv[3] } });\n`;

const RIGHT = `
const { data } = await api.POST('/products', { body: { sku: 'SAW-1', name: 'Saw', price: '19.90' } });
const product: Schemas['Product'] = data!;
const path = { id: product.id };
await api.PATCH('/products/{id}', { params: { path }, body: { stock: 3 } });
const image = new File([Buffer.from('89504e470d0a1a0a', 'hex')], 'a.png', { type: 'image/png' });
const upload = await api.PUT('/products/{id}/image', { params: { path }, body: { image }, bodySerializer: asForm });
const page = await api.GET('/products', { params: { query: { stock__in: [2, 3] } } });
const text: string | undefined = (await api.GET('/products', { parseAs: 'text' })).data;
await api.GET('/products');
const missing = await api.GET('/products/{id}', { params: { path: { id: 99 } } });
console.log(JSON.stringify([page.data?.data[0]?.price, upload.response.status, missing.error?.code]));`;

const WRONG = {
  field:
    "await api.POST('/products', { body: { sku: 'A', name: 'B', price: '1', colour: 'red' } });",
  type: "await api.POST('/products', { body: { sku: 'A', name: 'B', price: 1 } });",
  missing: "await api.POST('/products', { body: { sku: 'A' } });",
  filter: "await api.GET('/products', { params: { query: { stok: 1 } } });",
  bodiless: "await api.POST('/products');",
  path: "await api.GET('/prodcts');",
  result: "(await api.GET('/users/{id}', { params: { path: { id: 1 } } })).data?.passwordHash;",
};

test('the client calls the running store, and a wrong field fails to compile', async () => {
  const folder = temporaryFolder();
  linkPackages(folder, 'openapi-fetch');
  const write = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const generate = () =>
    commandIn(root).run(['client', '--no-build', '--output', join(folder, 'api')]);
  write('package.json', '{ "type": "module" }');
  expect(await generate()).toMatchObject({ code: 0, stderr: '' });

  const files = Object.entries({ right: RIGHT, ...WRONG }).map(([name, code]) =>
    write(`${name}.ts`, START + code),
  );
  const errors = typeErrors(files);
  expect(
    errors
      .map((error) => /(\w+)\.ts\(/.exec(error)?.[1])
      .filter((name, index, all) => all.indexOf(name) === index),
  ).toEqual(Object.keys(WRONG).sort());

  const shop = await store('sqlite::memory:', { UPLOAD_DIR: folder });
  const { headers } = await account(shop, 'staff');
  const { output } = await launch(['right.js', shop.url, headers.authorization], { cwd: folder })
    .ended;
  expect(output).toBe('["19.90",204,"NOT_FOUND"]\n');

  expect((await generate()).stdout).toMatch(/^replace /);
  write('api/index.ts', 'mine');
  expect(await generate()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/index\.ts\nAdd --force/),
  });
});
