import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { col, fromFile, fromTable, intoFile, intoHistory, intoTable, sql } from 'tenonjs/etl';
import { openLake } from '../lake/lakes.js';
import { describeWithFiles, outside } from './outside.js';
import { peer } from './peer.js';
import { asJson, byId, everyMode, rowsOf, SCHEMA } from './tables.js';

describeWithFiles('delta')("other projects' Delta tables", () => {
  test.each([
    ['simple_table', 'list(id ORDER BY id)', '3 5,7,9'],
    ['delta-0.8.0-partitioned', 'count(DISTINCT (year, month, day))', '7 6'],
    ['simple_table_with_checkpoint', 'true', '11 true'],
    ['table-with-dv-small', 'list(value ORDER BY value)', '8 1,2,3,4,5,6,7,8'],
    [
      'table_with_column_mapping',
      `min("Super Name") FILTER ("Company Very Short" = 'BME')`,
      '5 Timothy Lamb',
    ],
  ])('%s has its rows, and is compacted with them', async (name, detail, expected) => {
    const { lines, root, lake } = await openLake();
    cpSync(outside('delta', name), join(root, 't'), { recursive: true });
    execFileSync('chmod', ['-R', 'u+w', root]);
    const summary = sql(
      Object.assign([], { raw: [`SELECT count(*), ${detail} FROM `, ''] }),
      fromTable('t'),
    );
    expect(await lines(summary)).toEqual([expected]);
    await lake.compact('t');
    await lake.vacuum('t', { retention: 0, force: true });
    expect(await lines(summary)).toEqual([expected]);
    expect(peer('read', [join(root, 't')])[0].length).toEqual(parseInt(expected));
  });
});

test('deltalake reads the result of every write mode, a checkpoint and a compaction', async () => {
  const { write, lake, root } = await openLake();
  const expected = [];
  for (const [frame, target] of everyMode()) {
    expected.push(byId(asJson(await write(frame, target).then(() => lake.rows(fromTable('t'))))));
  }
  expect(peer('versions', join(root, 't')).map(byId)).toEqual(expected);

  expect((await lake.compact('t')).filesRemoved).toBeGreaterThan(1);
  await lake.vacuum('t', { retention: 0, force: true });
  execFileSync('sh', ['-c', 'rm 0000000000000000000?.json'], { cwd: join(root, 't/_delta_log') });
  await write(
    rowsOf('1', 1, 2),
    intoTable('by_time').append().partitionBy('seen', 'clock', 'total'),
  );
  for (const total of ['1', '2']) {
    await write(
      rowsOf(total, 1).withColumns({ on: `2026-0${total}-01` }),
      intoHistory('h', { keys: ['id'], effectiveDate: 'on' }),
    );
  }
  await write([{ id: 1, other: 'x' }], intoTable('o').append());
  await write(rowsOf('1', 1), intoTable('o').replace({ schema: 'overwrite' }));
  const tables = ['t', 'by_time', 'h', 'o'];
  const ours = await Promise.all(tables.map((table) => lake.rows(fromTable(table))));
  expect(
    peer(
      'read',
      tables.map((table) => join(root, table)),
    ).map(byId),
  ).toEqual(asJson(ours).map(byId));
  // These go by our statistics.
  const filters = [
    'id = 23',
    "total >= 9 AND seen <= '1970-01-01T00:00:11.011Z'",
    "clock > '1970-01-01T00:00:00.016'",
  ];
  expect(peer('ids', join(root, 't'), filters)).toEqual([[23], [11], [17, 23]]);
});

test("deltalake's PyArrow reader skips no file that has a row it looks for", async () => {
  const { write, root } = await openLake();
  for (const ratio of [1.5, NaN]) {
    await write(
      sql`SELECT *, 0.1::FLOAT AS small, ${String(ratio)}::DOUBLE AS ratio FROM (VALUES (true, 'a', 2.5::DOUBLE), (false, repeat('z', 65), NULL)) t(paid, note, other)`.withColumns(
        { ratio: sql`coalesce(other, ratio)` },
      ),
      intoTable('t').append(),
    );
  }
  const filters = [
    ['paid', '=', true],
    ['paid', '=', false],
    ['note', '=', 'z'.repeat(65)],
    ['small', '>', 0.1],
    ['ratio', '=', 2.5],
  ];
  expect(peer('arrow_counts', join(root, 't'), filters)).toEqual([2, 2, 2, 4, 2]);
});

test("we read deltalake's commits to our table, and write after them", async () => {
  const { write, lake, root } = await openLake();
  await write(
    rowsOf('1', 1, 2, 3, 4, 5),
    intoTable('t').withSchema(SCHEMA).append().partitionBy('shop'),
  );
  peer('change', join(root, 't'));
  await write(rowsOf('9', 2, 200), intoTable('t').upsert({ keys: ['id'], schema: 'evolve' }));
  const versions = peer('versions', join(root, 't'));
  expect(versions.length).toBeGreaterThan(6);
  for (const [version, rows] of versions.entries()) {
    expect(byId(asJson(await lake.rows(fromTable('t', { version }))))).toEqual(byId(rows));
  }
  expect(await lake.rows(fromTable('t').where(col('id').gt(150)).columns('id'))).toEqual([
    { id: 200 },
  ]);
});

test('other libraries read our Avro and XLSX, where nothing is a formula, and we read their workbook', async () => {
  const { write, lake, root } = await openLake();
  const frame = rowsOf('-1.25', 1).withColumns({ big: 9007199254740993n, text: '=1+1' });
  for (const name of ['a.avro', 'a.xlsx']) await write(frame, intoFile(join(root, name)));
  expect(peer('avro', join(root, 'a.avro'))).toEqual(asJson(await lake.rows(frame)));
  expect(peer('cell_types', join(root, 'a.xlsx'))).toEqual([
    'n',
    's',
    'd',
    'n',
    'd',
    'd',
    's',
    's',
    's',
  ]);
  peer('workbook', join(root, 'b.xlsx'));
  expect(await lake.rows(fromFile(join(root, 'b.xlsx')))).toEqual([
    {
      zip: '01234',
      total: 0.3,
      day: '2026-03-04',
      seen: new Date('2026-03-04T09:30:00Z'),
      ok: true,
      hours: '50:00:00',
    },
  ]);
});
