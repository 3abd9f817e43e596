// A drafted contract accepts every row of its sample, and changes no value.
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import {
  draftContract,
  fromFile,
  intoFile,
  loadContract,
  Types,
  type DraftOptions,
} from 'tenonjs/etl';
import { parse } from 'yaml';
import { openLake } from '../lake/lakes.js';
import { escapeXml, formatted, workbook, type Cell } from '../lake/files/workbooks.js';
import { inbox, query } from './contracts.js';

async function drafted(name: string, content: string | Buffer, options: DraftOptions = {}) {
  const box = inbox({}, { [name]: content });
  const yaml = await draftContract(box.at(`in/${name}`), { folder: box.at('.'), ...options });
  writeFileSync(box.at('draft.yml'), yaml);
  const { summary } = await (await loadContract(box.at('draft.yml'))).run();
  expect(summary.results.rejected_total).toBe(0);
  const lines = await query(
    `SELECT to_json(list_value(*COLUMNS(*))) FROM (SELECT CAST(COLUMNS(*) AS VARCHAR) FROM '${box.at('out/accepted')}/*/*.parquet')`,
  );
  const types: string[] = parse(yaml).entities[0].schema.columns.map(({ type }: any) => type);
  return { yaml, types, rows: lines.map((line) => JSON.parse(line) as (string | null)[]) };
}

/** A number as its sign, digits and exponent, so that 1.50 equals 15e-1 and nothing is rounded. */
function exactly(number: string) {
  const [, sign, whole, fraction = '', exponent = '0'] =
    /^(-?)(\d+)(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(number)!;
  const digits = (whole + fraction).replace(/^0+/, '');
  const significant = digits.replace(/0+$/, '');
  const power = Number(exponent) - fraction.length + digits.length - significant.length;
  return significant === '' ? '0' : `${sign}${significant}e${power}`;
}

/** What must stay the same of a value in a column of this type. */
function meaning(text: string | null, type: string) {
  if (text === null || type === 'string') return text;
  if (/^(int|float|decimal)/.test(type)) return exactly(text);
  if (type !== 'datetime') return text;
  const moment = text.length === 10 ? `${text} 00:00:00` : text.replace('T', ' ');
  return moment.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
}

/** A value as a text file has it, and as JSON and a sheet store it if that differs. */
interface Value {
  readonly text: string;
  readonly json?: string;
  readonly cell?: Cell;
}

const asText = (text: string): Value => ({ text });
const asNumber = (text: string): Value => ({ text, json: text });
const digits = (minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength, maxLength });
const instants = fc.date({
  min: new Date('1900-03-01'),
  max: new Date('2100-01-01'),
  noInvalidDate: true,
});
const serialOf = (date: Date) => date.getTime() / 86_400_000 + 25_569;

const KINDS: fc.Arbitrary<Value>[] = [
  fc.integer().map((value) => ({ ...asNumber(String(value)), cell: value })),
  fc.integer().map((cents) => ({ ...asNumber(String(cents / 100)), cell: cents / 100 })),
  fc
    .bigInt(-(10n ** 22n), 10n ** 22n)
    .map((value) => ({ ...asNumber(String(value)), cell: formatted(String(value)) })),
  fc.bigInt(2n ** 53n, 2n ** 63n).map((value) => asNumber(String(value))),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => asNumber(String(value))),
  fc.tuple(fc.nat(), digits(4, 30)).map(([whole, fraction]) => asNumber(`${whole}.${fraction}`)),
  fc
    .nat(99_999)
    .map((code) => ({ text: String(code).padStart(5, '0'), cell: formatted(code, '00000') })),
  fc.boolean().map((value) => ({ ...asNumber(String(value)), cell: value })),
  instants.map((date) => ({
    text: date.toISOString().slice(0, 10),
    cell: formatted(Math.floor(serialOf(date)), 'yyyymmdd'),
  })),
  instants.map((date) => ({
    text: date
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z/, '')
      .replace(' 00:00:00', (time) => (date.getTime() % 1000 ? time : '')),
    cell: formatted(serialOf(date), 22),
  })),
  digits(1, 9).map((fraction) => asText(`2024-03-15T10:25:59.${fraction}`)),
  fc.constantFrom('2024-02-30', '2024-13-01', '2024-03-15 25:00:00', '2024-03-15').map(asText),
  fc
    .constantFrom('1e999', '1e-999', '+49301234', 'NaN', 'null', 'N/A', '$5', '(5)', '5%', '=1+1')
    .map(asText),
  fc
    .string({ unit: fc.constantFrom(...'ab é日😀,;|\t\n"\'<&\\'), maxLength: 8 })
    .map((text) => asText(`x${text}y`)),
];

