// What `withSchema` does to a table's typed values.
import { col, fromTable, intoTable, sql, Types, type ColumnType, type Frame } from 'tenonjs/etl';
import { openLake } from '../lakes.js';

/** Stores one value as `v`, and returns a source that reads it as another type. */
async function storedAs(value: Frame, type: ColumnType) {
  const { lake, write } = await openLake({ etl: { engine: 'duckdb' } });
  await write(sql`SELECT ${value} AS v`, intoTable('t').append());
  return { lake, source: fromTable('t').withSchema([{ name: 'v', type }]) };
}

test.each<[string, Frame, ColumnType, unknown]>([
  [
    'a float loses its binary noise as a decimal',
    sql`0.1::DOUBLE + 0.2::DOUBLE`,
    Types.decimal(9, 2),
    '0.30',
  ],
  ['a decimal drops trailing zeros', sql`1.500`, Types.decimal(9, 1), '1.5'],
  [
    'a date is its midnight in the zone of the type',
    sql`DATE '2026-07-01'`,
    Types.datetime({ timeZone: 'Europe/Berlin' }),
    new Date('2026-06-30T22:00:00Z'),
  ],
  ['a number matches an enum as text', sql`2`, Types.enum(['1', '2']), '2'],
  ['a list becomes JSON text', sql`[1, 2]`, Types.string, '[1,2]'],
  ['JSON text becomes a list', sql`'[1,2]'`, Types.list(Types.int32), [1, 2]],
])('%s', async (_, value, type, expected) => {
  const { lake, source } = await storedAs(value, type);
  expect(await lake.rows(source)).toEqual([{ v: expected }]);
});

test.each<[string, Frame, ColumnType]>([
  ['"1.5" in the column "v", which is not a valid int64', sql`1.5::DOUBLE`, Types.int64],
  ['"1.25" in the column "v", which is not a valid decimal(9, 1)', sql`1.25`, Types.decimal(9, 1)],
  ['list(int32) in the column "v", where int64 is needed', sql`[1]`, Types.int64],
])('a value that would change fails with: %s', async (message, value, type) => {
  const { lake, source } = await storedAs(value, type);
  await expect(lake.rows(source)).rejects.toThrow(message);
});

test('a condition on a converted column compares the converted values', async () => {
  const { lake, source } = await storedAs(sql`'010'`, Types.int64);
  expect(await lake.rows(source.where(col('v').gt(9)))).toEqual([{ v: 10 }]);
});
