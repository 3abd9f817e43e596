import { fromFile } from 'tenonjs/etl';
import { expectRows, ingested, inLake } from './both-readers.js';
import { inbox } from '../../ingest/contracts.js';
import { openLake } from '../lakes.js';
import { formatted, workbook, type WorkbookOptions } from './workbooks.js';

const TABLE = [
  ['id', 'name', 'day'],
  [1, 'Zoë', formatted(45366, 14)],
];
const SCHEMA = 'id:int64 name day:date';

async function rowsOf(file: Buffer, options = {}) {
  const { save, lake } = await openLake();
  return lake.rows(fromFile(save('a.xlsx', file), options));
}

test.each<[string, WorkbookOptions]>([
  ['no cell references', { edit: (xml) => xml.replace(/ r="\w+"/g, '') }],
  ['references on some cells only', { edit: (xml) => xml.replace(/ r="(B?\d)"/g, '') }],
  [
    'prefixed elements',
    { edit: (xml) => xml.replace(/<(\/?)(?=\w)/g, '<$1x:').replace('xmlns=', 'xmlns:x=') },
  ],
  [
    'the namespaces of strict OOXML',
    {
      edit: (xml) =>
        xml.replace(
          /schemas.openxmlformats.org\/(spreadsheetml|officeDocument)\/2006/g,
          'purl.oclc.org/ooxml/$1',
        ),
    },
  ],
  [
    'indented XML in single quotes',
    { edit: (xml) => xml.replaceAll('><', '>\r\n  <').replaceAll('"', "'") },
  ],
  ['parts in UTF-16', { edit: (xml) => Uint8Array.from(Buffer.from(`\ufeff${xml}`, 'utf16le')) }],
  ['absolute targets', { edit: (xml) => xml.replace(/Target="(xl\/)?/g, 'Target="/xl/') }],
  [
    'part names in capitals with backslashes',
    { rename: (part) => part.toUpperCase().replaceAll('/', '\\') },
  ],
  [
    'its parts at the top',
    { edit: (xml) => xml.replace('xl/', ''), rename: (part) => part.replace('xl/', '') },
  ],
  [
    'a chart as its first sheet',
    {
      edit: (xml) =>
        xml
          .replace('<sheets>', '<sheets><sheet name="Chart" r:id="chart"/>')
          .replace(
            '<Relationship ',
            '<Relationship Id="chart" Type="x/chartsheet" Target="c.xml"/><Relationship ',
          ),
    },
  ],
  [
    'an empty cell in its last column',
    { edit: (xml) => xml.replace('</row>', '<c r="XFD1" s="1"/></row>') },
  ],
])('a workbook with %s is read', async (_, options) => {
  await expectRows('a.xlsx', workbook(TABLE, options), SCHEMA, ['1|Zoë|2024-03-15']);
});

test('bytes after the archive, and XML that is a little off, do no harm', async () => {
  const edit = (xml: string) => `\n<?xml version="1.0"?>${xml.replace('Zoë', 'Zo\vë')}`;
  const file = Buffer.concat([workbook(TABLE, { edit }), Buffer.from('\n<html></html>')]);
  await expectRows('a.xlsx', file, SCHEMA, ['1|Zo\vë|2024-03-15']);
});

test('data_row is the first row of a sheet with no header', async () => {
  const source = { format: 'xlsx', options: { header: false, data_row: 2 } };
  const box = inbox({ source }, { 'a.xlsx': workbook([['Things'], [1, 'ash']]) });
  await box.run();
  expect(await box.accepted()).toEqual(['1|ash']);
});

test('gaps between rows and cells move nothing', async () => {
  const file = workbook(
    [[], [null, 'id', 'name', 'n'], [], [null, 1, null, 5], [null, 2], [null, null, 'c']],
    {
      edit: (xml) => xml.replace(/r="(C?)6"/g, 'r="$11048576"'),
    },
  );
  await expectRows('a.xlsx', file, 'id:int64 name n:int64', [
    '1|null|5',
    '2|null|null',
    'null|c|null',
  ]);
});

test('a contract takes a sheet by its position', async () => {
  const { rows } = await ingested('a.xlsx', workbook(TABLE), 'id:int64', { sheet: 1 });
  expect(rows).toEqual(['1']);
});

describe('a header with merged cells', () => {
  const sales = workbook(
    [
      ['id', 'Sales'],
      [null, 'Q1', 'Q2'],
      [1, 5, 6],
      [2, 7, 8],
    ],
    { merges: ['B1:C1', 'A1:A2'] },
  );

  test('is read as one, with a schema and without', async () => {
    await expectRows('a.xlsx', sales, 'id:int64 q1:int64 q2:int64', ['1|5|6', '2|7|8']);
    expect((await rowsOf(sales))[0]).toEqual({ id: 1, Q1: 5, Q2: 6 });
  });

  test.each([0, 1])('is the same after skipping %d rows', async (skipRows) => {
    expect((await rowsOf(sales, { skipRows }))[0]).toEqual({ id: 1, Q1: 5, Q2: 6 });
  });

  test('also knows a column by its group, or by both headings', async () => {
    await expectRows('a.xlsx', sales, 'id:int64 sales:int64 sales_q2:int64', ['1|5|6', '2|7|8']);
  });

  test('takes no row of text that may be data', async () => {
    const rows = [
      ['Name', null, 'Address'],
      ['Ann', 'Lee', 'Main St', 'Oslo'],
      ['Bob', 'Ray', 'High St', 'Rome'],
    ];
    const file = workbook(rows, { merges: ['A1:B1', 'C1:D1'] });
    expect((await ingested('a.xlsx', file, 'name address')).rows).toEqual([
      'Ann|Main St',
      'Bob|High St',
    ]);
  });

  test('ends above the data_row of a contract', async () => {
    const rows = [
      ['Name', null, 'Code'],
      ['Ann', 'Lee', 'none', 'x'],
      ['Bob', 'Ray', 7, 'y'],
    ];
    const file = workbook(rows, { merges: ['A1:B1', 'C1:D1'] });
    const options: object = { headerRow: 1, dataRow: 2 };
    expect((await ingested('a.xlsx', file, 'name code', options)).rows).toEqual([
      'Ann|none',
      'Bob|7',
    ]);
  });

  test('tells equal headings apart by their groups, under a merged title', async () => {
    const rows = [
      ['Report'],
      ['id', 'Sales', null, 'Costs'],
      [null, 2025, 2026, 2025, 2026],
      [1, 2, 3, 4, 5],
    ];
    const file = workbook(rows, { merges: ['A1:E1', 'B2:C2', 'D2:E2'] });
    expect(await rowsOf(file)).toEqual([
      { id: 1, 'Sales 2025': 2, 'Sales 2026': 3, 'Costs 2025': 4, 'Costs 2026': 5 },
    ]);
  });

  test('does not take the rows beside a tall note', async () => {
    const file = workbook(
      [
        ['id', 'name', 'Note'],
        ['a', 'ash'],
        ['b', 'elm'],
      ],
      { merges: ['C1:C3'] },
    );
    await expectRows('a.xlsx', file, 'id name', ['a|ash', 'b|elm']);
  });
});

describe('a cell that is merged over rows', () => {
  const file = workbook(
    [
      ['region', 'n'],
      ['North', 1],
      [null, 2],
      [null, 3],
      ['South', 4],
      [null, 5],
    ],
    {
      merges: ['A5:A6', 'A2:A3'],
    },
  );

  test('has its value in the first row, with a warning that names the option', async () => {
    const { rows, notices } = await ingested('a.xlsx', file, 'region');
    expect(rows).toEqual(['North', 'null', 'null', 'South', 'null']);
    expect(notices).toContain('source.options.fill_merged');
  });

  test('has it in each with fillMerged', async () => {
    await expectRows('a.xlsx', file, 'region', ['North', 'North', 'null', 'South', 'South'], {
      fillMerged: true,
    });
  });
});

describe('a workbook that cannot be read', () => {
  const inSheet = (edit: (xml: string) => string | undefined) =>
    workbook(TABLE, { edit: (xml, part) => (part.includes('sheet1') ? edit(xml) : xml) });
  const withByteChanged = () =>
    Buffer.from(workbook(TABLE).toString('latin1').replace('45366', '45367'), 'latin1');
  function withStatedSize(bytes: number) {
    const file = workbook(TABLE, { edit: (xml) => xml });
    const entry = file.lastIndexOf('PK\x01\x02', undefined, 'latin1');
    // The directory's entry has the method of compression at 10, and the unpacked size at 24.
    file.writeUInt16LE(8, entry + 10);
    file.writeUInt32LE(bytes, entry + 24);
    return file;
  }

  test.each<[string, Buffer, RegExp]>([
    ['is empty', Buffer.of(), /a\.xlsx is empty/],
    ['is cut short', workbook(TABLE).subarray(0, 900), /a\.xlsx cannot be read/],
    ['is damaged', withByteChanged(), /does not match its checksum/],
    ['is too large', withStatedSize(600 * 1024 * 1024), /holds more than 512/],
    [
      'has a sheet that is cut short',
      inSheet((xml) => xml.replace(/<\/sheetData>.*/, '')),
      /unclosed tag/,
    ],
    ['lacks its sheet', inSheet(() => undefined), /lacks its part xl\/worksheets\/sheet1/],
    [
      'lacks a shared string',
      inSheet((xml) => xml.replace('<v>3</v>', '<v>9</v>')),
      /missing shared string 9/,
    ],
    [
      'has its rows out of order',
      inSheet((xml) => xml.replace('r="B2"', 'r="B1"')),
      /out of order at B1/,
    ],
    [
      'is too wide',
      inSheet((xml) => xml.replace('r="C2"', 'r="XFD2"')),
      /XFD2 is beyond the limit of 5000/,
    ],
    [
      'declares an entity',
      inSheet((xml) => `<!DOCTYPE x [<!ENTITY a "1">]>${xml.replace('45366', '&a;')}`),
      /undefined entity/,
    ],
    ['is XLS', Buffer.from('d0cf11e0a1b11ae1', 'hex'), /older XLS format, or has a password/],
    ['is ODS', workbook(TABLE, { rename: (part) => `other/${part}` }), /such as ODS or XLSB/],
  ])('because it %s is rejected with that cause', async (_, file, message) => {
    await expect(inLake('a.xlsx', file)).rejects.toThrow(message);
    expect((await ingested('a.xlsx', file, SCHEMA)).error).toMatch(message);
  });

  test('because it lacks the sheet lists those that it has', async () => {
    await expect(rowsOf(workbook(TABLE), { sheet: 'data' })).rejects.toThrow(
      /no sheet "data"[^]*one of "Data"/,
    );
  });
});
