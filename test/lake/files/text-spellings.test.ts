import { fromFile, Types } from 'tenonjs/etl';
import { expectRows, ingested, inLake } from './both-readers.js';
import { openLake } from '../lakes.js';
import { workbook } from './workbooks.js';

const csvOf = (values: readonly string[]) =>
  `id;v\n${values.map((value, id) => `${id};${value}\n`).join('')}`;

describe('amounts', () => {
  const expectAmounts = (cases: Record<string, string>, options = {}) =>
    expectRows('a.csv', csvOf(Object.keys(cases)), 'v:decimal(12,2)', Object.values(cases), {
      currency: true,
      ...options,
    });

  test('are read with their currencies and minus signs', async () => {
    await expectAmounts({
      '$1,234.50': '1234.50',
      '(33.52)': '-33.52',
      '12.50-': '-12.50',
      '-$1.80': '-1.80',
      '$-1.80': '-1.80',
      '($5)': '-5.00',
      ' $ (1,000.10) ': '-1000.10',
      ' $-   ': '0.00',
      '$.99': '0.99',
      '+£7': '7.00',
      '−¥300': '-300.00',
      'US$ 2.25': '2.25',
      '₹1,23,456.00': '123456.00',
      'Rs.500': '500.00',
      "CHF 1'234.50": '1234.50',
      'Fr. 12.–': '12.00',
      '9.99 USD': '9.99',
      '-0.70': '-0.70',
    });
  });

  test('are read with decimal commas', async () => {
    await expectAmounts({
      '1.234,50 €': '1234.50',
      '1\u202f234,50\u00a0€': '1234.50',
      '12,50- €': '-12.50',
      '(3,20 €)': '-3.20',
      '€ 12,-': '12.00',
      'R$ 1.000': '1000.00',
      '49,90 zł': '49.90',
      'kr. 5,25': '5.25',
    });
  });

  test('are not seen in other text', async () => {
    const values = [
      'INV-001',
      '(5',
      '-(5)',
      '-5-',
      '5$5',
      '$',
      '-',
      '1-2',
      '5 kg',
      '$5k',
      '15%',
      '5 CR',
    ];
    const { rows, rejected } = await ingested('a.csv', csvOf(values), 'v:float64', {
      currency: true,
    });
    expect(rows).toEqual([]);
    expect(rejected).toHaveLength(values.length);
  });

  test('are inferred to be numbers only with the option', async () => {
    const file = csvOf(['$1.50', '(2)']);
    expect(await inLake('a.csv', file)).toEqual(['0|$1.50', '1|(2)']);
    expect(await inLake('a.csv', file, undefined, { currency: true })).toEqual(['0|1.5', '1|-2.0']);
  });

  test('are read from the text of sheets and JSON', async () => {
    const expected = ['-1234.50', '2.50'];
    const options = { currency: true };
    await expectRows(
      'a.xlsx',
      workbook([['v'], ['($1,234.50)'], [2.5]]),
      'v:decimal(9,2)',
      expected,
      options,
    );
    await expectRows(
      'a.json',
      '[{"v":"($1,234.50)"},{"v":2.5}]',
      'v:decimal(9,2)',
      expected,
      options,
    );
  });

  test.each(['$1,234.50', '(33.52)', '12.50-', '3 €'])(
    'such as %s name the option when it is not set',
    async (value) => {
      const { notices } = await ingested('a.csv', csvOf([value]), 'v:float64');
      expect(notices).toContain('set source.options.currency to true');
      await expect(inLake('a.csv', csvOf([value]), 'v:float64')).rejects.toThrow('currency: true');
    },
  );
});

test('percentages are fractions with the option, which is named without it', async () => {
  const file = csvOf(['15%', '-2.5 %', '150%', '0.5']);
  await expectRows('a.csv', file, 'v:decimal(4,3)', ['0.150', '-0.025', '1.500', '0.500'], {
    percent: true,
  });
  expect((await ingested('a.csv', file, 'v:float64')).notices).toContain(
    'set source.options.percent to true',
  );
});

