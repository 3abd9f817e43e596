import { ContractError, type ContractOptions } from 'tenonjs/etl';
import { stringify } from 'yaml';
import { columns, entityWith, inbox } from './contracts.js';

async function mistakesOf(box: ReturnType<typeof inbox>, options?: ContractOptions) {
  const error = await box.load(options).catch((thrown) => thrown);
  if (!(error instanceof ContractError)) {
    throw error instanceof Error ? error : new Error('It was loaded.');
  }
  return error.problems.map(
    ({ file, line, message, fix }) => `${file.split('/').at(-1)}:${line} ${message} ${fix}`,
  );
}

test('every mistake is listed at once, with its line', async () => {
  const box = inbox();
  box.save(
    'contract.yml',
    `version: 0.3
lineage: { url: x }
entities:
  - name: a
    source:
      format: csv
      path: in
      options: { seperator: ";" }
    sink:
      write_mode: merge_scd1
      accepted: { format: parquet, path: ok }
    policy: { severity: warn }
    schema:
      unique_keys: [[ib]]
      columns:
        - { name: id, type: intt64 }
        - { name: ID, type: string, nullable: maybe }
  - name: ../b
    source: { format: csv, path: "{{NOWHERE}}" }
`.replaceAll('\n', '\r\n'),
  );
  expect(await mistakesOf(box)).toEqual([
    expect.stringMatching(/^contract.yml:2 lineage is not supported/),
    'contract.yml:8 source.options.seperator is not an option. Did you mean "separator"?',
    'contract.yml:10 Parquet files cannot take merge_scd1. Use format: delta.',
    'contract.yml:10 merge_scd1 needs schema.primary_key. Add it.',
    'contract.yml:14 There is no column "ib". Did you mean "id"?',
    'contract.yml:16 "intt64" is not a type. Did you mean "int64"?',
    'contract.yml:17 schema.columns[1].nullable is "maybe". Make it true or false.',
    expect.stringMatching(/:17 The column "ID" would be named "ID", which is taken/),
    expect.stringMatching(/:18 name is "..\/b"/),
    ...['sink', 'policy', 'schema'].map((key) => `contract.yml:18 ${key} is missing. Add it.`),
    expect.stringMatching(/:19 The variable "NOWHERE" has no value/),
  ]);
});

test.each<[object, RegExp]>([
  [{ incremental_mode: 'row' }, /incremental_mode is "row".*none, file, archive/],
  [{ incremental_mode: 'archive' }, /go together/],
  [{ sink: { rejected: undefined } }, /reject needs sink.rejected/],
  [{ sink: { accepted: { path: 'in' } } }, /is the source itself/],
  [{ sink: { accepted: { partition_by: ['id'] } } }, /partition_by is only for delta/],
  [
    { sink: { accepted: { format: 'delta', delta: { table: 't' } } } },
    /accepted.delta is not supported/,
  ],
  [
    { sink: { accepted: { format: 'duckdb', duckdb: { table: 't', connection: 'md:x' } } } },
    /connection is not supported/,
  ],
  [{ source: { storage: 'lake' } }, /no storage "lake"/],
  [{ source: { format: 'xml' } }, /needs options.row_tag/],
  [{ source: { format: 'json' }, schema: { columns: columns('a..b') } }, /not a selector/],
  [{ source: { format: 'fixed' }, schema: { columns: columns('id') } }, /has no width/],
  [{ pii: { columns: [{ name: 'id', strategy: 'hash' }] } }, /it is in a key/],
  [{ pii: { columns: [{ name: 'name', strategy: 'tokenize' }] } }, /strategy is "tokenize"/],
  [{ domain: 'sales' }, /no domain "sales"/],
  [{ schema: { columns: undefined, model: 'Nobody' } }, /no @Model class "Nobody"/],
])('%j is refused', async (entity, message) => {
  expect(await mistakesOf(inbox(entity))).toEqual([expect.stringMatching(message)]);
});

