import { fromFile, intoFile, Types } from 'tenonjs/etl';
import { expectRows, ingested, inLake } from './both-readers.js';
import { openLake } from '../lakes.js';
import { formatted, stored, workbook, type Cell, type WorkbookOptions } from './workbooks.js';

type Case = readonly [cell: Cell, expected: string];

const sheetOf = (cells: readonly Cell[], options?: WorkbookOptions) =>
  workbook([['id', 'v'], ...cells.map((cell, index) => [index, cell])], options);

function expectColumn(
  type: string,
  cases: readonly Case[],
  workbookOptions?: WorkbookOptions,
  options = {},
) {
  const file = sheetOf(
    cases.map(([cell]) => cell),
    workbookOptions,
  );
  return expectRows(
    'a.xlsx',
    file,
    `v:${type}`,
    cases.map(([, expected]) => expected),
    options,
  );
}

describe('dates', () => {
  const DATE_FORMATS = [
    ...[14, 15, 16, 17, 22, 27, 30, 31, 34, 36, 55, 57, 58, 71, 81],
    ...[
      'yyyymmdd',
      'YYYY\\-MM\\-DD',
      'mmmm',
      'd',
      'dddd',
      'm/d/yy;@',
      '[Red]dd.mm.yyyy',
      '"Day "d',
    ],
    ...['[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy', '[$-x-sysdate]dddd', '[$-de-DE,1]d. mmm yyyy'],
    ...['[$-411]ggge"年"m"月"d"日"', '[DBNum1][$-804]yyyy年m月d日', '[$-411]aaa', 'B2dd/mm/yyyy'],
    ...['[=0]"none";yyyy-mm-dd', 'yyyy-mm-dd 00:00:00', 'yyyy-mm-dd\\Thh:mm:ss\\.000'],
  ];

  test('are known by any date format', async () => {
    const cases = DATE_FORMATS.map((format): Case => [formatted(45366, format), '2024-03-15']);
    await expectColumn('string', cases);
  });

  test('are not seen in the letters of a number format', async () => {
    const formats = [
      ...[
        1,
        4,
        9,
        11,
        12,
        37,
        44,
        48,
        49,
        59,
        'General',
        'Standard',
        '@ days',
        'General" days"',
        '#,##0.000\\ "MWH"',
      ],
      ...['#,##0_M_M_M;#,##0_M_M_M;_(@_M_M_M', '0.0############E-0', '[Red]0.0;[Magenta]0.0'],
      ...[
        '[$USD-409] #,##0.00',
        '0\\ \\d\\a\\y\\s',
        '0.0 ms',
        '#,##0.00 [$Kč-405]',
        '*d0',
        '"yes";;"no"',
      ],
    ];
    await expectColumn(
      'string',
      formats.map((format) => [formatted(45366, format), '45366']),
    );
  });

  test.each(['1', 'true'])('count from 1904 with date1904="%s"', async (flag) => {
    const options = { settings: `<workbookPr date1904="${flag}"/>` };
    const dates: Case[] = [
      [formatted(43904, 'yyyy-mm-dd'), '2024-03-15'],
      [formatted(0, 14), '1904-01-01'],
      [43904, '2024-03-15'],
    ];
    await expectColumn('date', dates, options);
    await expectColumn('time', [[formatted(0.375, 'hh:mm'), '09:00:00']], options);
    await expectColumn('string', [[formatted(-1.25, '[h]:mm'), '-30:00:00']], options);
  });

  test('count from 1900 with date1904="false", around the leap day that never was', async () => {
    const dates: Case[] = [
      [formatted(1, 14), '1900-01-01'],
      [formatted(59, 14), '1900-02-28'],
      [formatted(61, 14), '1900-03-01'],
      [formatted(-1, 14), '1899-12-29'],
      [formatted(2958465, 14), '9999-12-31'],
    ];
    await expectColumn('date', dates, { settings: '<workbookPr date1904="false"/>' });
  });

  test('are rejected if there is no such day, or a time of day would be lost', async () => {
    const cells = [
      formatted(60, 14),
      formatted(0, 14),
      formatted(3e6, 14),
      formatted(45366.5, 14),
      45366.5,
    ];
    const { rows, rejected } = await ingested('a.xlsx', sheetOf(cells), 'v:date');
    expect(rows).toEqual([]);
    expect(rejected.map((row) => row.split('|')[0])).toEqual([
      '1900-02-29',
      '00:00:00',
      '3000000',
      '2024-03-15 12:00:00',
      '45366.5',
    ]);
  });

  test('keep their milliseconds', async () => {
    const format = 'yyyy-mm-dd hh:mm:ss.000';
    await expectColumn('datetime', [
      [formatted('42488.47916666666', 'mm/dd/yyyy h:mm:ss AM/PM'), '2016-04-28 11:30:00'],
      [formatted('45366.43471207176', format), '2024-03-15 10:25:59.123'],
      [formatted('45366.99999996528', format), '2024-03-15 23:59:59.997'],
      [formatted('45366.99999996528'), '2024-03-15 23:59:59.997'],
      [formatted('45366.99999999999', format), '2024-03-16 00:00:00'],
      [formatted(45366.375, 'h:mm'), '2024-03-15 09:00:00'],
    ]);
  });

  test('are read from ISO 8601 cells', async () => {
    const iso = (text: string, format: string | number = 22) =>
      stored('d', `<v>${text}</v>`, format);
    await expectColumn('string', [
      [iso('2024-03-15', 0), '2024-03-15'],
      [iso('2024-03-15T00:00:00Z'), '2024-03-15'],
      [iso('2024-03-15T10:25:59.123'), '2024-03-15 10:25:59.123'],
      [iso('2024-03-15T10:00:00+02:00'), '2024-03-15 08:00:00'],
      [iso('08:29:59.99999999999840', 21), '08:30:00'],
      [iso('1899-12-30T09:00:00', 21), '09:00:00'],
      [iso('PT255H10M10S', 46), '255:10:10'],
      [iso('2024-02-30'), '2024-02-30'],
    ]);
  });
});