const HEADINGS = [
  'id',
  'Order No',
  'two\nlines',
  'No.',
  'a.b',
  'size [cm]',
  'Größe',
  '日付',
  '#',
  'null',
  'a: b',
  'x "y"',
  '{{v}}',
  'column_1',
];
const TAGS = ['id', 'OrderNo', 'a.b', 'Größe', 'ship-to', '_x', 'null'];

interface Table {
  readonly headings: string[];
  readonly rows: (Value | null)[][];
}

/** Each column mixes up to two kinds of values. The first has no gaps, so that no row is empty. */
const tables = (headings: string[]): fc.Arbitrary<Table> =>
  fc.shuffledSubarray(headings, { minLength: 3, maxLength: 6 }).chain((chosen) =>
    fc
      .tuple(...chosen.map(() => fc.shuffledSubarray(KINDS, { minLength: 1, maxLength: 2 })))
      .chain((kinds) => {
        const values = kinds.map((each) => fc.oneof(...each));
        const row = fc.tuple(
          ...values.map((value, index) => (index === 0 ? value : fc.option(value))),
        );
        return fc.array(row, { minLength: 1, maxLength: 5 });
      })
      .map((rows) => ({ headings: chosen, rows })),
  );

function delimited({ headings, rows }: Table, delimiter: string) {
  const quoted = (text = '') =>
    /[,;|\t\n"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const lines = [headings, ...rows.map((row) => row.map((value) => value?.text))];
  return lines.map((cells) => `${cells.map(quoted).join(delimiter)}\n`).join('');
}

const objects = ({ headings, rows }: Table) =>
  rows.map((row) => {
    const members = row.map(
      (value, index) =>
        `${JSON.stringify(headings[index])}:${value?.json ?? JSON.stringify(value?.text ?? null)}`,
    );
    return `{${members.join()}}`;
  });

function xml({ headings, rows }: Table) {
  const elements = (row: Table['rows'][number]) =>
    headings.map((tag, index) => `<${tag}>${escapeXml(row[index]?.text ?? '')}</${tag}>`).join('');
  return `<rows>${rows.map((row) => `<row>${elements(row)}</row>`).join('\n')}</rows>`;
}

const WRITERS: Record<string, (table: Table) => string | Buffer> = {
  csv: (table) => delimited(table, ','),
  tsv: (table) => delimited(table, '\t'),
  json: (table) => `[${objects(table).join(',\n')}]`,
  ndjson: (table) =>
    objects(table)
      .map((object) => `{"outer":${object}}`)
      .join('\n'),
  xml,
  xlsx: ({ headings, rows }) =>
    workbook([
      headings,
      ...rows.map((row) => row.map((value) => value?.cell ?? value?.text ?? null)),
    ]),
};

const settings = {
  seed: Number(process.env.PROPERTY_SEED ?? 19),
  numRuns: Number(process.env.PROPERTY_RUNS ?? 6),
  endOnFailure: true,
};

function expectUnchanged(
  { types, rows }: Awaited<ReturnType<typeof drafted>>,
  expected: (string | null)[][],
) {
  const meanings = (table: (string | null)[][]) =>
    table.map((row) => row.map((text, index) => meaning(text, types[index])));
  expect(meanings(rows)).toEqual(meanings(expected));
}

test.each(Object.keys(WRITERS))('a draft changes no value of any %s sample', async (format) => {
  const property = fc.asyncProperty(tables(format === 'xml' ? TAGS : HEADINGS), async (table) => {
    const result = await drafted(`a.${format}`, WRITERS[format](table));
    const expected = table.rows.map((row) => row.map((value) => value?.text ?? null));
    // A string column has a JSON number in the engine's spelling, such as 1e21 for 1e+21.
    for (const [place, row] of table.rows.entries()) {
      for (const [index, value] of row.entries()) {
        if (format.endsWith('json') && /^-?\d+[.e]/.test(value?.json ?? '')) {
          expected[place][index] = exactly(value!.text);
          result.rows[place][index] = exactly(result.rows[place][index]!);
        }
      }
    }
    expectUnchanged(result, expected);
  });
  await fc.assert(property, settings);
});

test.each(['parquet', 'avro'])('a draft changes no value of any %s sample', async (format) => {
  const { write, save, root } = await openLake();
  const nanoseconds = Types.datetime({ unit: format === 'avro' ? 'us' : 'ns', timeZone: null });
  const columns = [
    [Types.int64, fc.bigInt(-(2n ** 63n) + 1n, 2n ** 63n - 1n).map(String)],
    [Types.int32, fc.integer().map(String)],
    [Types.float64, fc.double({ noNaN: true, noDefaultInfinity: true }).map(String)],
    [Types.decimal(30, 10), fc.tuple(fc.nat(), digits(10, 10)).map((parts) => parts.join('.'))],
    [Types.string, fc.oneof(...KINDS).map(({ text }) => text)],
    [Types.boolean, fc.boolean().map(String)],
    [Types.date, instants.map((date) => date.toISOString().slice(0, 10))],
    [
      nanoseconds,
      digits(0, format === 'avro' ? 5 : 8).map((fraction) => `2024-03-15 10:25:59.${fraction}1`),
    ],
  ] as const;
  const schema = columns.map(([type], index) => ({ name: `Column${index}`, type }));
  const samples = fc.array(fc.tuple(...columns.map(([, values]) => values)), {
    minLength: 1,
    maxLength: 4,
  });
  const property = fc.asyncProperty(samples, async (rows) => {
    const table = {
      headings: schema.map(({ name }) => name),
      rows: rows.map((row) => row.map(asText)),
    };
    const path = `${root}/a.${format}`;
    await write(fromFile(save('a.json', WRITERS.json(table))).withSchema(schema), intoFile(path));
    expectUnchanged(await drafted(`a.${format}`, readFileSync(path)), rows);
  });
  await fc.assert(property, { ...settings, numRuns: Math.ceil(settings.numRuns / 2) });
});

test('long JSON ids are drafted as strings, and long fractions as decimals', async () => {
  const { types, rows, yaml } = await drafted(
    'a.ndjson',
    '{"iccid":89014103211118510720,"rate":0.12345678901234567891}\n{"iccid":89014103211118510721,"rate":1}\n',
  );
  expect(types).toEqual(['string', 'decimal(38, 20)']);
  expect(rows.map(([iccid]) => iccid)).toEqual(['89014103211118510720', '89014103211118510721']);
  expect(yaml).toContain(
    '# rate is not float64, which cannot keep "0.12345678901234567891" exactly.',
  );
});

test('a date format with no separators is drafted as a date', async () => {
  const { types } = await drafted('a.xlsx', workbook([['day'], [formatted(45366, 'yyyymmdd')]]));
  expect(types).toEqual(['date']);
});

test('JSON keys that a path cannot spell are quoted, and a key with objects in some rows is left out', async () => {
  const { yaml, rows } = await drafted(
    'a.json',
    '[{"a.b":1,"a":{"b":2},"":3,"m":4},{"a.b":5,"m":{"x":6}}]',
  );
  expect(rows).toEqual([
    ['1', '2', '3'],
    ['5', null, null],
  ]);
  expect(yaml).toContain('# Left out: m,');
});

test('a late row of XML decides a type too', async () => {
  const { types } = await drafted(
    'a.xml',
    `<a>${'<r><n>1</n></r>'.repeat(5000)}<r><n>x</n></r></a>`,
  );
  expect(types).toEqual(['string']);
});

test('a draft says that quoting is off, and which column has amounts', async () => {
  const { yaml } = await drafted('a.tsv', 'item\tprice\n"a\t$1.50\nb"\t(2.00)\n');
  expect(yaml).toContain('quote: ""');
  expect(yaml).toContain('# price has amounts.');
});

test('the options of a draft are those of its contract', async () => {
  const { rows } = await drafted('a.csv', 'Prices,\n$1.50,15%\n(2),5%\n', {
    header: false,
    headerRow: 2,
    currency: true,
    percent: true,
  });
  expect(rows).toEqual([
    ['1.5', '0.15'],
    ['-2.0', '0.05'],
  ]);
});

test('a sample with a value under no heading gets no draft', async () => {
  await expect(drafted('a.csv', 'a,b,\n1,2,\n3,4,lost\n')).rejects.toThrow('a column with no name');
});

test.each([
  ['a.dat', 'a,b\n1,2\n', 'does not say what format it has'],
  ['a.txt', '001ash\n', 'A fixed-width file has nothing to draft its columns from'],
  ['a.csv', '', 'is empty, so its columns are unknown'],
  ['a.json', '[]', 'is empty, so its columns are unknown'],
  ['a.json', '[{"a": 1}, 2]', 'has a row that is not an object'],
  ['a.json', '{"rows": [{"a": 1}]}', 'has only lists at its top'],
  ['a.xml', '<a><r/><r/></a>', 'has no rows <r> with values'],
])('%s with the content %j gets no draft', async (name, content, message) => {
  await expect(drafted(name, content)).rejects.toThrow(message);
});