const merging = (mode: string, merge: object) => ({
  sink: { write_mode: mode, accepted: { format: 'delta', merge } },
  schema: { primary_key: ['id'] },
});
const masking = (list: string, ...masks: object[]) => ({
  schema: { columns: columns(list) },
  pii: { columns: masks },
});

test.each<[string, object]>([
  ['The separator is also the quote', { source: { options: { separator: "'", quote: "'" } } }],
  ['Make it one character', { source: { options: { separator: ';;' } } }],
  ['Make it a name such as utf-8', { source: { options: { encoding: 'klingon' } } }],
  ['Make it a whole number from 1 to 10000', { source: { options: { header_row: 0 } } }],
  [
    'data_row is not below header_row',
    { source: { format: 'xlsx', options: { header_row: 3, data_row: 3 } } },
  ],
  ['"{{ }}" is not a variable', { source: { path: '{{ }}' } }],
  ['There is no source "drop"', { source: { ref: 'drop' } }],
  ['schema needs either columns or a model', { schema: { columns: undefined } }],
  ['Make it a list of 1 to 1024 items', { schema: { columns: [] } }],
  [
    'The model "Order" cannot be loaded',
    { schema: { columns: undefined, model: './no.js#Order' } },
  ],
  ['"id" is in this list twice', { schema: { primary_key: ['id', 'id'] } }],
  [
    '"id" is in the primary key',
    { schema: { primary_key: ['id'], columns: [{ name: 'id', type: 'int', nullable: true }] } },
  ],
  ['which is taken or reserved', { schema: { columns: columns('__floe_errors') } }],
  ['add_columns is not for parquet', { schema: { schema_evolution: { mode: 'add_columns' } } }],
  ['sink.accepted.duckdb.table is missing', { sink: { accepted: { format: 'duckdb' } } }],
  ['names no catalog', { sink: { accepted: { format: 'iceberg', iceberg: { table: 't' } } } }],
  [
    'There is no catalog "main"',
    { sink: { accepted: { format: 'iceberg', iceberg: { catalog: 'main' } } } },
  ],
  [
    'cannot name a partition',
    {
      sink: {
        accepted: { format: 'iceberg', partition_spec: [{ column: 'name', transform: 'year' }] },
      },
    },
  ],
  ['scd2 is only for merge_scd2', merging('merge_scd1', { scd2: { valid_to_column: 'until' } })],
  ['The name "name" is taken', merging('merge_scd2', { scd2: { valid_to_column: 'name' } })],
  ['has a column of the primary key', merging('merge_scd1', { ignore_columns: ['id'] })],
  ['there is no such column', masking('a', { name: 'b', strategy: 'hash' })],
  [
    'it is listed twice',
    masking('a', { name: 'a', strategy: 'hash' }, { name: 'a', strategy: 'redact' }),
  ],
  ['it is not nullable', masking('a!', { name: 'a', strategy: 'nullify' })],
  ['it is not a string', masking('a:int', { name: 'a', strategy: 'hash' })],
  ['its mask_pattern shows nothing', masking('a', { name: 'a', strategy: 'mask' })],
  ['Every column is dropped', masking('a', { name: 'a', strategy: 'drop' })],
])('an entity can have the mistake: %s', async (message, entity) => {
  expect(await mistakesOf(inbox(entity))).toEqual([expect.stringContaining(message)]);
});

const storages = (...definitions: object[]) => ({ storages: { default: 'local', definitions } });

