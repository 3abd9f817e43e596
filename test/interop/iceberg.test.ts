import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { col, fromTable, intoHistory, intoTable } from 'tenonjs/etl';
import { columns, inbox } from '../ingest/contracts.js';
import { openLake } from '../lake/lakes.js';
import { describeWithFiles, outside } from './outside.js';
import { peer } from './peer.js';
import { asJson, byId, everyMode, rowsOf, SCHEMA } from './tables.js';

const iceberg = () => openLake({ etl: { format: 'iceberg' } });

describeWithFiles('iceberg')("other projects' Iceberg tables, which have been moved", () => {
  test.each([
    ['spark-bunnies', 1, 21],
    ['spark-bunnies', 3, 20],
    ['spark-bunnies', 5, 20],
    ['java-bunnies', 2, 21],
    ['java-bunnies', 4, 15],
    ['java-bunnies', 5, 15],
  ])('%s at version %d has %d rows', async (name, version, count) => {
    const { read } = await iceberg();
    const rows = await read(fromTable(outside('iceberg', name), { version }));
    expect(rows).toHaveLength(count);
    expect(await read(outside('iceberg', name, `metadata/v${version}.metadata.json`))).toEqual(
      rows,
    );
  });

  test.each(['spark-bunnies', 'java-bunnies'])(
    '%s keeps its rows through an append, a compaction and a vacuum',
    async (name) => {
      const { read, root, lake, write } = await iceberg();
      cpSync(outside('iceberg', name), join(root, 't'), { recursive: true });
      execFileSync('chmod', ['-R', 'u+w', root]);
      const rows = await read('t');
      await write(fromTable('t'), intoTable('t').append());
      await lake.maintain('t', { retention: 0, force: true });
      expect(await read('t')).toEqual(rows.flatMap((row) => [row, row]));
      expect(
        readdirSync(join(root, 't/data')).filter((file) => file.endsWith('.parquet')),
      ).toHaveLength(1);
    },
  );
});

test('pyiceberg reads the result of every write mode, a compaction and an expiry', async () => {
  const { write, lake, root } = await iceberg();
  const expected = [];
  for (const [frame, target] of everyMode()) {
    expected.push(byId(asJson(await write(frame, target).then(() => lake.rows(fromTable('t'))))));
  }
  expect(peer('iceberg_versions', join(root, 't')).map(byId)).toEqual(expected);

  await lake.maintain('t', { retention: 0, force: true });
  expect(peer('iceberg_versions', join(root, 't')).map(byId)).toEqual(expected.slice(-1));
  // These go by our bounds and partitions.
  const filters = [
    'id = 23',
    "total >= 9.00 AND seen <= '1970-01-01T00:00:11.011+00:00'",
    "clock > '1970-01-01T00:00:00.016'",
    "shop = 'a b/%é' AND day = '2026-03-01'",
  ];
  expect(peer('iceberg_ids', join(root, 't'), filters)).toEqual([[23], [11], [17, 23], [10]]);

  for (const total of ['1', '2']) {
    await write(
      rowsOf(total, 1).withColumns({ on: `2026-0${total}-01` }),
      intoHistory('h', { keys: ['id'], effectiveDate: 'on' }),
    );
  }
  expect(byId(peer('iceberg_versions', join(root, 'h'))[1])).toEqual(
    byId(asJson(await lake.rows(fromTable('h')))),
  );
});

test('pyiceberg finds each row in the partition that its own transforms give', async () => {
  const { write, root } = await iceberg();
  const terms = [
    'year(day)',
    'month(day)',
    'day(seen)',
    'hour(clock)',
    'truncate(10, id)',
    'truncate(2, shop)',
    'total',
    'seen',
  ];
  const rows = rowsOf('-1.25', 1, 2, 4_000_001).union(
    rowsOf('0', 1).withColumns({
      id: -11,
      seen: new Date(-1),
      day: col('day').cast(SCHEMA[2].type),
    }),
  );
  for (const [index, term] of terms.entries()) {
    await write(rows, intoTable(`t${index}`).withSchema(SCHEMA).append().partitionBy(term));
  }
  expect(
    peer(
      'iceberg_placed',
      terms.map((_, index) => join(root, `t${index}`)),
    ),
  ).toEqual(terms.map(() => Array(4).fill(true)));
});

test("we read pyiceberg's table through changes of its schema and partitions", async () => {
  const { lake, root } = await iceberg();
  const versions = peer('iceberg_changes', root);
  expect(versions).toHaveLength(4);
  for (const [file, rows] of versions) {
    expect(byId(asJson(await lake.rows(fromTable(file))))).toEqual(byId(rows));
  }
  expect(
    await lake.rows(fromTable(join(root, 'n/t')).where(col('label').eq('c')).columns('id')),
  ).toEqual([{ id: 3 }]);
});

test("a contract goes on with Floe's Iceberg table", async () => {
  const accepted = { format: 'iceberg', partition_spec: [{ column: 'day', transform: 'month' }] };
  const box = inbox(
    {
      incremental_mode: 'file',
      sink: { write_mode: 'append', accepted },
      schema: { columns: columns('id:int64!# day:date') },
    },
    { 'a.csv': 'id;day\n1;2026-03-01\n' },
  );
  peer('ingest', box.at('contract.yml'), 'a');
  box.drop({ 'b.csv': 'id;day\n1;2026-03-02\n2;2026-04-01\n' });
  expect((await box.run()).counts).toEqual([2, 1, 1]);
  expect(byId(peer('iceberg_versions', box.at('ok')).at(-1))).toEqual([
    { id: 1, day: '2026-03-01' },
    { id: 2, day: '2026-04-01' },
  ]);
});
