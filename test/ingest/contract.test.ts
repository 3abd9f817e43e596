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

test('an unknown entity, and a run id that is a path, are refused', async () => {
  const contract = await inbox().load();
  await expect(contract.run({ entities: ['thing'] })).rejects.toThrow('Did you mean "things"?');
  await expect(contract.run({ runId: '../x' })).rejects.toThrow('cannot name a folder');
});