test.each<[string, object]>([
  ['Make it a version from "0.1"', { version: 'latest' }],
  ['The contract has no entities', { entities: [] }],
  ['Two entities are named "things"', { entities: [entityWith({}), entityWith({})] }],
  ['No file matches domains/*.yml', { include: { domains: ['domains/*.yml'] } }],
  ['There is no such file', { env: { file: 'missing.yml' } }],
  ['The storage "lake" has no bucket', storages({ name: 'lake', type: 's3' })],
  ['The storage "lake" has no account', storages({ name: 'lake', type: 'adls', container: 'c' })],
  [
    'Two storages are named "a"',
    storages({ name: 'a', type: 'local' }, { name: 'a', type: 'local' }),
  ],
  [
    'There is no storage "disc". Did you mean "disk"?',
    { storages: { default: 'disc', definitions: [{ name: 'disk', type: 'local' }] } },
  ],
  [
    'Two sources are named "drop"',
    {
      sources: [{ name: 'drop' }, { name: 'drop' }],
      entities: [entityWith({ source: { ref: 'drop' } })],
    },
  ],
])('the top level can have the mistake: %s', async (message, root) => {
  expect(await mistakesOf(inbox({}, {}, root))).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['a:\n\tb: 1', /:2 This is not valid YAML/],
  ['version: "0.3"\nreport:\n  path: {{OUT}}', /line 3 needs quotes/],
  ['a: &a [*a]', /too large or too deep/],
  ['', /The file is "".*keys and values/],
  [`a: ${'x'.repeat(2 ** 20)}`, /larger than 1 MB/],
])('a file that is no contract is refused, %#', async (text, message) => {
  const box = inbox();
  box.save('contract.yml', text);
  expect(await mistakesOf(box)).toEqual([expect.stringMatching(message)]);
});

test('an option that means nothing where it stands is a warning', async () => {
  const { warnings } = await inbox({ source: { options: { sheet: 'A' } } }).load();
  expect(warnings.map(({ message }) => message)).toEqual(['sheet means nothing for csv.']);
});

