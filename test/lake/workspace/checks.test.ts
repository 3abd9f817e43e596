// A source or a target that no boot has seen is checked when it is used.
import {
  col,
  fromFile,
  fromTable,
  fromTemp,
  intoFile,
  intoHistory,
  intoTable,
  intoTemp,
  param,
  Types,
  type Source,
  type Target,
} from 'tenonjs/etl';
import { openLake } from '../lakes.js';

/** Passes a value that the types forbid, as a JavaScript caller can. */
const untyped = (value: unknown): any => value;

const ID = { name: 'id', type: Types.int64 };

test.each<[string, Source]>([
  ['has text for a condition', fromTable('t').where('id > 1')],
  ['reads no columns', fromTable('t').columns()],
  ['has both "version" and "at"', fromTable('t', { version: 1, at: new Date(0) })],
  ['has a value for "at" that cannot be used', fromTable('t', { at: new Date(NaN) })],
  ['is not the name of a table', fromTable('raw..orders')],
  ['neither a @Model class nor a list of columns', fromTable('t').withSchema(untyped(undefined))],
  ['has the column "ID" twice', fromTable('t').withSchema([ID, { ...ID, name: 'ID' }])],
  ['whose format is not one that can be read', fromFile('a.pdf')],
  ['"delimiter", which means nothing for json', fromFile('a.json', { delimiter: ';' })],
  ['has a value for "encoding" that cannot be used', fromFile('a.csv', { encoding: 'utf-9' })],
  ['has a value for "inferRows" that cannot be used', fromFile('a.csv', { inferRows: 0 })],
  ['has {day.week} in its path', fromFile('{day.week}.csv')],
  ['There is no parameter "day"', fromFile('{day}.csv')],
  ['There is no file with the alias "orders"', fromFile({ alias: 'orders' })],
  ['is read outside a run', fromTemp('rows')],
])('reading a source fails with: %s', async (message, source) => {
  const { lake } = await openLake();
  await expect(lake.rows(source)).rejects.toThrow(message);
});

test.each<[string, Target]>([
  ['is not a target', untyped('t')],
  ['does not say how to write t', intoTable('t')],
  ['has text for a condition', intoTable('t').replaceWhere('id > 1')],
  ['names no column for replacePartitions.', intoTable('t').replacePartitions([])],
  ['names no column for replacePartition.', intoTable('t').replacePartition({})],
  ['cannot hold an object', intoTable('t').replacePartition({ id: untyped({}) })],
  ['overwrites the schema with append', intoTable('t').append({ schema: 'overwrite' })],
  ['has no "keys"', intoTable('t').upsert({ keys: [] })],
  [
    'has both "include" and "exclude"',
    intoTable('t').upsert({ keys: ['id'], include: ['a'], exclude: ['b'] }),
  ],
  ['the strategy "merge", which is not registered', intoTable('t').using('merge')],
  [
    'has "id" in both "keys" and "track"',
    intoHistory('t', { keys: ['id'], track: ['ID'], effectiveDate: 'day' }),
  ],
  [
    'has no "effectiveDate" that it can use',
    intoHistory('t', { keys: ['id'], mode: 'log', effectiveDate: param('day') }),
  ],
  ['has a star or no format that can be written', intoFile('*.csv')],
  ['writes a.orc, which has', intoFile('a.orc')],
  ['"sheet", which means nothing for csv', intoFile('a.csv', { sheet: 'Orders' })],
  ['compresses csv with snappy', intoFile('a.csv', { compression: 'snappy' })],
  ['has both "bom" and a compression', intoFile('a.csv.gz', { bom: true })],
  ['names an intermediate "../rows"', intoTemp('../rows')],
  ['An intermediate belongs in a pipeline', intoTemp('rows')],
])('writing a target fails with: %s', async (message, target) => {
  const { write } = await openLake();
  await expect(write([{ id: 1 }], target)).rejects.toThrow(message);
});

test('a table cannot be given two write modes', () => {
  expect(() => intoTable('t').append().replaceWhere(col('id').eq(1))).toThrow(
    't is given both append and replaceWhere',
  );
});

test.each([
  ['Types.decimal needs up to 38 digits', () => Types.decimal(39, 0)],
  ['Types.datetime needs a time zone', () => Types.datetime({ timeZone: 'Europe/Atlantis' })],
  ['Types.enum needs different values', () => Types.enum(['a', 'a'])],
  ['Types.array needs a width', () => Types.array(Types.int32, 0)],
  ['Types.struct needs a field', () => Types.struct([])],
])('%s', (message, createType) => {
  expect(createType).toThrow(message);
});
