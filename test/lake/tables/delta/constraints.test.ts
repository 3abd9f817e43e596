import { rmSync } from 'node:fs';
import { intoTable, sql } from 'tenonjs/etl';
import { CHECKED_ROW, SPARK_CONDITIONS } from './expressions.js';
import { foreign } from './delta-tables.js';

const t = intoTable('t');

const SPARK = 'Apache-Spark/4.1.1 Delta-Lake/4.1.0';
const DELTALAKE = 'delta-rs:py-1.7.0';

/** Resolves to the error of an append under each constraint, or to undefined if the row was written. */
async function withConstraints(engineInfo = SPARK) {
  const { alter, write } = await foreign(CHECKED_ROW);
  return (condition: string) => {
    alter({ 'delta.constraints.rule': condition }, undefined, { commitInfo: { engineInfo } });
    return write(CHECKED_ROW, t.append()).then(
      () => undefined,
      (error) => error,
    );
  };
}

const DELTALAKE_CONDITIONS: [string, boolean][] = [
  ['"the total" > \'1.50\'::decimal(12, 2)', true],
  ["day > '2026-03-01'::date", false],
  ["get_field(place, 'x') IS NOT NULL AND arrow_cast(id, 'Float64') < 100000", true],
  [`seen > arrow_cast('2026-03-01T09:00:00.000000', 'Timestamp(Microsecond, Some("UTC"))')`, true],
  [String.raw`name ~ '_\d$'`, true],
  [String.raw`length('C:\temp') = 7`, true],
  ['id / 2 = 3 AND -id / 2 = -3', true],
  ['id / 0 > 0', false],
  ['id * 0.1 = 0.7', false],
  ['concat(name, note) = name', true],
];

test.each([
  [SPARK, SPARK_CONDITIONS],
  [DELTALAKE, DELTALAKE_CONDITIONS],
])('a CHECK constraint that %s has stated means what it does there', async (engine, conditions) => {
  const errorUnder = await withConstraints(engine);
  const outcomes = [];
  for (const [condition] of conditions) {
    const error = await errorUnder(condition);
    const isViolation = error?.message.includes('violates the CHECK constraint "rule"');
    outcomes.push([condition, error ? !isViolation && error.message : true]);
  }
  expect(outcomes).toEqual(conditions);
});

test('a constraint keeps the dialect of its author, and is not guessed at once the author is forgotten', async () => {
  const { alter, write, logFile } = await foreign();
  const properties = {
    'delta.constraints.even': 'id / 2 * 2 = id',
    'delta.checkpointInterval': '3',
  };
  alter(properties, undefined, { commitInfo: { engineInfo: DELTALAKE } });
  alter({ ...properties, comment: 'Ids' }, undefined, { commitInfo: { engineInfo: SPARK } });
  await expect(write([{ id: 3 }], t.append())).rejects.toThrow('violates');
  await write([{ id: 4 }], t.append());
  for (const version of [0, 1, 2]) rmSync(logFile('t', version));
  await expect(write([{ id: 4 }], t.append())).rejects.toThrow(
    'no longer says which of them wrote it',
  );
});

test('text with a fraction is not rounded to an integer', async () => {
  const error = await (await withConstraints())("CAST('0.6' AS INT) > 0");
  expect(error.message).toContain('text that is not an integer');
});

test.each([
  ["(SELECT count(*) FROM read_text('/etc/hostname')) > 0", 'cannot evaluate'],
  ["getenv('HOME') IS NOT NULL", 'It calls getenv()'],
  ['true; DROP TABLE t', 'It cannot be read from: ; DROP'],
  ['gone > 0', 'It reads "gone"'],
  ["CAST(seen AS STRING) LIKE '%0'", 'It casts a value to text'],
  [`${'('.repeat(60)}true${')'.repeat(60)}`, 'more than 50 levels'],
  ["name RLIKE 'a(?!b)'", 'lookaround'],
  ['CAST(seen AS INT) > 0', 'It casts a datetime'],
  ['tags > id', 'cannot check'],
])('the constraint %s is not run, and stops the write by its name', async (condition, reason) => {
  const { code, message } = await (await withConstraints())(condition);
  expect(code).toBe('TENON_INVALID_TABLE');
  expect(message).toContain('the CHECK constraint "rule"');
  expect(message).toContain(reason);
});

