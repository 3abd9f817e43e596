// Cases in which a value could change, or a row go, with no error.
import { cpSync, renameSync } from 'node:fs';
import { loadContract } from 'tenonjs/etl';
import writeXlsx from 'write-excel-file/node';
import { stringify } from 'yaml';
import { columns, entityWith, inbox, SINKS } from './contracts.js';

async function sorted(type: string, values: string[], options = {}) {
  const box = inbox(
    { source: { options }, schema: { columns: columns(`n:int v:${type}`) } },
    { 'a.csv': `n;v\n${values.map((value, n) => `${n};${value}\n`).join('')}` },
  );
  const { files, counts } = await box.run();
  return (
    files[0].mismatch.error?.message ??
    [...(await box.accepted('v')), `${counts[2]} rejected`].join(' ')
  );
}

test.each([
  ['float64', ['1.125', '2.250', '3.375', '1,5'], /source\.options\.decimal/],
  ['int64', ['1.000', '2.000'], /source\.options\.decimal/],
  ['int64', ['1', '1.23457E+15'], /^1 1 rejected$/],
  ['float32', ['1', '1e40'], /^1 1 rejected$/],
  ['decimal(9,2)', ['0.30000000000000004', '0.305'], /^0.30 1 rejected$/],
  ['date', ['03/04/2026', '31/02/2026'], /source\.options\.date_order/],
  ['date', ['26/03/04', '26/03/25', '26/12/31'], /source\.options\.date_order/],
])('%s of %j is not misread', async (type, values, expected) => {
  expect(await sorted(type, values)).toMatch(expected);
});

test('date_order: ymd reads short years in front', async () => {
  expect(await sorted('date', ['26/03/04'], { date_order: 'ymd' })).toBe('2026-03-04 0 rejected');
});

test.each(['parquet', 'duckdb'] as const)(
  'an append to %s does not convert to the types that are there',
  async (format) => {
    const box = inbox(
      { sink: { write_mode: 'append', accepted: SINKS[format] } },
      { 'a.csv': 'id,name\n1,ash\n' },
    );
    await box.run();
    box.declare({ schema: { columns: columns('id:float64 name') } });
    box.drop({ 'a.csv': 'id,name\n2.5,elm\n' });
    await expect(box.run()).rejects.toThrow('"id" as BIGINT, and the contract makes it DOUBLE');
    expect(await box.accepted()).toEqual(['1|ash']);
  },
);

describe('a workbook', () => {
  const ingest = async (sheets: object[]) => {
    const box = inbox(
      { source: { format: 'xlsx' }, schema: { columns: columns('id:int total:float64') } },
      { 'a.xlsx': await writeXlsx(sheets as any).toBuffer() },
    );
    return { box, ...(await box.run()) };
  };

  test('with a formula that was never computed is refused', async () => {
    const { files } = await ingest([
      {
        data: [
          ['id', 'total'],
          [1, { type: 'Formula', value: 'A2*2' }],
        ],
      },
    ]);
    expect(files[0].mismatch.error!.message).toMatch(/B2/);
  });

  test('with several sheets gets a notice that only one is read', async () => {
    const data = [
      ['id', 'total'],
      [1, 2],
    ];
    const { files } = await ingest([
      { sheet: 'March', data },
      { sheet: 'April', data },
    ]);
    expect(files[0].notices).toEqual([
      expect.stringContaining('has 2 sheets, and only "March" is read'),
    ]);
  });
});

test('a row whose cells have slipped shows none of them when a column is masked', async () => {
  const box = inbox(
    {
      schema: { columns: columns('id name mail') },
      pii: { columns: [{ name: 'mail', strategy: 'redact' }] },
    },
    { 'a.csv': 'id,name,mail\n1,ash,a@x.test\n2,Elm, Ltd,b@x.test\n3,oak,c@x.test\n' },
  );
  expect((await box.run()).counts).toEqual([3, 2, 1]);
  expect(box.read('bad/part-00000.csv')).not.toContain('@');
});

test('two entities cannot overwrite one sink', async () => {
  const box = inbox();
  box.save(
    'contract.yml',
    stringify({ version: '0.3', entities: ['a', 'b'].map((name) => entityWith({ name })) }),
  );
  await expect(box.load()).rejects.toThrow(/overwrite/);
});

test("a full refresh is refused where several days' files would be merged as one", async () => {
  const box = inbox(
    {
      incremental_mode: 'file',
      sink: { write_mode: 'merge_scd1', accepted: SINKS.delta },
      schema: { primary_key: ['id'] },
    },
    { 'a.csv': 'id,name\n1,old\n' },
  );
  await box.run();
  box.drop({ 'b.csv': 'id,name\n1,new\n' });
  await box.run();
  await expect(box.run({ fullRefresh: true })).rejects.toThrow(/full refresh/i);
  expect(await box.accepted()).toEqual(['1|new']);
});

test('a folder that has been moved is not ingested again', async () => {
  const box = inbox(
    { incremental_mode: 'file', sink: { write_mode: 'append' } },
    { 'a.csv': 'id,name\n1,ash\n' },
  );
  await box.run();
  box.save('moved/contract.yml', box.read('contract.yml'));
  renameSync(box.at('in'), box.at('moved/in'));
  cpSync(box.at('ok'), box.at('moved/ok'), { recursive: true });
  const { summary } = await (await loadContract(box.at('moved/contract.yml'))).run();
  expect(summary.results).toMatchObject({ rows_total: 0, files_skipped: 1 });
});

test('JSON that is empty is refused, and a key in two spellings is one column', async () => {
  const box = inbox(
    { source: { format: 'json' }, schema: { columns: columns('order_id:int') } },
    { 'a.json': '', 'b.json': '[{"order_id": 1}, {"Order ID": 2}]' },
  );
  expect((await box.run()).files[0].mismatch.error!.message).toContain('is empty');
  expect(await box.accepted()).toEqual(['1', '2']);
});

test('an XML element that repeats in a row gets a notice', async () => {
  const box = inbox(
    { source: { format: 'xml', options: { row_tag: 'r' } } },
    { 'a.xml': '<a><r><id>1</id><name>ash</name><name>elm</name></r></a>' },
  );
  expect((await box.run()).files[0].notices).toEqual([expect.stringContaining('name')]);
});