test.each<[string, object]>([
  [
    'width and trim mean nothing for csv',
    { schema: { columns: [{ name: 'a', type: 'str', width: 3 }] } },
  ],
  ['unique does not count beside unique_keys', { schema: { unique_keys: [['name']] } }],
  ['state is only for incremental_mode: file', { state: { changed_files: 'ingest' } }],
  ['Each run replaces the accepted rows', { incremental_mode: 'file' }],
  ['merge_scd1 compares nothing', merging('merge_scd1', { compare_columns: ['name'] })],
])('an entity can get the warning: %s', async (message, entity) => {
  const { warnings } = await inbox(entity).load();
  expect(warnings).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test('an entity whose name is in two domains must be named with its domain', async () => {
  const names = ['sales', 'stock'];
  const entities = names.map((domain) =>
    entityWith({ domain, sink: { accepted: { path: domain } } }),
  );
  const domains = names.map((name) => ({ name }));
  const contract = await inbox({}, { 'a.csv': 'id\n1\n' }, { domains, entities }).load();
  await expect(contract.plan({ entities: ['things'] })).rejects.toThrow(
    'Use one of: sales.things, stock.things.',
  );
  expect(await contract.plan({ entities: ['stock.things'] })).toMatchObject([
    { name: 'stock.things' },
  ]);
});

const profile = (variables: object) =>
  stringify({
    apiVersion: 'floe/v1',
    kind: 'EnvironmentProfile',
    metadata: { name: 'p' },
    variables,
  });

test("the contract's variables win over its file's, those over given ones, and those over the profile's", async () => {
  const box = inbox(
    { sink: { accepted: { path: '{{A}}/{{ B }}/{{C}}/{{D}}/{{entity.name}}' } } },
    { 'a.csv': 'id\n1\n' },
    { env: { file: 'env.yml', vars: { A: 'vars' } } },
  );
  box.save('env.yml', 'A: file\nB: 007\n');
  box.save('p.yml', profile({ A: 'p', B: 'p', C: 'p', D: 'p-${A}' }));
  const contract = await box.load({
    profile: box.at('p.yml'),
    variables: { A: 'given', B: 'given', C: 'given' },
  });
  expect((await contract.plan())[0].accepted).toBe(box.at('vars/007/given/p-vars/things'));
});

test('variables that go in a circle or swell are refused', async () => {
  const box = inbox({ source: { path: '{{A}}' }, sink: { accepted: { path: '{{V9}}' } } });
  const swelling = Object.fromEntries(
    Array.from({ length: 9 }, (_, n) => [`V${n + 1}`, `\${V${n}}`.repeat(10)]),
  );
  box.save('p.yml', profile({ A: '${B}', B: '${A}', V0: 'xxxxxxxxxx', ...swelling }));
  expect(await mistakesOf(box, { profile: box.at('p.yml') })).toEqual([
    expect.stringContaining('A -> B -> A'),
    expect.stringContaining('64 KB'),
  ]);
});

test('entities come from included domains, with their defaults and shared sources', async () => {
  const box = inbox(
    {},
    { 'sales/people.csv': 'id\n1\n' },
    {
      entities: undefined,
      include: { domains: ['domains/*/_domain.yml'], sources: 'sources.yml' },
    },
  );
  const { sink, policy } = entityWith({
    sink: { accepted: { path: 'ok/{{domain.name}}/{{entity.name}}' } },
  });
  box.save(
    'sources.yml',
    stringify({
      sources: [{ name: 'drop', format: 'csv', path: '{{domain.incoming_dir}}/{{resource}}.csv' }],
    }),
  );
  box.save(
    'domains/sales/_domain.yml',
    stringify({ name: 'sales', incoming_dir: 'in/sales', defaults: { sink, policy } }),
  );
  const entity = {
    name: 'buyers',
    source: { ref: 'drop', resource: 'people' },
    schema: { columns: columns('id:int') },
  };
  box.save('domains/sales/buyers.yml', stringify(entity));
  const { summary } = await box.run({ runId: 'r', entities: ['buyers'] });
  expect(summary.entities).toMatchObject([
    { name: 'sales.buyers', report_file: box.at('report/run_r/sales/buyers/run.json') },
  ]);
  expect(box.list('ok/sales/buyers')).toEqual(['part-00000.parquet']);

  box.save('domains/sales/buyers.yml', `${stringify(entity)}polcy: {}\n`);
  expect(await mistakesOf(box)).toEqual([
    'buyers.yml:9 polcy is not an option. Did you mean "policy"?',
  ]);
});

test('anchors are followed, and NULL in a list is text', async () => {
  const box = inbox({}, { 'a.csv': 'id,name\n1,NULL\nNULL,NULL\n' });
  box.save(
    'contract.yml',
    `version: "0.1"
entities:
  - &first
    name: things
    source: { format: csv, path: in, options: { null_values: [NULL, n/a] } }
    sink: &sink { accepted: { format: parquet, path: ok }, rejected: { format: csv, path: bad } }
    policy: { severity: reject }
    schema: { columns: [{ name: id, type: int, nullable: false }, { name: name, type: text }] }
  - { <<: *first, name: others, sink: { <<: *sink, accepted: { format: parquet, path: more } } }
`,
  );
  await box.run();
  expect(await box.accepted()).toEqual(['1|null']);
  expect(box.list('bad')).toEqual(['part-others-00000.csv', 'part-things-00000.csv']);
  expect((await box.rejected())[0]).toBe('NULL|NULL|1|not_null id');
});

test("a manifest repeats the caller's variables, and has an entity's archive and tags", async () => {
  const box = inbox({
    incremental_mode: 'archive',
    metadata: { tags: ['daily', 'sales'] },
    sink: { write_mode: 'append', archive: { path: '{{DONE}}' } },
  });
  const manifest = (await box.load({ variables: { DONE: 'done' } })).manifest();
  expect(manifest).toMatchObject({
    execution: { base_args: expect.arrayContaining(['--var', 'DONE=done']) },
    entities: [
      {
        incremental_mode: 'archive',
        tags: { tags: 'daily,sales' },
        sinks: { archive: { uri: `local://${box.at('done')}` } },
      },
    ],
  });
});

test('an unknown entity, and a run id that is a path, are refused', async () => {
  const contract = await inbox().load();
  await expect(contract.run({ entities: ['thing'] })).rejects.toThrow('Did you mean "things"?');
  await expect(contract.run({ runId: '../x' })).rejects.toThrow('cannot name a folder');
});
