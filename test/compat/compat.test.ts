// Programs that were written against a release must compile and work against this build.
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/apps.js';
import { commandIn } from '../support/cli.js';
import { launch, root } from '../support/processes.js';
import { SECRET } from '../support/secret.js';
import { account } from '../support/store.js';
import { typeErrors } from '../support/type-check.js';

const frozen = join(root, 'test/compat/0.1.0');
// Inside the package, so that "tenonjs" resolves to the built one.
const copy = join(root, 'build/compat/0.1.0');

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => name.replaceAll('\\', '/'))
    .sort();

const sources = filesIn(frozen).filter((name) => name.endsWith('.ts'));
const programs = sources.filter((name) => /^(docs|subclasses)\/[\w-]+\.ts$/.test(name));

test.each([
  ['test/compat/0.1.0', '94b363825507a67aa93ae206eac8369e'],
  ['test/formats/releases/0.1.0', 'd94b000e0d68001a843435c14059b078'],
])('nothing in %s has been edited', (folder, checksum) => {
  const hash = createHash('sha256');
  for (const name of filesIn(join(root, folder))) {
    hash.update(name).update(readFileSync(join(root, folder, name)));
  }
  expect(hash.digest('hex').slice(0, 32)).toBe(checksum);
});

describe('the programs of 0.1.0', () => {
  let errors: string[];
  beforeAll(() => {
    rmSync(copy, { recursive: true, force: true });
    cpSync(frozen, copy, { recursive: true });
    const files = sources.map((name) => join(copy, name));
    errors = typeErrors(files, { rootDir: copy, outDir: join(copy, 'build') });
  });

  async function sample(project: string) {
    const script = `import { bootstrap } from 'tenonjs'; await bootstrap({ project: '${project}' });`;
    const folder = temporaryFolder();
    const running = launch(['--input-type=module', '-e', script], {
      cwd: copy,
      env: { DATABASE_URL: `sqlite:${folder}/app.db`, JWT_SECRET: SECRET, LAKE: folder },
    });
    return { ...running, ...(await running.listening()) };
  }

  test('compile', () => {
    expect(errors).toEqual([]);
  });

  test.each(programs)('%s runs', async (name) => {
    const file = join(copy, 'build', name.replace(/ts$/, 'js'));
    const { code, output } = await launch([file], { cwd: temporaryFolder() }).ended;
    expect(code === 0 ? 'ran' : output).toBe('ran');
  });

  test('the store migrates, signs a user in, and lists what was added', async () => {
    const shop = await sample('store');
    const { headers } = await account(shop, 'staff');
    const product = { sku: 'SAW-1', name: 'Saw', price: '19.90' };
    await shop.post('/products', product);
    expect((await shop.patch('/products/1', { stock: 3 }, headers)).status).toBe(200);
    expect((await shop.get('/products?stock__gt=2')).body.data).toMatchObject([product]);
  });

  test('conduit publishes an article', async () => {
    const { get, post } = await sample('conduit');
    const user = { username: 'writer', email: 'writer@example.com', password: 'a long passphrase' };
    const { token } = (await post('/api/users', { user })).body.user;
    const article = { title: 'Oak', description: 'Wood', body: 'It is hard.', tagList: ['trees'] };
    await post('/api/articles', { article }, { authorization: `Token ${token}` });
    expect((await get('/api/articles?tag=trees')).body.articles).toMatchObject([{ title: 'Oak' }]);
  });

  test('the ML sample asks its model', async () => {
    const { get } = await sample('ml');
    expect((await get('/delays/best-carrier?distance_km=12&weight_kg=3')).status).toBe(200);
  });

  test('the ETL sample loads a day', async () => {
    const { get, post } = await sample('etl');
    expect((await post('/loads', { date: '2026-03-01' })).status).toBeLessThan(300);
    expect((await get('/revenue')).text).toContain('2026-03-01');
  });

  test('the ingestion contract runs', async () => {
    const { code, stderr } = await commandIn(join(copy, 'samples/ingest')).run(
      'ingest run -c contract.yml --profile profiles/dev.yml',
    );
    expect(code === 0 ? 'ran' : stderr).toBe('ran');
  });
});
