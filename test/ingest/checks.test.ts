import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { columns, entityWith, inbox, query } from './contracts.js';

const schema = { columns: columns('id:int64!# name! score:float64') };
const FILES = {
  'a.csv': 'id,name,score\n1,ash,1.5\n2,,high\n1,elm,3\n',
  'b.csv': 'id,name,score\n3,oak,\n2,fir,4\n',
};

test('under reject, a rejected row keeps its cells, its index and every reason', async () => {
  const box = inbox({ schema }, FILES);
  const { counts, status, report } = await box.run({ runId: 'one' });
  expect(status).toBe('rejected');
  expect(counts).toEqual([5, 2, 3]);
  expect(report.results.errors_total).toBe(4);
  expect(await box.accepted()).toEqual(['1|ash|1.5', '3|oak|null']);
  expect(await box.rejected()).toEqual([
    '2|null|high|1|not_null name, cast_error score',
    '1|elm|3|2|unique id',
    '2|fir|4|1|unique id',
  ]);
  expect(box.read('bad/part-00001.csv').split('\n')[0]).toBe(
    'id,name,score,__floe_row_index,__floe_errors',
  );
  expect(JSON.parse(box.read('report/run_one/things/run.json'))).toEqual(
    JSON.parse(JSON.stringify(report)),
  );
  expect(box.list('ok')).toEqual(['part-00000.parquet']);
});

test('warn keeps every row, and lists the reasons beside them', async () => {
  const box = inbox({ schema, policy: { severity: 'warn' } }, FILES);
  const { counts, status, report } = await box.run();
  expect(status).toBe('success_with_warnings');
  expect(counts).toEqual([5, 5, 0]);
  expect(report.results.warnings_total).toBe(4);
  expect(await box.accepted('id, score')).toEqual(['1|1.5', '2|null', '1|3', '3|null', '2|4']);
  expect(JSON.parse(box.read('bad/b_reject_errors.json'))).toEqual([
    { row_index: 1, errors: [{ rule: 'unique', column: 'id', message: 'duplicate value' }] },
  ]);
});

test('abort takes the files before the first that fails, and copies that one', async () => {
  const box = inbox(
    { schema, policy: { severity: 'abort' } },
    { '0.csv': 'id,name,score\n9,yew,1\n', ...FILES },
  );
  const { counts, summary, files } = await box.run();
  expect(summary.run.exit_code).toBe(2);
  expect(counts).toEqual([4, 1, 3]);
  expect(files.map(({ status }) => status)).toEqual(['success', 'aborted']);
  expect(await box.accepted()).toEqual(['9|yew|1']);
  expect(box.read('bad/a.csv')).toEqual(FILES['a.csv']);
});

test.each(['abort', 'reject'])(
  'under %s, an overwrite that can take no file leaves the earlier rows',
  async (severity) => {
    const box = inbox({ policy: { severity } }, { 'a.csv': 'id,name\n1,ash\n' });
    await box.run();
    box.drop({ 'a.csv': '<html>Please sign in</html>' });
    expect((await box.run()).files[0].mismatch.error!.message).toContain(
      "has none of the contract's columns",
    );
    expect(await box.accepted()).toEqual(['1|ash']);
  },
);

test('after an entity aborts, no later entity begins', async () => {
  const entities = ['first', 'second'].map((name) =>
    entityWith({ name, policy: { severity: 'abort' }, sink: { accepted: { path: `ok/${name}` } } }),
  );
  const { summary } = await inbox({}, { 'a.csv': 'id,name\nx,ash\n' }, { entities }).run();
  expect(summary.entities).toMatchObject([{ name: 'first', status: 'aborted' }]);
});

test('with pii, the first line of an unrelated file is not quoted in the report', async () => {
  const box = inbox(
    { pii: { columns: [{ name: 'name', strategy: 'redact' }] } },
    { 'a.csv': 'secret,hush\n1,2\n' },
  );
  expect((await box.run()).files[0].mismatch.error!.message).toBe(
    "a.csv has none of the contract's columns. Check that it is the right file, and source.options.",
  );
});

