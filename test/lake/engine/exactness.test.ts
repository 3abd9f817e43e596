// Cases in which a value could change, or a row go, with no error.
import { col, fromFile, fromRows, fromTable, intoFile, intoTable, sql, Types } from 'tenonjs/etl';
import { byEngine, openLake } from '../lakes.js';

test("a sheet's number cells keep their values beside text with decimal commas", async () => {
  const { write, lines, root } = await openLake();
  const rows = [
    { price: '1,5', weight: 1.234 },
    { price: '2,25', weight: 2.125 },
  ];
  await write(rows, intoFile(`${root}/a.xlsx`));
  for (const options of [{}, { decimal: ',' } as const]) {
    expect(await lines(fromFile(`${root}/a.xlsx`, options))).toEqual(['1.5 1.234', '2.25 2.125']);
  }
});

test('JSON keys that differ only in case are refused, and a key that ends in a number is not', async () => {
  const { save, lines } = await openLake();
  await expect(lines(fromFile(save('a.jsonl', '{"Name":"a"}\n{"name":"b"}')))).rejects.toThrow(
    'the keys "Name" and "name"',
  );
  expect(await lines(fromFile(save('b.json', '[{"name":"a","name_1":"b"}]')))).toEqual(['a b']);
});

test('a file with no values in a column does not make it text in the others', async () => {
  const { save, lines, root } = await openLake();
  ['id,n\n1,5\n2,10', 'id,n\n3,', 'id,n'].forEach((text, index) => save(`${index}.csv`, text));
  expect(await lines(sql`SELECT max(n) AS n FROM ${fromFile(`${root}/*.csv`)}`)).toEqual(['10']);
});

test('a header may have years under a title, and is not given up for wider rows', async () => {
  const { save, read } = await openLake();
  expect(await read(fromFile(save('a.csv', 'Sales\n\nname,2024\nann,1\nann,1')))).toMatchObject([
    { name: 'ann', 2024: 1 },
    {},
  ]);
  await expect(read(fromFile(save('b.csv', 'name,city\na,Rome,x\nb,Oslo,y')))).rejects.toThrow(
    byEngine('Expected Number of Columns: 2', 'cannot be read at this row: a,Rome,x'),
  );
});

test('a code that no number holds exactly stays text, or fails if it comes after the sample', async () => {
  const { save, lines } = await openLake();
  for (const value of ['00123', '+4917', '-007', '12345678901234567.89']) {
    const path = save('a.csv', `n,x\n1.5,a\n${value},a`);
    expect(await lines(fromFile(path))).toContain(`${value} a`);
    await expect(lines(fromFile(path, { inferRows: 1 }))).rejects.toThrow('inferRows: null');
  }
});

test('in an integer column 1.250 shows a thousands sign, and 1.000 alone is ambiguous', async () => {
  const { save, lines } = await openLake();
  const whole = (text: string) =>
    lines(fromFile(save('a.csv', text)).withSchema([{ name: 'n', type: Types.int64 }]));
  expect(await whole('n;x\n1.000;a\n1.250;a')).toEqual(['1000 a', '1250 a']);
  await expect(whole('n;x\n1.000;a')).rejects.toThrow('a decimal sign or a thousands sign');
});

test('an instant is not cut to its day, nor a JSON array taken for a struct', async () => {
  const { write, save, read } = await openLake();
  const target = intoTable('t')
    .withSchema([{ name: 'at', type: Types.date }])
    .append();
  await write([{ at: new Date('2026-01-01T00:00Z') }], target);
  await expect(write([{ at: new Date('2026-01-01T18:00Z') }], target)).rejects.toThrow(
    'not a valid date',
  );
  const shape = Types.struct([{ name: 'a', type: Types.int64 }]);
  await expect(
    read(fromFile(save('a.csv', 'id,v\n1,"[1,2]"')).parseJson('v', shape)),
  ).rejects.toThrow('"[1,2]" in the column "v"');
});

test('withColumns keeps the order of columns whose names are numbers', async () => {
  const { lake } = await openLake();
  const frame = sql`SELECT 1 AS name, 2 AS ${col('2025')}, 3 AS ${col('2024')}`.withColumns({
    k: 1,
    2024: 4,
  });
  expect((await lake.columns(frame)).map(({ name }) => name).join()).toBe('name,2025,2024,k');
});

test('a write with an id is not made again, even if it changed nothing the first time', async () => {
  const { lake, write, lines } = await openLake();
  const clear = () =>
    lake.write(fromRows([{ d: 2 }]).limit(0), intoTable('t').replaceWhere(col('d').eq(2)), {
      id: 'x',
    });
  await write([{ d: 1 }], intoTable('t').append());
  await clear();
  await write([{ d: 2 }], intoTable('t').append());
  await clear();
  expect(await lines('t')).toEqual(['1', '2']);
});

test('files are chosen rightly by a long list of dates, and by long text', async () => {
  const { write, lines } = await openLake();
  const long = 'z'.repeat(64);
  await write([{ day: '2026-02-01', note: `${long}é` }], intoTable('t').append());
  const days = Array.from({ length: 60 }, (_, day) =>
    new Date(Date.UTC(2026, 0, day)).toISOString().slice(0, 10),
  );
  for (const condition of [col('day').in(days), col('note').gt(`${long}z`)]) {
    expect(await lines(fromTable('t').where(condition))).toHaveLength(1);
  }
});

test('a reserved name, and a partition value too long for a folder, are refused', async () => {
  const { write } = await openLake();
  const target = intoTable('t').append();
  await expect(write([{ id: 1, _tenon_row: 2 }], target)).rejects.toThrow('are reserved');
  await expect(
    write([{ id: 1, city: '東京都'.repeat(11) }], target.partitionBy('city')),
  ).rejects.toThrow('too long to partition by');
});
