import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../support/apps.js';
import { root } from '../support/processes.js';
import { expectBooks, README_EXAMPLE, shellIn, suiteFolder, TSC } from './consumer.js';

// These share one install, and so run in order.
const folder = suiteFolder();
const shop = shellIn(join(folder, 'shop'));
const TENON = 'node_modules/.bin/tenon';
let tarball: string;

beforeAll(async () => {
  const packed = await shellIn(root).sh(`npm pack --silent --pack-destination '${folder}'`);
  tarball = join(folder, packed.trim().split('\n').at(-1)!);
  await shellIn(folder).sh(`npx --yes --package '${tarball}' tenon new shop`);
});

test('publint and are-the-types-wrong pass, and the tarball has only what users need', async () => {
  const { sh } = shellIn(root);
  expect(await sh(`npx publint run --strict '${tarball}'`)).toMatch(/All good/);
  await sh(`npx attw --profile esm-only '${tarball}'`);
  const files = (await sh(`tar -tzf '${tarball}'`)).trim().split('\n');
  expect([...new Set(files.map((file) => file.split('/')[1]))].sort()).toEqual([
    'LICENSE',
    'README.md',
    'dist',
    'docs',
    'package.json',
    'python',
    'templates',
  ]);
  expect(files).toEqual(
    expect.arrayContaining(['package/dist/index.d.ts', 'package/dist/index.js.map']),
  );
});

test('the new project depends on that tarball, and passes its Jest test as generated', async () => {
  const { dependencies } = JSON.parse(readFileSync(join(shop.cwd, 'package.json'), 'utf8'));
  expect(
    readFileSync(join(shop.cwd, dependencies.tenonjs.replace('file:', ''))).equals(
      readFileSync(tarball),
    ),
  ).toBe(true);
  expect(await shop.sh('npm run build && npm run check && npm test')).toMatch(/Tests: +1 passed/);
  expect(
    ['pg', 'bullmq', 'ioredis', 'openapi-typescript'].filter((name) =>
      existsSync(join(shop.cwd, 'node_modules', name)),
    ),
  ).toEqual([]);
});

test("it runs the README's example, and its declarations need no package that is missing", async () => {
  shop.write('try/books.ts', README_EXAMPLE);
  shop.write(
    'try/kit.ts',
    ['testing', 'ml', 'etl', 'etl/testing']
      .map((entry, index) => `export * as e${index} from 'tenonjs/${entry}';`)
      .join('\n'),
  );
  await shop.sh(`${TSC} --skipLibCheck false try/books.ts try/kit.ts`);
  await expectBooks(shop, 'try/books.js');
});

test('CommonJS can require it', async () => {
  shop.write(
    'try/required.cts',
    README_EXAMPLE.replace(/const app = [^]*/, 'void (async () => {\n$&})();'),
  );
  await shop.sh(`${TSC} try/required.cts`);
  expect(readFileSync(join(shop.cwd, 'try/required.cjs'), 'utf8')).toContain('require("tenonjs")');
  await expectBooks(shop, 'try/required.cjs');
});