test('coerce makes null of what cannot be read, and says so', async () => {
  const box = inbox(
    { source: { cast_mode: 'coerce' }, schema: { columns: columns('id:int64! n:int8') } },
    { 'a.csv': 'id,n\n1,300\nx,2\n' },
  );
  const { files } = await box.run();
  expect(await box.accepted()).toEqual(['1|null']);
  expect(await box.rejected()).toEqual(['x|2|1|not_null id']);
  expect(files[0].notices).toContain('a.csv: "n" cannot be read in 1 row, and is null there.');
});

test.each([
  ['int32', '7; 8 ;+9;1e3;4.0', '7|8|9|1000|4', '1.5;0x1A;1_0;2147483648;seven'],
  ['uint8', '0;255', '0|255', '-1;256'],
  ['uint64', '18446744073709551615', '18446744073709551615', '18446744073709551616;-1'],
  ['decimal(6, 2)', '1.5;-0.25', '1.50|-0.25', '1.2555;12345.6'],
  ['bool', 'true;FALSE;1;no', 'true|false|true|false', '2;maybe'],
  [
    'date',
    '2026-03-04;4 Mar 2026;46085',
    '2026-03-04|2026-03-04|2026-03-04',
    '2026-02-30;12345;2026-03-04 10:00',
  ],
  ['time', '09:30:00;9:30 pm', '09:30:00|21:30:00', '25:00'],
  [
    'timestamp',
    '2026-03-04T10:00:00.123456Z;2026-03-04 10:00+02:00',
    '2026-03-04 10:00:00.123456|2026-03-04 08:00:00',
    '2026-03-04;noon',
  ],
])('%s takes only values that it holds exactly', async (type, good, values, bad) => {
  const cells = `${good};${bad}`.split(';');
  const box = inbox(
    { schema: { columns: [{ name: 'v', type }, ...columns('n')] } },
    { 'a.csv': `v,n\n${cells.map((cell) => `${cell},x\n`).join('')}` },
  );
  await box.run();
  expect((await box.accepted('v')).join('|')).toBe(values);
  expect((await box.rejected()).map((row) => row.split('|')[0].replace(/^'/, ''))).toEqual(
    bad.split(';'),
  );
});

test('a date with no time is midnight if the contract says so', async () => {
  const box = inbox(
    { schema: { columns: columns('id seen:datetime') } },
    { 'a.csv': 'id,seen\n1,2026-03-04\n' },
  );
  expect((await box.run()).files[0].notices).toEqual([expect.stringContaining('date_as_midnight')]);
  box.declare({ source: { options: { date_as_midnight: true } } });
  await box.run();
  expect(await box.accepted()).toEqual(['1|2026-03-04 00:00:00']);
});

test('a composite key compares values and not their text, and one with a null is no key', async () => {
  const box = inbox(
    { schema: { columns: columns('a:int64 b'), unique_keys: [['a', 'b']] } },
    { 'a.csv': 'a,b\n1,x\n01,x\n1,y\n1,\n1,\n1,X\n' },
  );
  const { report } = await box.run();
  expect(await box.rejected()).toEqual(['01|x|1|unique [a,b]']);
  expect(report.unique_constraints![0].samples).toEqual([{ values: { a: '1', b: 'x' }, count: 1 }]);
});

test('missing and extra columns follow schema.mismatch', async () => {
  const files = { 'less.csv': 'id\n1\n', 'more.csv': 'id,name,age\n2,elm,4\n' };
  const actions = async (mismatch: object) =>
    (await inbox({ schema: { mismatch } }, files).run()).files.map(
      (file) => `${file.mismatch.mismatch_action} ${file.accepted_count}`,
    );
  expect(await actions({})).toEqual(['filled_nulls 1', 'ignored_extras 1']);
  expect(await actions({ missing_columns: 'reject_file' })).toEqual([
    'rejected_file 0',
    'ignored_extras 1',
  ]);
  expect(await actions({ extra_columns: 'reject_file' })).toEqual([
    'rejected_file 0',
    'filled_nulls 1',
  ]);
});

test('under warn, a file that schema.mismatch would reject is read with a warning', async () => {
  const box = inbox(
    { policy: { severity: 'warn' }, schema: { mismatch: { extra_columns: 'reject_file' } } },
    { 'a.csv': 'id,name,age\n1,ash,4\n' },
  );
  const { status, files } = await box.run();
  expect(status).toBe('success_with_warnings');
  expect(files[0].mismatch.warning).toBe(
    'a.csv has the undeclared "age". It is read, since the severity is warn.',
  );
  expect(await box.accepted()).toEqual(['1|ash']);
});

test('the HTML report charts the failures of each column over all files', async () => {
  const box = inbox({ schema }, FILES);
  await box.run({ runId: 'r' });
  const html = box.read('report/run_r/report.html');
  expect(html).toContain(
    '<tr><th scope="row">id</th><td><div class="bar"><i class="unique" style="width:100.00%" title="Duplicate: 2"></i></div><small>Duplicate: 2</small></td><td class="n">2</td></tr>',
  );
  expect(html).toContain('<i class="cast_error" style="width:50.00%" title="Wrong type: 1"></i>');
});

test.each([
  ['snake_case', 'order_id|größe_cm|Kept'],
  ['camel_case', 'orderId|größeCm|Kept'],
  ['lower', 'orderid|größe (cm)|Kept'],
])('names are normalised to %s', async (strategy, names) => {
  const declared = [
    { name: 'OrderID', type: 'int' },
    { name: 'Größe (cm)', type: 'int' },
    { name: 'Kept', source: 'Old Name', type: 'str' },
  ];
  const box = inbox(
    { schema: { columns: declared, normalize_columns: { enabled: true, strategy } } },
    { 'a.csv': 'order-id,GRÖßE (CM),oldName\n1,2,x\n' },
  );
  await box.run();
  expect(
    (await query(`SELECT column_name FROM (DESCRIBE '${box.at('ok')}/*.parquet')`)).join('|'),
  ).toBe(names);
  expect(await box.accepted()).toEqual(['1|2|x']);
});

test('no rejected cell or heading is a formula, and SQL in a name stays a name', async () => {
  const name = `=x"'); DROP TABLE repeats; --`;
  const box = inbox(
    { schema: { columns: [{ name, type: 'int64', unique: true }, ...columns('n')] } },
    { 'a.csv': `"${name.replace('"', '""')}",n\n=1+1,-5\n@cmd,+SUM(1)\n` },
  );
  await box.run();
  expect(
    box
      .read('bad/part-00000.csv')
      .split('\n')
      .map((line) => line.slice(0, 14)),
  ).toEqual([`"'=x""'); DROP`, `'=1+1,-5,0,"[{`, `'@cmd,'+SUM(1)`, '']);
});

test('pii is masked in the accepted and the rejected rows, and no file is copied', async () => {
  const masks = { mail: 'hash', card: 'mask', ssn: 'redact', born: 'nullify', note: 'drop' };
  const box = inbox(
    {
      schema: { columns: columns('id:int64! mail card ssn born:date note') },
      pii: {
        columns: Object.entries(masks).map(([name, strategy]) => ({
          name,
          strategy,
          mask_pattern: '{first2}**{last4}',
        })),
      },
    },
    {
      'a.csv':
        'id,mail,card,ssn,born,note\n1,a@b,4111222233,12,1990-01-01,hush\nx,,41112,12,1990-13-01,hush\n',
      'b.csv': 'id,note\n1,"hush',
    },
  );
  const { report } = await box.run();
  expect(await box.accepted()).toEqual([
    `1|${createHash('sha256').update('a@b').digest('hex')}|41**2233|[REDACTED]|null`,
  ]);
  expect(await box.rejected()).toEqual([
    'x|null|4**1112|[REDACTED]|null|1|not_null id, cast_error id, cast_error born',
  ]);
  expect(box.list('bad')).toEqual(['part-00000.csv']);
  expect(JSON.stringify(report) + box.read('bad/part-00000.csv')).not.toContain('hush');
});

test.each([
  ['csv', '"not_null,name,required value missing\\nunique,id,duplicate value"'],
  ['text', '"not_null:name required value missing; unique:id duplicate value"'],
])('reasons can be formatted as %s', async (formatter, reasons) => {
  const box = inbox(
    { schema },
    { 'a.csv': 'id,name,score\n1,ash,1\n1,,1\n' },
    { report: { formatter } },
  );
  await box.run();
  expect(await query(`SELECT __floe_errors FROM '${box.at('bad')}/*.csv'`)).toEqual([reasons]);
});

test('any rows in any files are sorted as a plain loop would sort them', async () => {
  const row = fc.tuple(
    fc.constantFrom('1', '2', '3', '4', '5', '6', 'x', ''),
    fc.constantFrom('a', 'b', 'c,"d"\ne', ''),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(row, { maxLength: 6 }), { minLength: 1, maxLength: 3 }),
      async (files) => {
        const text = (rows: string[][]) =>
          `id,name\n${rows.map(([id, name]) => `${id},"${name.replaceAll('"', '""')}"\n`).join('')}`;
        const box = inbox(
          { schema: { columns: columns('id:int64# name!') } },
          Object.fromEntries(files.map((rows, index) => [`${index}.csv`, text(rows)])),
        );
        const rows = files.flat().filter(([id, name]) => id || name);
        const good = rows.filter(
          ([id, name], index) =>
            name && id !== 'x' && (!id || rows.findIndex(([other]) => other === id) === index),
        );
        expect((await box.run()).counts).toEqual([
          rows.length,
          good.length,
          rows.length - good.length,
        ]);
        expect(await box.accepted()).toEqual(good.map(([id, name]) => `${id || null}|${name}`));
        expect(await box.rejected()).toHaveLength(rows.length - good.length);
      },
    ),
    { seed: 11, numRuns: 15 },
  );
});

