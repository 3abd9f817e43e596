import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { draftContract, fromFile, fromRows, intoFile, loadContract, sql } from 'tenonjs/etl';
import writeXlsx from 'write-excel-file/node';
import { openLake } from '../lake/lakes.js';
import { columns, inbox, query } from './contracts.js';

const schema = { columns: columns('order_id:int64!# name zip total:float64 day:date') };
const CLEAN =
  'order_id,name,zip,total,day\n1,"Café\n€",01234,1250.5,2026-03-25\n2,Zoë,00501,3,2026-03-04\n';
const ROWS = ['1|Café\n€|01234|1250.5|2026-03-25', '2|Zoë|00501|3|2026-03-04'];
const cp1252 = (text: string) => Buffer.from(text.replace('€', '\x80'), 'latin1');
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');

test.each<[string, string | Buffer]>([
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16LE', utf16(CLEAN)],
  ['UTF-16BE', utf16(CLEAN).swap16()],
  ['Windows-1252', cp1252(CLEAN)],
  ['gzip', gzipSync(CLEAN)],
  ['title rows and empty ones', `Orders,,,,\n\n${CLEAN.replace('\n2', '\n,,,,\n  \n2')}\n\n`],
  ['other headings', CLEAN.replace('order_id,name', ' Order ID ,NAME')],
  ['a delimiter after each row', CLEAN.replace(/(-\d\d)\n/g, '$1,\n')],
  [
    'German spellings',
    'order_id;name;zip;total;day\n1;"Café\n€";01234;1.250,50;25.03.2026\n2;Zoë;00501;3,00;04.03.2026\n',
  ],
  [
    'American spellings',
    CLEAN.replace('1250.5,2026-03-25', '"1,250.50",3/25/2026').replace('2026-03-04', '3/4/2026'),
  ],
  ["Excel's day numbers", CLEAN.replace('2026-03-25', '46106').replace('2026-03-04', '46085')],
])("a file with %s gives the clean file's rows", async (_, content) => {
  const box = inbox(
    { schema, source: { options: { separator: ',', encoding: 'utf-8' } } },
    { 'a.csv': content },
  );
  expect(await box.run()).toMatchObject({ status: 'success', counts: [2, 2, 0] });
  expect(await box.accepted()).toEqual(ROWS);
});

test.each([
  [
    'day\n1;03/04/2026',
    /"03\/04\/2026".*day or the month.*source\.options\.date_order/,
    { date_order: 'mdy' },
    '2026-03-04',
  ],
  ['total\n1;1,250', /"1,250".*thousands.*source\.options\.decimal/, { decimal: ',' }, '1.25'],
  [
    'name\n1;\xcf\xf0\xe8\xe2\xe5\xf2',
    /not UTF-8.*source\.options\.encoding/,
    { encoding: 'windows-1251' },
    'Привет',
  ],
])('%j is refused with the option that settles it', async (text, message, options, value) => {
  const box = inbox(
    { schema, incremental_mode: 'file' },
    { 'a.csv': Buffer.from(`order_id;${text}\n`, 'latin1') },
  );
  const { files, counts } = await box.run();
  expect(files[0].mismatch.error!.message).toMatch(message);
  expect(counts).toEqual([0, 0, 0]);
  box.declare({ source: { options } });
  await box.run();
  expect(await box.accepted(text.split('\n')[0])).toEqual([value]);
});

test('a few values in another spelling cost only their rows', async () => {
  const box = inbox(
    { schema },
    {
      'a.csv':
        'order_id;total;day\n1;1.5;2026-03-01\n2;2.25;2026-03-02\n3;2,5;2026-03-03\n4;1,250;03/04/2026\n5;1.125;05/05/2026\n',
    },
  );
  const { files } = await box.run();
  expect(await box.accepted('total, day')).toEqual([
    '1.5|2026-03-01',
    '2.25|2026-03-02',
    '1.125|2026-05-05',
  ]);
  expect(files[0].notices!.slice(1)).toEqual([
    expect.stringMatching(/"day".* 1 row.*date_order/),
    expect.stringMatching(/"total".* 2 rows.*decimal/),
  ]);
});

test('a spelling that only shows far down counts for the whole file', async () => {
  const plain = Array.from({ length: 3000 }, (_, n) => `${n};7;\n`).join('');
  const box = inbox(
    { schema },
    { 'a.csv': `order_id;total;day\n${plain}-1;1,250;03/04/2026\n-2;2,5;25/04/2026\n` },
  );
  expect((await box.run()).counts).toEqual([3002, 3002, 0]);
  expect((await box.accepted('total, day')).slice(-2)).toEqual([
    '1.25|2026-04-03',
    '2.5|2026-04-25',
  ]);
});