test('the tutorial works as written', async () => {
  const page = readFileSync(join(root, 'docs/tutorial.md'), 'utf8');
  const steps = [...page.matchAll(/^```(sh|\w+ file=\S+)\n([^]*?)^```/gm)].slice(1);
  expect(steps.length).toBeGreaterThan(8);
  for (const [, kind, text] of steps) {
    if (kind !== 'sh') {
      shop.write(kind.split('=')[1], text);
    } else if (!text.includes('curl')) {
      await shop.sh(text);
    } else {
      await shop.sh('npm run build');
      const { url, child, ended } = await shop.serve(TENON, 'start');
      const output = await shop.sh(text.replaceAll('localhost:3000', url));
      // A comment shows part of the answer.
      for (const [, expected] of text.matchAll(/^# (.+)/gm)) {
        for (const part of expected.split('…')) expect(output).toContain(part);
      }
      child.kill('SIGTERM');
      await ended;
    }
  }
});

const SERVICE = (inject: string, parameter: string) => `
  import { createApp, Field, Inject, Param, Resource, Route, Singleton } from 'tenonjs';
  @Singleton() class Prices { of(id: number) { return id + 1; } }
  @Resource('/prices') class PriceResource {
    constructor(${inject} private readonly prices: Prices) {}
    @Route.get('/:id') get(@Param('id'${parameter}) id: number) { return { price: this.prices.of(id) }; }
  }
  export const options = { components: [PriceResource] };`;

test('Vitest runs a test that injects by type', async () => {
  await shop.sh('npm install --save-dev --ignore-scripts vitest@4 tsx');
  shop.write('try/tsconfig.json', '{ "extends": "../tsconfig.json", "include": ["."] }');
  shop.write(
    'try/prices.spec.ts',
    `import { expect, test } from 'vitest'; import { createTestApp } from 'tenonjs/testing'; ${SERVICE('', '')}
     test('prices', async () => { const app = await createTestApp(options);
       expect((await app.http.get('/prices/2')).body).toEqual({ price: 3 }); await app.close(); });`,
  );
  expect(await shop.sh('npx vitest run try/prices')).toMatch(/Tests +1 passed/);
});

test('under tsx, what is named works, and what is not fails at boot with the fix', async () => {
  const listen = 'console.log(await (await createApp(options)).listen({ port: 0 }));';
  shop.write('src/named.ts', SERVICE('@Inject(Prices)', ', Field.integer()') + listen);
  shop.write('src/bare.ts', SERVICE('', '') + listen);
  expect(
    (await (await shop.serve('--import', 'tsx', 'src/named.ts')).get('/prices/2')).body,
  ).toEqual({ price: 3 });
  const { ok, output } = await shop.attempt('node --import tsx src/bare.ts');
  expect(ok).toBe(false);
  expect(output).toMatch(/PriceResource constructor parameter 1[^]*@Inject\(/);
  expect(output).toMatch(/PriceResource\.get parameter 1[^]*Field\./);
  await shop.sh('rm src/named.ts src/bare.ts');
});

test('with TypeScript 7 it builds, watches, and writes a client', async () => {
  expect(
    await shop.sh('npm install --save-dev --ignore-scripts typescript@7 && npx tsc --version'),
  ).toMatch(/Version 7/);
  await shop.sh(
    `rm -r dist client try/books.js && npm run check && npx tenon client && ${TSC} try/books.ts client/index.ts`,
  );
  await expectBooks(shop, 'try/books.js');

  const dev = await shop.serve(TENON, 'dev');
  shop.write('src/broken.ts', 'export const one: string = 1;');
  await dev.printed(/TS2322[^]*does not compile/);
  shop.write('src/broken.ts', 'export const one = 1;');
  await until(() => dev.output().match(/running at/g)!.length > 1);
  dev.child.kill('SIGTERM');
  expect((await dev.ended).code).toBe(0);
});

test('what the Dockerfile copies serves in production, with no source and no compiler', async () => {
  const dockerfile = readFileSync(join(shop.cwd, 'Dockerfile'), 'utf8');
  const copied = [...dockerfile.matchAll(/^COPY --from=build (.+) \S+$/gm)].flatMap(([, paths]) =>
    paths.replaceAll('/app/', '').split(' '),
  );
  await shop.sh(
    `npm run build && npm prune --omit=dev && mkdir ../image && mv ${copied.join(' ')} ../image`,
  );
  const image = shellIn(join(folder, 'image'));
  image.write('.env', `APPLICATION_ENVIRONMENT=production\nJWT_SECRET=${crypto.randomUUID()}`);
  const { post, output } = await image.serve(...JSON.parse(/^CMD (.+)/m.exec(dockerfile)![1]));
  expect((await post('/notes', { title: 'First' })).status).toBe(201);
  expect(output()).toMatch(/Applied the migration/);
});