test('a duration column takes elapsed time', async () => {
  const { save, lake } = await openLake();
  const file = fromFile(save('a.xlsx', sheetOf([formatted(70.5, '[h]:mm')])));
  const rows = await lake.rows(file.withSchema([{ name: 'v', type: Types.duration() }]));
  expect(rows).toEqual([{ id: 0, v: 70.5 * 86_400_000 }]);
});

test('text that Tenon writes comes back as it was', async () => {
  const { root, write, lake } = await openLake();
  const rows = ['_x0041_', 'a_x000D_b', ' <a> & "b" ', 'tab\tand\nline', 'bell\u0007'].map((v) => ({
    v,
  }));
  await write(rows, intoFile(`${root}/a.xlsx`));
  expect(await lake.rows(fromFile(`${root}/a.xlsx`))).toEqual(rows);
});

test('times and durations are hours, however many', async () => {
  await expectColumn('string', [
    [formatted(1.25, '[h]:mm:ss'), '30:00:00'],
    [formatted(70.5, '[h]:mm'), '1692:00:00'],
    [formatted(70.5, 46), '1692:00:00'],
    [formatted(100, '[mm]:ss'), '2400:00:00'],
    [formatted(1.5 / 86400, 'mm:ss.0'), '00:00:01.500'],
    [formatted(0.75, '[$-F400]h:mm:ss\\ AM/PM'), '18:00:00'],
    [formatted(0, 20), '00:00:00'],
  ]);
});