test('a row with too many cells is rejected with them, and one with too few as missing_columns says', async () => {
  const box = inbox(
    { schema: { columns: columns('id name note') } },
    { 'a.csv': 'id,name,note\n1,"a\nb",\n2,Elm, Ltd,\n3,oak\n4,fir,x,y\n5,yew,\n6,ash,\n' },
  );
  expect((await box.run()).files[0].notices).toEqual([
    expect.stringContaining('too few cells in 1 row'),
  ]);
  expect(await box.accepted('id')).toEqual(['1', '3', '5', '6']);
  expect(box.read('bad/part-00000.csv')).toContain('more cells than columns"",""cells"":[""y""]');
  box.declare({ schema: { mismatch: { missing_columns: 'reject_file' } } });
  expect((await box.run()).counts).toEqual([6, 3, 3]);
});

test('a file with no header is read by position', async () => {
  const box = inbox(
    { source: { options: { header: false } } },
    { 'long.csv': '1,ash,spare\n', 'short.csv': '2\n' },
  );
  const { files } = await box.run();
  expect(files.map(({ mismatch }) => mismatch)).toMatchObject([
    { missing_columns: [], extra_columns: ['extra_column_3'] },
    { missing_columns: ['name'], extra_columns: [] },
  ]);
  expect(await box.accepted()).toEqual(['1|ash', '2|null']);
});

test('a nested JSON selector that finds nothing in any row gets a notice', async () => {
  const box = inbox(
    { source: { format: 'json' }, schema: { columns: NESTED } },
    { 'a.json': '[{"id": 1, "address": {"City": "Ulm"}}]' },
  );
  expect((await box.run()).files[0].notices).toEqual([
    expect.stringContaining('a.json has nothing at "address.city" in any row'),
  ]);
});

test('a file that cannot be read is copied, with the reason, and the others are ingested', async () => {
  const box = inbox(
    {},
    {
      'a.csv': '',
      'b.csv': 'id,name\n1,"open\n2,elm\n',
      'c.csv': 'id,ID \n1,2\n',
      'd.csv': 'id,id\n1,2\n',
      'e.csv': gzipSync('id\n1').subarray(0, 12),
    },
  );
  const { files } = await box.run();
  expect(files.map(({ mismatch }) => mismatch.error?.message)).toEqual([
    expect.stringContaining('a.csv is empty'),
    expect.stringContaining('b.csv has a quote on line 2 that never closes'),
    expect.stringContaining('has the column "id" twice'),
    expect.stringContaining('cannot be unpacked'),
    undefined,
  ]);
  expect(box.list('bad')).toEqual(['a.csv', 'b.csv', 'd.csv', 'e.csv']);
  expect(await box.accepted()).toEqual(['1|null']);
});

test('files are found by folder, pattern or name', async () => {
  const names = [
    'a.csv',
    'B.CSV',
    'c.csv.gz',
    'x[1].csv',
    'deep/d.csv',
    '.hidden.csv',
    '~$a.csv',
    'notes.txt',
    'bad/part-00000.csv',
  ];
  const box = inbox(
    { sink: { rejected: { path: 'in/bad' } } },
    Object.fromEntries(names.map((name) => [name, 'id\n1\n'])),
  );
  symlinkSync(box.at('in/a.csv'), box.at('in/link.csv'));
  const found = async (source: object) => {
    box.declare({ source });
    return (await (await box.load()).plan())[0].files
      .map((file) => file.split('/in/')[1])
      .join(' ');
  };
  expect(await found({})).toBe('B.CSV a.csv c.csv.gz link.csv x[1].csv');
  expect(await found({ options: { recursive: true, glob: '[ad].*' } })).toBe('a.csv deep/d.csv');
  expect(await found({ path: 'in/*/?.csv' })).toBe('deep/d.csv');
  expect(await found({ path: 'in\\x[1].csv' })).toBe('x[1].csv');
  await expect(found({ path: 'nowhere' })).rejects.toThrow(
    /things has no file to read: \*\.csv in .*nowhere/,
  );
});

const NESTED = [
  { name: 'id', type: 'int64', nullable: false },
  { name: 'city', source: 'address.city', type: 'string' },
];

