import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Field, Model } from 'tenonjs';
import { col, fromFile, intoFile, sql, Types } from 'tenonjs/etl';
import { openLake } from '../lakes.js';

@Model()
class Order {
  @Field.integer() order_id!: number;
  @Field.string({ nullable: true }) name!: string | null;
  @Field.decimal() total!: string;
  @Field.date() day!: string;
}

const CLEAN =
  'order_id,name,total,day\n1,"Zoë, ""Z""",1234.50,2026-03-04\n2,"two\nlines €",-0.25,2026-03-25\n3,,7.00,2026-12-01\n';
const ORDERS = [
  { order_id: 1, name: 'Zoë, "Z"', total: '1234.50', day: '2026-03-04' },
  { order_id: 2, name: 'two\nlines €', total: '-0.25', day: '2026-03-25' },
  { order_id: 3, name: null, total: '7.00', day: '2026-12-01' },
];
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const days = (replacement: string) => CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, replacement);
const semicolons = CLEAN.replace(/,(?! ")/g, ';');

describe.each([
  ['clean', CLEAN],
  ['with a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['with CR, and no end', CLEAN.trim().replaceAll('\n', '\r')],
  ['in UTF-16LE', utf16(`\ufeff${CLEAN}`)],
  ['in UTF-16BE with no mark', utf16(CLEAN).swap16()],
  ['in Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
  ['gzipped', gzipSync(CLEAN)],
  ['with tabs', semicolons.replaceAll(';', '\t')],
  ['with semicolons and decimal commas', semicolons.replaceAll('.', ',').replace('1234', '1.234')],
  ["with Excel's sep line", `sep=;\n${semicolons}`],
  ['with thousands', CLEAN.replace('1234.50', '"1,234.50"')],
  ['with a title', `Orders of March\n\n${CLEAN}`],
  [
    'with a padded title and empty rows',
    `Orders,,,\n,,,\n${CLEAN.replace('\n3,', '\n,,,\n\n3,')},,,\n`,
  ],
  ['with lines of spaces', `${CLEAN.replace('\n3,', '\n   \n \n3,')}  `],
  ['with a space after each comma', CLEAN.replace(/,(?! ")/g, ', ')],
  ['with empty columns at the right', CLEAN.replace(/(day|-\d\d)\n/g, '$1,,\n')],
  ['with the day first', days('$3/$2/$1')],
  ['with the month first, and short years', days('$2/$3/26')],
  ['with dotted dates', days('$3.$2.$1')],
  [
    'with named months',
    CLEAN.replace('2026-03-04', '4 Mar 2026')
      .replace('2026-03-25', '"March 25, 2026"')
      .replace('2026-12-01', '01-DEC-26'),
  ],
])('a CSV file %s', (_, content) => {
  test('gives the same rows, with a schema and without', async () => {
    const { save, lake } = await openLake();
    const source = fromFile(save('orders [1].csv', content));
    expect(await lake.rows(source.withSchema(Order))).toEqual(ORDERS);
    expect(await lake.rows(source)).toEqual(
      ORDERS.map((order) => ({ ...order, total: Number(order.total) })),
    );
  });
});

test('a header is matched to its schema whatever its case and spaces, and other columns pass', async () => {
  const { save, lake } = await openLake();
  const file = save(
    'a.csv',
    ' Order ID ,TOTAL,Day,Zip,Big\n1.0, 5 ,46085,01234,12345678901234567890\n',
  );
  expect(await lake.rows(fromFile(file).withSchema(Order))).toEqual([
    {
      order_id: 1,
      total: '5.00',
      day: '2026-03-04',
      Zip: '01234',
      Big: '12345678901234567890',
      name: null,
    },
  ]);
});

test('a line of spaces in a quoted cell is part of the cell', async () => {
  const { save, lake } = await openLake();
  expect(await lake.rows(fromFile(save('notes.csv', 'a,b\nx,"one\n  \ntwo"\n  \ny,z\n')))).toEqual([
    { a: 'x', b: 'one\n  \ntwo' },
    { a: 'y', b: 'z' },
  ]);
});

test('options say what the file cannot', async () => {
  const { save, lines } = await openLake();
  const file = save(
    'a.dat',
    Buffer.concat([
      Buffer.from('skip me\n1.234|03/04/2026|N/A|'),
      Buffer.of(0xcc, 0xee, 0xf1, 0xea, 0xe2, 0xe0),
    ]),
  );
  const options = {
    format: 'csv',
    header: false,
    skipRows: 1,
    delimiter: '|',
    decimal: ',',
    dateOrder: 'mdy',
    nullValues: ['N/A'],
    encoding: 'windows-1251',
  } as const;
  expect(await lines(fromFile(file, options))).toEqual(['1234 2026-03-04 null Москва']);
});

test('instants are read with their offsets, or else in the zone of their type', async () => {
  const { save, lake } = await openLake();
  const file = save(
    'a.csv',
    'at\n2026-07-01T10:00:00Z\n2026-07-01 12:00+02:00\n2026-07-01T03:00:00.000-0700\n1 Jul 2026 12:00 PM\n',
  );
  const type = Types.datetime({ timeZone: 'Europe/Berlin' });
  expect(await lake.rows(fromFile(file).withSchema([{ name: 'at', type }]))).toEqual(
    Array(4).fill({ at: new Date('2026-07-01T10:00:00Z') }),
  );
});

test('evidence past the sampled rows settles an order of dates, and a type that breaks there is an error', async () => {
  const { save, lines } = await openLake();
  expect(
    await lines(fromFile(save('a.csv', 'day\n01/02/2026\n13/02/2026\n'), { inferRows: 1 })),
  ).toEqual(['2026-02-01', '2026-02-13']);
  await expect(lines(fromFile(save('b.csv', 'n\n1\n1.5\n'), { inferRows: 1 }))).rejects.toThrow(
    /"1.5" in the column "n"[^]*inferRows: null/,
  );
});

test.each([
  [
    'a.csv',
    days('$3/$2/$1').replace('25/', '05/'),
    /"01\/12\/2026" in the column "day", and nothing in it says[^]*dateOrder/,
  ],
  [
    'a.csv',
    'order_id;total;day\n1;1,234;2026-01-01',
    /"1,234" in the column "total", which may have[^]*decimal:/,
  ],
  [
    'a.csv',
    CLEAN.replace('7.00', '7.005'),
    /"7.005" in the column "total", which is not a valid decimal\(38, 2\)/,
  ],
  ['a.csv', CLEAN.replace('3,,', '3.5,,'), /"3.5" in the column "order_id"/],
  ['a.csv', CLEAN.replace('2026-12-01', '2026-02-30'), /"2026-02-30" in the column "day"/],
  ['a.csv', CLEAN.replace('7.00', ''), /a\.csv has a row with no value in the column "total"/],
  ['a.csv', `Title\n${CLEAN}4,cut`, /a\.csv cannot be read: CSV Error on Line: 6/],
  ['a.csv', 'order_id,total\n1,2', /has no column "day"/],
  ['a.csv', 'order_id,total,day,Order ID\n1,2,2026-01-01,1', /column "order_id" twice/],
  ['a.csv', 'order_id,total,day,\n1,2,2026-01-01,lost', /"lost" in a column with no name/],
  [
    'a.csv',
    Buffer.from(CLEAN.replace('Zoë', '\xcc\xee\xf1\xea\xe2\xe0'), 'latin1'),
    /not UTF-8[^]*option encoding/,
  ],
  ['a.csv', gzipSync(CLEAN).subarray(0, 40), /cannot be unpacked/],
  ['a.csv', 'PK\x03\x04', /is a workbook/],
  ['a.xlsx', CLEAN, /not an XLSX workbook/],
  ['a.json', '[{"order_id": 1},', /a\.json cannot be read/],

  ['a.parquet', CLEAN, /a\.parquet cannot be read/],
])('what is unclear or wrong in %s is named (%#)', async (name, content, message) => {
  const { save, lake } = await openLake();
  await expect(lake.rows(fromFile(save(name, content)).withSchema(Order))).rejects.toThrow(message);
});

test('a JSON number of over 15 digits is exact', async () => {
  const { save, lines } = await openLake();
  const file = save(
    'a.json',
    '[{"order_id": 1, "day": "2026-01-01", "total": 123456789012345678.91}]',
  );
  const totals = fromFile(file).withSchema(Order).columns('total');
  expect(await lines(totals)).toEqual(['123456789012345678.91']);
});

test('JSON and NDJSON keep long numbers, late keys, and text that looks like a date', async () => {
  const { save, lake } = await openLake();
  const lines = [
    '{"Order ID":9007199254740993,"total":"123456789012345678.91","day":"2026-03-04","code":"03-04-26"}',
    '{"Order ID":2,"total":1.0000000000000002,"day":"2026-03-05","late":{"a":[1]}}',
  ];
  for (const file of [
    save('a.json', utf16(`\ufeff[${lines.join()}]`)),
    save('a.ndjson', `${lines.join('\r\n\r\n')}\r\n`),
  ]) {
    expect(await lake.rows(fromFile(file).withSchema(Order))).toEqual([
      {
        order_id: '9007199254740993',
        total: '123456789012345678.91',
        day: '2026-03-04',
        code: '03-04-26',
        late: null,
        name: null,
      },
      { order_id: 2, total: '1.00', day: '2026-03-05', code: null, late: { a: [1] }, name: null },
    ]);
  }
});

test('a pattern reads each file in its own way, and an empty file has no rows', async () => {
  const { save, root, lines } = await openLake();
  for (const [name, content] of Object.entries({
    a: 'order_id,total,day\n1,1.5,2026-01-01',
    b: 'day;total;order_id\n02.01.2026;2,5;2',
    c: '',
    d: 'order_id,total,day\n',
  })) {
    save(`in/${name}.csv`, content);
  }
  expect(
    await lines(
      fromFile(join(root, 'in/*.csv'))
        .withSchema(Order)
        .where(col('total').gt(1))
        .columns('order_id', 'day'),
    ),
  ).toEqual(['1 2026-01-01', '2 2026-01-02']);
  await expect(lines(fromFile(join(root, 'out/*.csv')))).rejects.toThrow('There is no file');
});

test('parseJson gives a column of text its structure, and refuses what is not of it', async () => {
  @Model()
  class Item {
    @Field.integer() qty!: number;
    @Field.string({ optional: true }) note?: string;
  }
  const { save, lake } = await openLake();
  const parsed = (text: string) =>
    lake.rows(
      fromFile(save('a.csv', `id;items\n1;${text}\n2;\n`))
        .parseJson('items', [Item])
        .columns('items'),
    );
  expect(await parsed('[{"qty":2,"other":1}]')).toEqual([
    { items: [{ qty: 2, note: null }] },
    { items: null },
  ]);
  await expect(parsed('[{"qty":2.5}]')).rejects.toThrow('"2.5" in the column "items.qty"');
  await expect(parsed('[{')).rejects.toThrow('in the column "items"');
  await expect(parsed('{"qty":2}')).rejects.toThrow('in the column "items"');
});

test('30,000 Japanese strings in a workbook stay intact', async () => {
  const { root, write, lines } = await openLake();
  const texts = sql`SELECT i, '日本語のテキスト' || i || '、そして𠮷野家' AS text FROM range(30000) t(i)`;
  const file = join(root, 'a.xlsx');
  await write(texts, intoFile(file, { sheet: '注文' }));
  expect(
    await lines(
      sql`SELECT count(*) FROM ${fromFile(file, { sheet: '注文' }).join(texts, { on: ['i', 'text'] })}`,
    ),
  ).toEqual(['30000']);
  await expect(lines(fromFile(file, { sheet: 'Other' }))).rejects.toThrow(/Other/);
});
