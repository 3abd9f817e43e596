// Whatever the generated client can express reaches the handler, and the table, unchanged or is refused.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import ts from 'typescript';
import { COMMAND } from '../support/cli.js';
import { onEachDatabase } from '../support/databases.js';
import { launch, root } from '../support/processes.js';
import { typeErrors } from '../support/type-check.js';

const text = fc.oneof(
  fc.constantFrom(
    '',
    ' ',
    ',',
    'a,b',
    'null',
    '1',
    'true',
    '[]',
    '{"a":1}',
    '.',
    '..',
    'a/b',
    '%2F',
    '%',
    'a+b&c=d',
    '\r',
    'a\nb',
    '\ufeffa',
    '\ufffd',
  ),
  fc.string({ unit: 'binary', maxLength: 6 }).filter((value) => !value.includes('\0')),
);
const instant = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  .map((date) => date.toISOString());
const integer = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.maxSafeInteger());
const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const list = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 2 });
const json = fc.oneof(
  text,
  number,
  fc.boolean(),
  list(text),
  list(list(integer)),
  fc.record({ a: fc.option(text) }),
);

/** Each field's declaration, and its values on the wire. */
const SCALARS: Record<string, [string, fc.Arbitrary<unknown>]> = {
  text: ['Field.string(OPTIONS)', text],
  whole: ['Field.integer(OPTIONS)', integer],
  ratio: ['Field.number(OPTIONS)', number],
  flag: ['Field.boolean(OPTIONS)', fc.boolean()],
  price: ['Field.decimal(OPTIONS)', fc.bigInt(1n, 10n ** 30n).map((whole) => `-${whole}.10`)],
  big: ['Field.bigint(OPTIONS)', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)],
  uuid: ['Field.uuid(OPTIONS)', fc.uuid()],
  email: ['Field.email(OPTIONS)', fc.constantFrom('a+b@example.com', '"a,b"@example.com')],
  site: ['Field.url(OPTIONS)', fc.constant('https://example.com/a,b?c=%20#d')],
  day: ['Field.date(OPTIONS)', instant.map((value) => value.slice(0, 10))],
  clock: ['Field.time(OPTIONS)', instant.map((value) => value.slice(11, 19))],
  at: ['Field.datetime(OPTIONS)', instant],
  word: ["Field.enum(['', 'a,b', '1'], OPTIONS)", fc.constantFrom('', 'a,b', '1')],
  level: ['Field.enum([0, 1.5], OPTIONS)', fc.constantFrom(0, 1.5)],
};
const FIELDS: typeof SCALARS = {
  ...SCALARS,
  extra: ['Field.json(OPTIONS)', json],
  texts: ['Field.array(Field.string(), OPTIONS)', list(text)],
  gaps: ['Field.array(Field.integer({ nullable: true }), OPTIONS)', list(fc.option(integer))],
  grid: ['Field.array(Field.array(Field.string()), OPTIONS)', list(list(text))],
  anys: ['Field.array(Field.json(), OPTIONS)', list(json)],
  part: ['Field.object(() => Part, OPTIONS)', fc.record({ text, at: instant })],
  parts: ['Field.array(Part, OPTIONS)', list(fc.record({ text, at: instant }))],
  zod: ['Field.object(z.object({ content: z.json() }), OPTIONS)', fc.record({ content: json })],
  either: [
    'Field.object(z.union([z.number(), z.string()]), OPTIONS)',
    fc.oneof(integer.map(String), text, integer),
  ],
};

const declare = (field: string, options: string) => field.replace('OPTIONS', options);
const APP = `
  import { createApp, Field, Model, RawBody, repositoryOf, Resource, Route } from 'tenonjs';
  import { z } from 'zod';
  @Model() class Part { @Field.string() text!: string; @Field.datetime() at!: Date; }
  @Model({ table: 'things' }) class Thing {
    @Field.id() id!: number;
    ${Object.entries(FIELDS)
      .map(
        ([name, [field]]) =>
          `@${declare(field, '{ optional: true, nullable: true }')} ${name}: any;`,
      )
      .join('\n')}
  }
  @Resource('/things', { model: Thing, crud: { bulk: true } }) class Things {}
  @Resource('/raw') class Raw { @Route.post('/') size(@RawBody() bytes: Buffer) { return bytes.length; } }
  const inject = { things: repositoryOf(Thing) };
  const Address = z.object({ city: z.string() }).meta({ id: 'Address' });
  const Tree = z.object({ to: Address, get children() { return z.array(Tree); } });
  const routes = [
    Route.get('/query', { query: Thing, inject, returns: Thing }, ({ query, things }) => things.create(query)),
    ${Object.entries(SCALARS)
      .map(
        ([name, [field]]) =>
          `Route.get('/${name}/:${name}', { params: { ${name}: ${declare(field, '{}')} }, inject, returns: Thing }, ({ params, things }) => things.create(params)),`,
      )
      .join('\n')}
    Route.get('/cookie', { cookies: { taste: Field.string() } }, ({ cookies }) => cookies),
    Route.post('/tree', { body: Tree, query: z.object({ near: Address.optional() }), returns: z.object({ to: Address }) }, ({ body }) => body),
  ];
  const app = await createApp({ components: [Things, Raw], routes, log: { level: 'error' },
    database: { url: 'sqlite::memory:', ...JSON.parse(process.env.TEST_DATABASE ?? '{}'), synchronize: true } });
  console.log('running at', await app.listen({ port: 0 }));`;

// Inside the package, so that "tenonjs" and its development packages resolve.
const folder = join(root, 'build/client-values');
const transpile = (source: string) =>
  ts.transpile(source, {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.ESNext,
    experimentalDecorators: true,
  });