describe('stray quotes', () => {
  const SCHEMA = 'id:int64 item price:int64';
  const tsvOf = (items: readonly string[]) =>
    `id\titem\tprice\n${items.map((item, id) => `${id}\t${item}\t5\n`).join('')}`;
  const linesOf = (items: readonly string[]) => items.map((item, id) => `${id}|${item}|5`);
  const JOINING = ['"unclosed start', 'plain', 'pipe 12"', 'last'];

  test.each([
    [JOINING],
    [['"never closed', 'plain']],
    [['"Lorem" ipsum', '"whole"']],
    [['"', '"']],
    [['12" pipe', 'a "b" c']],
  ])('in TSV are ordinary characters: %j', async (items) => {
    await expectRows('a.tsv', tsvOf(items), SCHEMA, linesOf(items));
  });

  test.each([
    ['a.tsv', 'id\tnote\n1\t"Steps:\n\tfirst"\n2\tx\n'],
    ['a.tsv', 'id\tnote\n1\t"a\nb\tc"\n2\t"say ""hi"""\n'],
    ['a.tsv', '"id"\t"note"\n"1"\t"a\nb\tc"\n"2"\t"x"\n'],
    ['a.csv', 'id,note\n1,"Ann Lee\n12, rue Victor Hugo"\n2,x\n'],
  ])('are not seen in the well-quoted %s %j', async (name, file) => {
    await expectRows(name, file, 'id:int64', ['1', '2']);
  });

  test('are found far into a file', async () => {
    const items = [...Array<string>(120_000).fill('plain'), ...JOINING];
    expect((await ingested('a.tsv', tsvOf(items), 'item')).rows.slice(-5)).toEqual(items.slice(-5));
  });

  test('in the header of a TSV file are ordinary characters', async () => {
    const { save, lake } = await openLake();
    const file = save('a.tsv', 'id\t"item\tprice\n1\t12"\t5\n');
    expect(await lake.rows(fromFile(file))).toEqual([{ id: 1, '"item': '12"', price: 5 }]);
  });

  test('that join rows of different lengths reject the file', async () => {
    const file = tsvOf(JOINING).replace('plain\t5', 'short');
    expect((await ingested('a.tsv', file, SCHEMA)).error).toContain('quote on line 2');
  });

  test('are not seen in TSV that a spreadsheet has quoted', async () => {
    const file = tsvOf(['"two\nlines"', '"12"" pipe"', '"a\tb"']);
    await expectRows('a.tsv', file, SCHEMA, linesOf(['two\nlines', '12" pipe', 'a\tb']));
  });

  test('that join rows of CSV reject the file with their line, until the option says what they are', async () => {
    const file = `Prices\n${tsvOf(JOINING).replaceAll('\t', ',')}`;
    const message = /quote on line 3 that joins 3 lines[^]*quote to ''/;
    expect((await ingested('a.csv', file, SCHEMA)).error).toMatch(message);
    await expect(inLake('a.csv', file, SCHEMA)).rejects.toThrow(message);
    await expectRows('a.csv', file, SCHEMA, linesOf(JOINING), { quote: '' });
    await expectRows('a.csv', file, 'id:int64', ['0', '3'], { quote: '"' });
  });

  test('that may join rows of text get a warning', async () => {
    const { rows, notices } = await ingested(
      'a.csv',
      'id,address\n1,"Main St\nBerlin, DE"\n',
      'id address',
    );
    expect(rows).toEqual(['1|Main St\nBerlin, DE']);
    expect(notices).toContain('quote on line 2');
  });

  test.each([
    'id,item,price\n0,"never closed,5\n1,plain,5\n',
    'id,item,price\n0,"Lorem" ipsum,5\n1,plain,5\n',
    'id,item,price\n0,"a \\" b",5\n1,plain,5\n2,"c \\" d",5\n',
    'id,item,price\n0,plain\n1,"never closed,5\n2,plain,5\n',
  ])('that break CSV reject the file with their line: %j', async (file) => {
    expect((await ingested('a.csv', file, SCHEMA)).error).toMatch(/line:? \d/i);
    await expect(inLake('a.csv', file, SCHEMA)).rejects.toThrow(/line:? \d/i);
  });

  test('are kept around whole cells when quoting is off', async () => {
    await expectRows('a.tsv', tsvOf(['"whole"']), SCHEMA, linesOf(['"whole"']), { quote: '' });
  });
});

describe('JSON numbers', () => {
  const linesOf = (values: readonly string[]) => values.map((value) => `{"v":${value}}\n`).join('');

  test.each([
    [['89014103211118510720', '89014103211118510721']],
    [['9223372036854775808', '1']],
    [['9007199254740993', '1.5']],
  ])('that no inferred type holds are text: %j', async (values) => {
    expect(await inLake('a.ndjson', linesOf(values))).toEqual(values);
  });

  test('keep every digit in decimals and text', async () => {
    const values = ['123456789012345678.91', '0.12'];
    await expectRows('a.ndjson', linesOf(values), 'v:decimal(38,2)', values);
    const texts = ['0.12345678901234567890123', '1e-400'];
    await expectRows('a.ndjson', linesOf([...texts, '"a, 0.12345678901234567890123"']), 'v', [
      ...texts,
      'a, 0.12345678901234567890123',
    ]);
  });

  test('keep every digit all through a file of several megabytes', async () => {
    const values = Array.from({ length: 60_000 }, (_, n) => `${n}.12345678901234567891`);
    const file = values.map((value) => `{"note":"\\" ${value}","v":${value}}\n`).join('');
    const { rows } = await ingested('a.ndjson', file, 'note v:decimal(38,20)');
    expect(rows).toEqual(values.map((value) => `" ${value}|${value}`));
  });

  test('keep every digit inside lists and structs', async () => {
    const { save, lake } = await openLake();
    const file = save('a.ndjson', '{"ids":[89014103211118510721],"a":{"n":1234567890123456.78}}\n');
    const type = Types.struct([{ name: 'n', type: Types.decimal(20, 2) }]);
    expect(await lake.rows(fromFile(file).withSchema([{ name: 'a', type }]))).toEqual([
      { ids: ['89014103211118510721'], a: { n: '1234567890123456.78' } },
    ]);
  });

  test('keep their point beside text with decimal commas', async () => {
    const file = linesOf(['1.234', '"1.234"', '"2,50"']);
    await expectRows('a.ndjson', file, 'v:decimal(9,3)', ['1.234', '1234.000', '2.500'], {
      decimal: ',',
    });
  });
});

test('long ids beside fractions keep a CSV column text', async () => {
  expect(await inLake('a.csv', csvOf(['9007199254740993', '1.5']))).toEqual([
    '0|9007199254740993',
    '1|1.5',
  ]);
});

test('a column of IP addresses stays text, and says nothing of decimal signs', async () => {
  const file = 'ip,ms\n192.168.100.200,1.234\n10.100.200.100,2.500\n';
  expect(await inLake('a.csv', file)).toEqual(['192.168.100.200|1.234', '10.100.200.100|2.5']);
});

test.each([
  ['1.234 €', 'may have a decimal sign or a thousands sign'],
  ['50¢', 'is not a valid float64'],
])('the amount %s is not guessed at', async (amount, message) => {
  const file = `id,total\n1,${amount}\n2,950 €\n`;
  await expect(inLake('a.csv', file, 'total:float64', { currency: true })).rejects.toThrow(message);
});