test.each([
  ['tsv', 'id\taddress.city\n9007199254740993\tA,B\nx\t\n'],
  ['json', '[{"ID": 9007199254740993, "address": {"city": "A,B"}}, {"ID": "x"}]'],
  [
    'json',
    '{"id": 9007199254740993, "address": {"city": "A,B"}}\r\n\r\n{"id": "x", "address": null}\r\n',
  ],
  [
    'xml',
    '<?xml version="1.0"?><all><row><id> 9007199254740993 </id><address><city>A<![CDATA[,]]>&#66;</city></address></row><row><id>x</id></row></all>',
  ],
])('the rows of a %s file are accepted or rejected', async (format, content) => {
  const options = format === 'xml' ? { row_tag: 'row' } : {};
  const box = inbox(
    { source: { format, options }, schema: { columns: NESTED } },
    { [`a.${format}`]: utf16(content) },
  );
  await box.run();
  expect(await box.accepted()).toEqual(['9007199254740993|A,B']);
  expect(await box.rejected()).toEqual(['x|null|1|not_null id, cast_error id']);
});

test('JSON that is cut short, or nested where a value is wanted, is refused whole', async () => {
  const box = inbox(
    { source: { format: 'json' } },
    {
      'a.json': '[{"id": 1},',
      'b.json': '[{"id": 2, "name": ["x"]}]',
      'c.json': '[1]',
      'd.json': '[]',
    },
  );
  expect((await box.run()).files.map(({ mismatch }) => mismatch.error?.message)).toEqual([
    expect.stringContaining('has no end'),
    expect.stringContaining('an object or a list at "name"'),
    expect.stringContaining('not an object'),
    undefined,
  ]);
  box.declare({ source: { cast_mode: 'coerce' } });
  await box.run();
  expect(await box.accepted()).toEqual(['2|["x"]']);
});

test('XML has attributes, namespaces and its own encoding, and no entity is expanded', async () => {
  const source = {
    format: 'xml',
    options: { row_tag: 'o:row', namespace: 'urn:o', value_tag: 'v' },
  };
  const box = inbox({
    source,
    schema: { columns: [{ name: 'id', source: '@id', type: 'int' }, ...columns('name')] },
  });
  box.save('secret.txt', 'secret');
  const document = (name: string) =>
    `<a xmlns:o="urn:o"><o:row id="1"><o:name>no<o:v>${name}</o:v></o:name></o:row><row id="2"/></a>`;
  box.drop({
    'a.xml': Buffer.from(
      `<?xml version="1.0" encoding="windows-1251"?>${document('\xcf\xf0\xe8\xe2\xe5\xf2')}`,
      'latin1',
    ),
    'b.xml': `<!DOCTYPE a [<!ENTITY x SYSTEM "file://${box.at('secret.txt')}">]>${document('&x;')}`,
    'c.xml': '<a>'.repeat(1000),
  });
  expect((await box.run()).files.map(({ mismatch }) => mismatch.error?.message)).toEqual([
    expect.stringMatching(/line 1: undefined entity.*never expanded/),
    expect.stringContaining('over 200 deep'),
    undefined,
  ]);
  expect(await box.accepted()).toEqual(['1|Привет']);
});

test('fixed widths count characters', async () => {
  const declared = [
    { name: 'id', type: 'int', width: 3 },
    { name: 'code', type: 'string', width: 3, trim: false },
    { name: 'name', type: 'string', width: 4 },
  ];
  const box = inbox(
    { source: { format: 'fixed', options: { data_row: 2 } }, schema: { columns: declared } },
    { 'a.txt': 'ID CODNAME\r\n001"a 日本\r\n\r\n  2é, elm \r\n003abcash too long\r\n' },
  );
  await box.run();
  expect(await box.accepted()).toEqual(['1|"a |日本', '2|é, |elm']);
  expect(await box.rejected()).toEqual(['003|abc|ash|2|schema_error']);
});

test('a sheet is read from its rows, and 30,000 Japanese strings stay intact', async () => {
  const names = Array.from({ length: 30_000 }, (_, n) => `東京都の顧客第${n}号`);
  const day = { value: new Date('2026-03-04'), type: Date, format: 'dd.mm.yyyy' };
  const data = [
    ['Orders'],
    [],
    ['id', 'name', 'seen'],
    ['number', 'text', 'when'],
    ...names.map((name, n) => [n, name, day]),
  ];
  const workbook = await writeXlsx([
    { sheet: 'Notes', data: [['x']] },
    { sheet: 'Data', data },
  ] as any).toBuffer();
  const source = { format: 'xlsx', options: { sheet: 'Data', header_row: 3, data_row: 5 } };
  const box = inbox(
    { source, schema: { columns: columns('id:int! name seen:datetime') } },
    { 'a.xlsx': workbook },
  );
  expect((await box.run()).counts).toEqual([30_000, 30_000, 0]);
  expect(await box.accepted('name, seen')).toEqual(
    names.map((name) => `${name}|2026-03-04 00:00:00`),
  );
});

