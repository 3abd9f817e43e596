import { intoTable } from 'tenonjs/etl';
import { CHECKED_ROW, SPARK_CONDITIONS } from './delta-expressions.js';
import { foreign } from './delta-tables.js';

const t = intoTable('t');

/** Resolves to the error of an append under each constraint, or to undefined if the row was written. */
async function withConstraints() {
  const { alter, write } = await foreign(CHECKED_ROW);
  return (condition: string) => {
    alter({ 'delta.constraints.rule': condition });
    return write(CHECKED_ROW, t.append()).then(
      () => undefined,
      (error) => error,
    );
  };
}

test('a CHECK constraint means what it does in Spark and in deltalake', async () => {
  const errorUnder = await withConstraints();
  const conditions: [string, boolean][] = [
    ...SPARK_CONDITIONS,
    ['"the total" > \'1.50\'::decimal(12, 2)', true],
    ["day > '2026-03-01'::date", false],
    ["get_field(place, 'x') IS NOT NULL AND arrow_cast(id, 'Float64') < 100000", true],
    [
      `seen > arrow_cast('2026-03-01T09:00:00.000000', 'Timestamp(Microsecond, Some("UTC"))')`,
      true,
    ],
    [String.raw`name ~ '_\d$'`, true],
    ['id / 0 > 0', false],
  ];
  const outcomes = [];
  for (const [condition] of conditions) {
    const error = await errorUnder(condition);
    const isViolation = error?.message.includes('violates the CHECK constraint "rule"');
    outcomes.push([condition, error ? !isViolation && error.message : true]);
  }
  expect(outcomes).toEqual(conditions);
});

test.each([
  ["(SELECT count(*) FROM read_text('/etc/hostname')) > 0", 'cannot evaluate'],
  ["getenv('HOME') IS NOT NULL", 'It calls getenv()'],
  ['true; DROP TABLE t', 'It cannot be read from: ; DROP'],
  ['gone > 0', 'It reads "gone"'],
  ["CAST(seen AS STRING) LIKE '%0'", 'It casts a value to text'],
  [`${'('.repeat(60)}true${')'.repeat(60)}`, 'more than 50 levels'],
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
  ])
    await expect(write(rows, target)).rejects.toThrow('"positive" (n > 0): {"n":-1}');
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
