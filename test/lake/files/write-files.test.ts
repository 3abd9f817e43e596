import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import avro from 'avsc';
import { col, fromFile, fromRows, intoFile, sql, Types } from 'tenonjs/etl';
import { byEngine, openLake } from '../lakes.js';

const SCHEMA = [
  { name: 'id', type: Types.int64 },
  { name: 'total', type: Types.decimal(20, 2) },
  { name: 'day', type: Types.date },
  { name: 'seen', type: Types.datetime() },
  { name: 'ok', type: Types.boolean },
  { name: 'text', type: Types.string },
  { name: 'tags', type: Types.list(Types.string) },
];
const ROWS = [
  {
    id: '9007199254740993',
    total: '123456789012345678.91',
    day: '2026-03-01',
    seen: new Date('2026-03-08T10:30:00Z'),
    ok: true,
    text: '007 "é"\nx',
    tags: ['a'],
  },
  { id: 2, total: '-0.10', day: null, seen: null, ok: null, text: null, tags: null },
];

test.each(['a.csv', 'a.tsv', 'a.csv.gz', 'a.json', 'a.jsonl', 'a.xlsx', 'a.parquet'])(
  '%s is read back as it was written',
  async (name) => {
    const { root, write, lake } = await openLake();
    const file = join(root, 'out', name);
    expect(await write(fromRows(ROWS, SCHEMA), intoFile(file))).toMatchObject({
      location: file,
      rows: 2,
      files: 1,
      bytes: readFileSync(file).length,
    });
    expect(await lake.rows(fromFile(file).withSchema(SCHEMA))).toEqual(ROWS);
  },
);

test('no cell or heading of a CSV file becomes a formula, and its options hold', async () => {
  const { root, write } = await openLake();
  const file = join(root, 'a.csv');
  const frame = sql`SELECT a AS ${col('+text')}, -1.5 AS n, DATE '2026-03-01' AS day FROM (VALUES ('=1+1'), (' @x'), ('-5'), ('-a'), (NULL)) t(a)`;
  await write(
    frame,
    intoFile(file, {
      delimiter: ';',
      decimal: ',',
      nullValue: 'N/A',
      dateFormat: '%d.%m.%Y',
      bom: true,
    }),
  );
  expect(readFileSync(file, 'utf8')).toBe(
    [
      "\ufeff'+text;n;day",
      ...["'=1+1", "' @x", '-5', "'-a", 'N/A'].map((text) => `${text};-1,5;01.03.2026`),
      '',
    ].join('\n'),
  );
  await write(frame.limit(1), intoFile(`${file}.gz`, { escapeFormulas: false, header: false }));
  expect(gunzipSync(readFileSync(`${file}.gz`)).toString()).toBe('=1+1,-1.5,2026-03-01\n');
});

test('a 64-bit integer in Avro is exact', async () => {
  const { root, write } = await openLake();
  const file = join(root, 'a.avro');
  await write(fromRows(ROWS, SCHEMA), intoFile(file));
  const long = avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer: () => Buffer.alloc(8),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint',
    compare: () => 0,
  });
  const parseHook = (schema: any) =>
    avro.Type.forSchema(schema, {
      typeHook: (type: any) => (type === 'long' ? long : undefined),
    });
  const records = await avro.createFileDecoder(file, { parseHook }).toArray();
  expect(records.map(({ id, text }: any) => [id, text])).toEqual([
    [9007199254740993n, ROWS[0].text],
    [2n, null],
  ]);
});

test('a write that fails leaves the old file, and nothing beside it', async () => {
  const { root, write, save } = await openLake();
  const file = save('out/a.csv', 'old');
  await expect(
    write(
      sql`SELECT CASE WHEN i < 500000 THEN i ELSE ${byEngine(sql`error('late')`, sql`raise_error('late')`)} END AS i FROM range(600000) t(i)`,
      intoFile(file),
    ),
  ).rejects.toThrow('late');
  expect(readFileSync(file, 'utf8')).toBe('old');
  expect(readdirSync(join(root, 'out'))).toEqual(['a.csv']);
});

test('appends are files of their own, in folders for the time in UTC, and one with an id is made once', async () => {
  const { root, lake, lines } = await openLake();
  const target = intoFile(join(root, 'out/a.jsonl'), { mode: 'append', dateFolders: 'hour' });
  const folder = () => new Date().toISOString().slice(0, 13).replace(/\D/g, '/');
  const before = folder();
  const { location } = await lake.write(fromRows([{ n: 1 }]), target);
  expect(location).toMatch(new RegExp(`/out/(${before}|${folder()})/a-\\w{16}\\.jsonl$`));
  for (const id of ['x', 'x']) await lake.write(fromRows([{ n: 2 }]), target, { id });
  expect(await lines(fromFile(join(root, 'out/**/*.jsonl')))).toEqual(['1', '2']);
});