// A large file has its rows kept in memory, and a large compressed one is read twice.
test.each([
  ['a.csv', Buffer.from],
  ['a.csv.gz', (text: string) => gzipSync(text, { level: 0 })],
])('a large %s gives what a small file does', async (name, pack: any) => {
  // Row 20 repeats the id in 0.csv, and one row in 5,000 repeats that of the row before it.
  const id = (n: number) => {
    if (n === 20) return 100_000;
    return n % 5000 === 7 ? n - 1 : n;
  };
  const lines = Array.from(
    { length: 60_000 },
    (_, n) => `${id(n)},name of row ${n},${n % 10_000 === 9 ? 'n/a' : '01.50'}\n`,
  );
  const box = inbox(
    { schema },
    {
      '0.csv': 'id,name,score\n100000,ash,1\n',
      [name]: pack(`id,name,score\n${lines.join('')}`),
      'b.csv': 'id,name,score\n50,elm,1\n',
    },
  );
  expect((await box.run()).counts).toEqual([60_002, 59_982, 20]);
  expect(await box.accepted('count(*), count(DISTINCT id), max(name) FILTER (id = 5006)')).toEqual([
    '59982|59982|name of row 5006',
  ]);
  expect((await box.rejected()).slice(0, 3)).toEqual([
    '6|name of row 7|01.50|7|unique id',
    '9|name of row 9|n/a|9|cast_error score',
    '100000|name of row 20|01.50|20|unique id',
  ]);
  box.declare({ schema: { columns: columns('id:int64 name score:float64') } });
  expect((await box.run()).counts).toEqual([60_002, 59_996, 6]);
  expect(await box.accepted('count(*)')).toEqual(['59996']);
  expect((await box.rejected())[1]).toBe('10009|name of row 10009|n/a|10009|cast_error score');
});