test('every write mode is checked, and one that fails leaves no file', async () => {
  const { alter, write, lines, dataFiles, lake } = await foreign([{ id: 1, n: 1 }]);
  alter({ 'delta.constraints.positive': 'n > 0' });
  const keys = ['id'];
  const rows = [
    { id: 2, n: 2 },
    { id: 1, n: -1 },
  ];
  for (const target of [
    t.append(),
    t.replace(),
    t.replace({ schema: 'overwrite' }),
    t.upsert({ keys }),
    t.mergeOverwrite({ keys }),
    t.replacePartitions('id'),
  ]) {
    await expect(write(rows, target)).rejects.toThrow('"positive" (n > 0): {"n":-1}');
  }
  await expect(write([{ id: 3 }], t.append({ schema: 'evolve' }))).rejects.toThrow('{"n":null}');
  await expect(write([{ id: 3 }], t.replace({ schema: 'overwrite' }))).rejects.toThrow(
    'It reads "n"',
  );
  expect(dataFiles('t')).toHaveLength(1);
  // The update keeps the old value of the column that it lacks, and that value is what is checked.
  await write([{ id: 1 }], t.upsert({ keys, schema: 'evolve' }));
  await lake.compact('t');
  expect(await lines('t')).toEqual(['1 1']);
});

test('an invariant and the length of a varchar are enforced', async () => {
  const { alter, write, lines } = await foreign([{ place: { x: 1 }, code: 'ab' }]);
  alter({}, ([place, code]) => {
    place.type.fields[0].metadata['delta.invariants'] =
      '{"expression":{"expression":"place.x < 3"}}';
    code.metadata.__CHAR_VARCHAR_TYPE_STRING = 'varchar(2)';
  });
  await expect(write([{ place: { x: 3 }, code: 'ab' }], t.append())).rejects.toThrow(
    'the invariant of "place.x"',
  );
  await expect(write([{ place: { x: 2 }, code: 'abc' }], t.append())).rejects.toThrow(
    'the type varchar(2) of "code"',
  );
  await write([{ place: { x: 2 }, code: 'é名' }], t.append());
  expect(await lines('t')).toHaveLength(2);
});

test('a generated column is computed or checked, and a default fills in a column that the rows lack', async () => {
  const { alter, write, lines } = await foreign([{ id: 1, n: 1, twice: 2, plan: 'pro' }]);
  alter({}, ([, , twice, plan]) => {
    twice.metadata['delta.generationExpression'] = 'n * 2';
    plan.metadata.CURRENT_DEFAULT = "'basic'";
  });
  await write(
    [
      { id: 1, n: 5 },
      { id: 2, n: 6 },
    ],
    t.upsert({ keys: ['id'] }),
  );
  expect(await lines('t')).toEqual(['1 5 10 pro', '2 6 12 basic']);
  await expect(write([{ id: 3, n: 1, twice: 3 }], t.append())).rejects.toThrow(
    'the generated column "twice" (n * 2)',
  );
});

test('a generated column follows the values that an update keeps', async () => {
  const { alter, write, lines } = await foreign([{ id: 1, a: 1, b: 10, sum: 11 }]);
  alter({}, (fields) => (fields[3].metadata['delta.generationExpression'] = 'a + b'));
  await write([{ id: 1, a: 2 }], t.upsert({ keys: ['id'], schema: 'evolve' }));
  expect(await lines('t')).toEqual(['1 2 10 12']);
  await write([{ id: 1, a: 3, b: 0 }], t.upsert({ keys: ['id'], exclude: ['b'] }));
  expect(await lines('t')).toEqual(['1 3 10 13']);
});

test('a quotient of decimals, which engines round differently, is not stored', async () => {
  const { alter, write } = await foreign(sql`SELECT 10.00 AS total, 3.33 AS third`);
  alter({}, (fields) => (fields[1].metadata['delta.generationExpression'] = 'total / 3'));
  await expect(write(sql`SELECT 10.00 AS total`, t.append())).rejects.toThrow(
    'It divides decimals',
  );
});
