import { inspect } from 'node:util';
import { fromTable, intoTable } from 'tenonjs/etl';
import { temporaryFolder } from '../../../support/apps.js';
import { commandIn } from '../../../support/cli.js';
import { withVariables } from '../../../support/environment.js';
import { standInCatalog } from './catalogs.js';
import { inbox } from '../../../ingest/contracts.js';
import { openLake } from '../../lakes.js';

const NAME = 'cat.sales.eu.t';
const t = intoTable(NAME);

async function withCatalog(signIn: object = { credential: 'id:hunter2' }) {
  const catalog = await standInCatalog();
  const cat = { url: catalog.url, warehouse: 'main', ...signIn };
  return { catalog, ...(await openLake({ etl: { catalogs: { cat } } })) };
}

test('writers that race to make and change a table in a catalog lose nothing', async () => {
  const { write, lines, catalog, lake } = await withCatalog();
  expect(await lake.exists(NAME)).toBe(false);
  await Promise.all([1, 2, 3, 4].map((id) => write([{ id }], t.upsert({ keys: ['id'] }))));
  expect(await lines(NAME)).toEqual(['1', '2', '3', '4']);
  expect([...catalog.tables.keys()]).toEqual(['sales\x1feu/t']);
});

test('a token that has expired is renewed, and a catalog that is busy is asked again', async () => {
  const { write, lines, catalog } = await withCatalog();
  await write([{ id: 1 }], t.append());
  catalog.token = 'token-2';
  let count = 0;
  catalog.around = ({ method, url }, answer) => {
    if (url.pathname.includes('oauth')) return answer();
    count += 1;
    if (count % 2 === 1) return answer();
    return { status: method === 'GET' ? 503 : 429 };
  };
  await write([{ id: 2 }], t.append());
  expect(await lines(NAME)).toEqual(['1', '2']);
});

test('a commit whose answer is lost counts once, and one that the catalog fails on may have landed', async () => {
  const { write, lines, catalog } = await withCatalog();
  await write([{ id: 1 }], t.append());
  catalog.around = ({ method }, answer) => (method === 'GET' ? answer() : void answer());
  expect(await write([{ id: 2 }], t.append())).toMatchObject({ version: 1 });
  catalog.around = ({ method }, answer) => (method === 'GET' ? answer() : { status: 500 });
  await expect(write([{ id: 3 }], t.append())).rejects.toThrow(/may have landed.*has answered 500/);
  expect(await lines(NAME)).toEqual(['1', '2']);
});

test('a commit that lands just after its gateway has timed out counts, and one that the catalog forbids fails with its status', async () => {
  const { write, lines, catalog } = await withCatalog();
  await write([{ id: 1 }], t.append());
  let pending: (() => unknown) | undefined;
  catalog.around = ({ method }, answer) => {
    if (method === 'POST') {
      pending = answer;
      return { status: 504 };
    }
    const answered = answer();
    pending?.();
    pending = undefined;
    return answered;
  };
  await write([{ id: 2 }], t.append());
  expect(await lines(NAME)).toEqual(['1', '2']);
  catalog.around = ({ method }, answer) => (method === 'GET' ? answer() : { status: 403 });
  await expect(write([{ id: 3 }], t.append())).rejects.toThrow(
    /FAILED +The catalog "cat" has answered 403/,
  );
});

test('a commit that a proxy has sent twice counts once', async () => {
  const { write, lines, catalog } = await withCatalog();
  await write([{ id: 1 }], t.append());
  catalog.around = (_, answer) => answer() && answer();
  await write([{ id: 2 }], t.append());
  expect(await lines(NAME)).toEqual(['1', '2']);
});

test('a catalog that does not number its versions is not asked for one', async () => {
  const { write, lines, catalog } = await withCatalog();
  for (const id of [1, 2]) await write([{ id }], t.append());
  catalog.tables.get('sales\x1feu/t')['metadata-location'] =
    'file:/t/metadata/00000-x.metadata.json';
  await expect(lines(fromTable(NAME, { version: 0 }))).rejects.toThrow(
    'does not number its versions',
  );
});

test.each([{ token: 'hunter3' }, { credential: 'id:hunter3' }, { credential: 'id:hunter3/+=' }])(
  'the error for the wrong secret %j does not show it',
  async (signIn) => {
    const error = await (await withCatalog(signIn)).lake.exists(NAME).catch((thrown) => thrown);
    expect(error.message).toMatch(/^TENON_STORAGE_FAILED.*"cat" has answered 401/);
    expect(inspect(error)).not.toContain('hunter3');
  },
);

test('a contract loads a table in a catalog, which the command then queries', async () => {
  const { url, tables } = await standInCatalog();
  const definition = {
    name: 'cat',
    type: 'rest',
    uri: url,
    warehouse: 'main',
    credential: 'client_credentials:id:${SECRET}',
  };
  const box = inbox(
    {
      sink: {
        write_mode: 'append',
        accepted: { format: 'iceberg', iceberg: { namespace: 'Raw' } },
      },
    },
    { 'a.csv': 'id,name\n1,ash\n' },
    { catalogs: { default: 'cat', definitions: [definition] } },
  );
  await expect(box.run()).rejects.toThrow('needs the environment variable SECRET');
  withVariables({ SECRET: 'hunter2' });
  await box.run();
  box.drop({ 'a.csv': 'id,name\n1,elm\n2,oak\n' });
  expect((await box.run()).counts).toEqual([2, 1, 1]);
  expect(tables.get('raw/things').metadata.location).toBe(`file://${box.at('ok')}`);
  const { stdout } = await commandIn(temporaryFolder()).run(
    [
      'table',
      'query',
      'raw.things',
      'select name from t order by id',
      '--catalog',
      url,
      '--warehouse',
      'main',
    ],
    { TENON_CATALOG_TOKEN: 'token-1' },
  );
  expect(stdout).toBe('name\nash\noak\n');
});