describe('numbers', () => {
  const PADDED: Case[] = [
    [formatted(2035, '00000'), '02035'],
    [formatted(1234567, '00000'), '1234567'],
    [formatted(612345678, '\\0#########'), '0612345678'],
    [formatted(612345678, '"0"0'), '0612345678'],
    [formatted(12345678, '000\\-00\\-0000'), '012-34-5678'],
    [formatted(42, '"INV-"0000'), 'INV-0042'],
    [formatted(501, '[<=99999]00000;00000\\-0000'), '00501'],
    [formatted(5011234, '[<=99999]00000;00000\\-0000'), '00501-1234'],
    [formatted(1234567890, '000\\.000\\.000\\-00'), '012.345.678-90'],
    [formatted(612345678, '0#" "##" "##" "##" "##'), '06 12 34 56 78'],
  ];

  test('that are padded with zeros keep them as text', async () => {
    await expectColumn('string', [
      ...PADDED,
      [formatted(2.5, '00000'), '2.5'],
      [formatted(7, '0.00'), '7'],
    ]);
  });

  test('that are padded with zeros are null if the number means that', async () => {
    const cells = [formatted(0, '00000'), formatted(7, '00000')];
    await expectRows('a.xlsx', sheetOf(cells), 'v:int64', ['null', '7'], { nullValues: ['0'] });
  });

  test('that are padded with zeros are text unless they are declared as numbers', async () => {
    const cells = [formatted(2035, '00000'), formatted(42, '"INV-"0000')];
    expect(await inLake('a.xlsx', sheetOf(cells.slice(0, 1)))).toEqual(['0|02035']);
    await expectRows('a.xlsx', sheetOf(cells), 'v:int64', ['2035', '42']);
  });

  test.each([{ decimal: ',' }, {}])(
    'stand beside text with decimal commas, given %j',
    async (options) => {
      const cases: Case[] = [
        [2.5, '2.500'],
        [1.234, '1.234'],
        ['1.234', '1234.000'],
        ['2,50', '2.500'],
      ];
      await expectColumn('decimal(12,3)', cases, {}, options);
      expect(
        await inLake('a.xlsx', sheetOf([1.234, '2,50']), undefined, options as object),
      ).toEqual(['0|1.234', '1|2.5']);
    },
  );

  test('keep their point in a column of text, whatever the decimal sign', async () => {
    await expectColumn('string', [[2.5, '2.5']], {}, { decimal: ',' });
  });

  test('keep every digit as floats and integers, and lose binary noise as decimals and text', async () => {
    const sum = formatted('0.30000000000000004');
    await expectColumn('float64', [
      [Math.PI, '3.141592653589793'],
      [formatted('1E-7'), '1e-07'],
    ]);
    await expectColumn('int64', [
      [formatted('9007199254740993'), '9007199254740993'],
      [formatted('1.2E+11'), '120000000000'],
    ]);
    await expectColumn('decimal(20,18)', [[sum, '0.300000000000000000']]);
    await expectColumn('string', [
      [sum, '0.3'],
      [formatted(0.15, '0%'), '0.15'],
    ]);
  });

  test('can mean null', async () => {
    await expectColumn(
      'float64',
      [
        [-999, 'null'],
        [1.5, '1.5'],
      ],
      {},
      { nullValues: ['-999'] },
    );
  });
});

test('text is read from inline, rich and escaped strings', async () => {
  const inline = (xml: string) => stored('inlineStr', `<is>${xml}</is>`);
  await expectColumn('string', [
    [inline('<t xml:space="preserve"> a &amp; b </t>'), ' a & b '],
    [inline('<t><![CDATA[<b>]]></t>'), '<b>'],
    [inline('\n <r><rPr><b/></rPr><t>bold</t></r>\n <r><t> plain</t></r>'), 'bold plain'],
    [inline('<t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh>'), '東京'],
    [inline('<r><t>課</t></r><rPh><r><t>カ</t></r></rPh>'), '課'],
    ['one_x000D_\ntwo', 'one\ntwo'],
    ['_x005F_x000D_', '_x000D_'],
    ['_xD83D__xDE00_', '😀'],
    [stored('s', '<v>0</v>', 14), 'id'],
    ['', 'null'],
  ]);
});

describe('formulas', () => {
  test('give their results, errors and booleans included', async () => {
    await expectColumn('string', [
      [{ xml: '<f>1+1</f><v>2</v>' }, '2'],
      [{ xml: '<f t="shared" si="0"/><v>45366</v>', format: 14 }, '2024-03-15'],
      [stored('str', '<f>"a"</f><v>a</v>'), 'a'],
      [stored('str', '<f>""</f><v></v>'), 'null'],
      [stored('e', '<f>1/0</f><v>#DIV/0!</v>'), '#DIV/0!'],
      [stored('b', '<f>1=1</f><v>1</v>'), 'true'],
      [stored('b', '<v>false</v>'), 'false'],
    ]);
  });

  test('with an error fail their row in a numeric column', async () => {
    const { rejected } = await ingested(
      'a.xlsx',
      sheetOf([stored('e', '<v>#N/A</v>')]),
      'v:float64',
    );
    expect(rejected).toEqual(['#N/A|0|cast_error v']);
  });

  test('with no result reject the file', async () => {
    await expect(inLake('a.xlsx', sheetOf([{ xml: '<f>1+1</f><v/>' }]))).rejects.toThrow(
      'the formula in B2 has no value',
    );
  });

  test('that are all 0 and wait to be computed get a warning', async () => {
    const file = sheetOf([{ xml: '<f>1+1</f><v>0</v>' }], {
      settings: '<calcPr fullCalcOnLoad="1"/>',
    });
    expect((await ingested('a.xlsx', file, 'v:int64')).notices).toContain(
      '0 as the result of every formula',
    );
  });
});