let client: any;
beforeAll(async () => {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, 'dist'), { recursive: true });
  writeFileSync(join(folder, 'nest-cli-like.json'), '{}');
  writeFileSync(join(folder, 'dist/main.js'), transpile(APP));
  execFileSync(process.execPath, [COMMAND, 'client', '--no-build'], { cwd: folder });
  const file = join(folder, 'client/compiled.mjs');
  writeFileSync(file, transpile(readFileSync(join(folder, 'client/index.ts'), 'utf8')));
  client = await import(file);
});

test('the client compiles with the named and recursive parts of zod schemas, and checks their types', () => {
  const call = (city: string) => `import { createClient, type Schemas } from './index.js';
    const to: Schemas['Address'] = { city: 'Oslo' };
    await createClient().POST('/tree', { params: { query: { near: JSON.stringify(to) } }, body: { to, children: [{ to: { city: ${city} }, children: [] }] } });
    await createClient().POST('/things', { body: { zod: { content: { a: [1, null] } } } });`;
  const files = Object.entries({ right: "'Bergen'", wrong: '5' }).map(([name, city]) => {
    writeFileSync(join(folder, `client/${name}.ts`), call(city));
    return join(folder, `client/${name}.ts`);
  });
  const options = {
    noEmit: true,
    noUncheckedIndexedAccess: true,
    exactOptionalPropertyTypes: true,
  };
  expect(typeErrors(files, options)).toEqual([expect.stringContaining('wrong.ts')]);
});

onEachDatabase(({ freshUrl, binding }) => {
  async function connect() {
    const running = launch(['dist/main.js'], {
      cwd: folder,
      env: { TEST_DATABASE: JSON.stringify({ url: await freshUrl(), binding }) },
    });
    return client.createClient({ baseUrl: (await running.listening()).url });
  }
  const settings = { seed: 18, numRuns: Number(process.env.PROPERTY_RUNS ?? 40) };
  const valuesOf = (fields: typeof FIELDS) =>
    fc.record(
      Object.fromEntries(
        Object.entries(fields).map(([name, [, values]]) => [name, fc.option(values)]),
      ),
    );
  // The objects of fetch are of another realm than those of the test.
  const plain = (value: unknown) => JSON.parse(JSON.stringify(value));

  test('any value, sent as JSON, a query or either kind of form, is stored and read back the same', async () => {
    const api = await connect();
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const ways = {
      json: (body: object) => api.POST('/things', { body }),
      query: (query: object) => api.GET('/query', { params: { query } }),
      form: (body: object) => api.POST('/things', { body, headers }),
      multipart: (body: object) => api.POST('/things', { body, bodySerializer: client.asForm }),
    };
    const property = fc.asyncProperty(valuesOf(FIELDS), async (values) => {
      for (const [way, send] of Object.entries(ways)) {
        const { data, error } = await send(values);
        // The way is the key, so that a failure names it.
        expect({ [way]: error }).toEqual({ [way]: undefined });
        const stored = await api.GET('/things/{id}', { params: { path: { id: data.id } } });
        expect({ [way]: plain(stored.data) }).toEqual({ [way]: plain({ id: data.id, ...values }) });
      }
    });
    await fc.assert(property, settings);
  });

  test('any value in a path is stored the same or gets 400, and a filter finds exactly the rows that have it', async () => {
    const api = await connect();
    const cases = fc.oneof(
      ...Object.entries(SCALARS).map(([name, [, values]]) =>
        fc.tuple(fc.constant(name), values, list(values)),
      ),
    );
    const property = fc.asyncProperty(cases, async ([name, value, others]) => {
      await api.DELETE('/things');
      const { data, response } = await api.GET(`/${name}/{${name}}`, {
        params: { path: { [name]: value } },
      });
      if (['', '.', '..'].includes(value as string)) expect(response.status).toBe(400);
      else expect(data?.[name]).toBe(value);

      await api.PUT('/things', { body: [value, ...others].map((item) => ({ [name]: item })) });
      const found = async (query: object) =>
        plain((await api.GET('/things', { params: { query } })).data.data).map(
          (row: any) => row[name],
        );
      const all = [value, ...others];
      expect(await found({ [name]: value })).toEqual(all.filter((item) => item === value));
      expect(await found({ [`${name}__in`]: others })).toEqual(
        all.filter((item) => others.includes(item)),
      );
    });
    await fc.assert(property, { ...settings, numRuns: settings.numRuns * 3 });
  });

  test('a cookie and raw bytes arrive', async () => {
    const api = await connect();
    const cookie = { taste: 'a; b' };
    expect((await api.GET('/cookie', { params: { cookie } })).data.taste).toBe('a; b');
    expect((await api.POST('/raw', { body: new Blob(['12345']) })).data).toBe(5);
  });

  test('no empty selection, missing id or undefined filter deletes a row', async () => {
    const api = await connect();
    await api.PUT('/things', { body: [{}, {}] });
    expect(
      (await api.DELETE('/things', { params: { query: { id__in: [] } } })).response.status,
    ).toBe(204);
    const refused = [
      await api.DELETE('/things', { params: { query: { id: undefined } } }),
      await api.DELETE('/things', { params: { query: { id: null } } }),
      ...(await Promise.all(
        ['', '.', '..', undefined].map((id) =>
          api.DELETE('/things/{id}', { params: { path: { id } } }),
        ),
      )),
    ];
    expect(refused.map(({ error }) => error.code)).toEqual(Array(6).fill('INVALID_PARAMETER'));
    expect((await api.GET('/things')).data.meta.count).toBe(2);
    await expect(api.POST('/things', { body: { ratio: NaN } })).rejects.toThrow('"ratio" is NaN');
  });
});
