import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import avro from 'avsc';
import { fromFile, fromRows, intoFile, sql } from 'tenonjs/etl';
import { openLake } from '../lakes.js';

/** Writes a file with the Avro library's own encoder. */
function avroFile(schema: any, records: readonly unknown[]) {
  const encoder = new avro.streams.BlockEncoder(schema);
  for (const record of records) encoder.write(record);
  return buffer(encoder.end());
}

test.each(['deflate', 'none'] as const)(
  'every type is read back as it was written, with the compression %s',
  async (compression) => {
    const { root, write, lake } = await openLake();
    const file = join(root, 'a.avro');
    const frame = sql`SELECT true AS ok, 7 AS small, 9007199254740993 AS big, CAST(1.5 AS DOUBLE) AS ratio,
    -0.05 AS total, DATE '1969-12-31' AS day, TIME '09:30:00.25' AS clock,
    TIMESTAMPTZ '2026-03-01 10:00:00Z' AS instant, TIMESTAMP '2026-03-01 10:00:00' AS wall,
    from_hex('00ff') AS bytes, [{'key': from_hex('5c78')}] AS nested_bytes,
    [1, NULL] AS items, MAP {'a': 1} AS counts,
    {'city': 'Oslo', 'zip': CAST(NULL AS VARCHAR)} AS address`;
    await write(frame, intoFile(file, { compression }));
    expect(await lake.columns(fromFile(file))).toEqual(await lake.columns(frame));
    expect(await lake.rows(fromFile(file))).toEqual(await lake.rows(frame));
  },
);

test('a union of several types and a recursive record are read as text', async () => {
  const { save, lake } = await openLake();
  const schema = {
    type: 'record',
    name: 'Item',
    fields: [
      { name: 'code', type: ['int', 'string'] },
      { name: 'parent', type: ['null', 'Item'] },
    ],
  };
  const content = await avroFile(schema, [
    { code: 1, parent: null },
    { code: 'b', parent: { code: 1, parent: null } },
  ]);
  expect(await lake.rows(fromFile(save('a.avro', content)))).toEqual([
    { code: '1', parent: null },
    { code: 'b', parent: '{"code":1,"parent":null}' },
  ]);
});

test('a file of values that are not records is refused', async () => {
  const { save, lake } = await openLake();
  const file = save('a.avro', await avroFile({ type: 'array', items: 'int' }, [[1]]));
  await expect(lake.rows(fromFile(file))).rejects.toThrow('holds values that are not records');
});

test('a file that is cut short is refused', async () => {
  const { root, save, write, lake } = await openLake();
  await write([{ id: 1 }], intoFile(join(root, 'a.avro')));
  const file = save('b.avro', readFileSync(join(root, 'a.avro')).subarray(0, -1));
  await expect(lake.rows(fromFile(file))).rejects.toThrow('it is cut short or damaged');
});

test('a column name that Avro does not allow is refused', async () => {
  const { root, write } = await openLake();
  await expect(
    write(fromRows([{ 'order id': 1 }]), intoFile(join(root, 'a.avro'))),
  ).rejects.toThrow('Avro cannot have a field named "order id"');
});