test.each(['avro', 'parquet'])('%s keeps 64-bit integers and other types exact', async (format) => {
  const { write, read, root } = await openLake();
  const rows = sql`SELECT * FROM (VALUES (9007199254740993, -1.25::DECIMAL(9, 2), TIMESTAMPTZ '1969-12-31 23:59:59.999999Z', DATE '2026-03-04', TIME '10:00:00.5', 2.0::DOUBLE, {a: [1, NULL]}),
    (-9223372036854775807, NULL, NULL, NULL, NULL, 2.5, NULL)) t(id, price, seen, day, clock, n, nested)`;
  await write(rows, intoFile(`${root}/a.${format}`));
  expect(await read(fromFile(`${root}/a.${format}`))).toEqual(await read(rows));
  const bytes = readFileSync(`${root}/a.${format}`);
  const box = inbox(
    {
      source: { format },
      schema: {
        columns: columns(
          'id:int64 price:float64 seen:datetime day:datetime clock:time n:int32 nested',
        ),
      },
    },
    { [`a.${format}`]: bytes, [`cut.${format}`]: bytes.subarray(0, -20) },
  );
  expect((await box.run()).files[0].mismatch.error!.message).toContain(
    `cut.${format} cannot be read`,
  );
  expect(await box.accepted()).toEqual([
    '9007199254740993|-1.25|1969-12-31 23:59:59.999999|2026-03-04 00:00:00|10:00:00.5|2|{"a":[1,null]}',
  ]);
  expect(await box.rejected()).toEqual([
    expect.stringMatching(/^-9223372036854775807\|.*cast_error n$/),
  ]);
});

describe('a drafted contract takes every row of its sample', () => {
  const drafted = async (name: string, content: string | Buffer) => {
    const box = inbox({}, { [name]: content });
    const yaml = await draftContract(box.at(`in/${name}`), { folder: box.at('.') });
    writeFileSync(box.at('draft.yml'), yaml);
    const { status } = await (await loadContract(box.at('draft.yml'))).run();
    return { yaml, status, rows: await query(`FROM '${box.at('out/accepted')}/*/*.parquet'`) };
  };

  test('a CSV file', async () => {
    const { yaml, ...rest } = await drafted(
      'Order List.csv',
      cp1252(
        'Orders;;\r\nOrder No;Größe;ZIP;When\r\n1;1,5;01234;25.03.2026\r\n2;2;99999;26.03.2026 10:00\r\n',
      ),
    );
    expect(rest).toEqual({
      status: 'success',
      rows: ['1|1.5|01234|2026-03-25 00:00:00', '2|2|99999|2026-03-26 10:00:00'],
    });
    for (const part of [
      'name: order_list',
      'primary_key: [ order_no ]',
      '{ name: größe, source: Größe, type: float64 }',
    ]) {
      expect(yaml).toContain(part);
    }
  });

  test('a row of totals makes a column text, and a comment says so', async () => {
    const { yaml } = await drafted('a.csv', 'id;kg;note\n1;1,5;a\n2;2;7\n3;4;b\nTotal;7,5;c\n');
    expect(yaml.match(/# .* is mostly .*?\./g)).toEqual([
      '# id is mostly numbers, but has "Total".',
    ]);
  });

  test('a JSON file', async () => {
    const { yaml, rows } = await drafted(
      'a.json',
      '[{"id": 1, "who": {"born": "1990-01-31"}, "tags": ["x"]}]',
    );
    expect(rows).toEqual(['1|1990-01-31']);
    expect(yaml).toMatch(/Left out: the list tags[^]*source: who.born, type: date/);
  });

  test('an XML file', async () => {
    const { rows } = await drafted(
      'a.xml',
      '<feed><title>t</title><item id="1"><a><b>2.5</b></a></item><item id="2"/></feed>',
    );
    expect(rows).toEqual(['1|2.5', '2|null']);
  });

  test('an Avro file', async () => {
    const { write, root } = await openLake();
    await write(fromRows([{ id: 1, tags: ['x'] }]), intoFile(`${root}/a.avro`));
    expect((await drafted('a.avro', readFileSync(`${root}/a.avro`))).rows).toEqual(['1|["x"]']);
  });
});
