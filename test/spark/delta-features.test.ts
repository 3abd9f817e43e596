// Delta's and Iceberg's own libraries make tables with the features that teams use, and read what Tenon writes to them.
import { join } from 'node:path';
import { fromRows, fromTable, intoTable, Types } from 'tenonjs/etl';
import { CHECKED_ROW, SPARK_CONDITIONS } from '../lake/tables/delta/expressions.js';
import { foreign } from '../lake/tables/delta/delta-tables.js';
import { openLake } from '../lake/lakes.js';
import { asJson, byId } from '../interop/tables.js';
import { nativeSpark } from './native.js';

const t = intoTable('n.t');
const propertyList = (properties: object) =>
  Object.entries(properties)
    .map(([key, value]) => `'${key}' = '${value}'`)
    .join();

async function sharedTable(engine: 'duckdb' | 'spark', format: 'delta' | 'iceberg' = 'delta') {
  const tools = await openLake({ etl: { engine } });
  const spark = await nativeSpark(tools.root);
  const table = format === 'delta' ? `delta.\`${tools.root}/n/t\`` : 'folder.n.t';
  async function expectRows(expected: object[]) {
    expect(byId(asJson(await tools.lake.rows(fromTable('n.t'))))).toEqual(expected);
    expect(byId(await spark.rows(table))).toEqual(expected);
  }
  return { ...tools, spark, table, expectRows };
}

test('Spark gives each condition the value that the tests of constraints expect, and so does Tenon on Spark', async () => {
  const { root, alter, write } = await foreign(CHECKED_ROW);
  const spark = await nativeSpark(root);
  const items = SPARK_CONDITIONS.map(
    ([condition], index) => `coalesce(${condition}, false) AS c${index}`,
  );
  const [values] = await spark.rows(`(SELECT ${items.join()} FROM delta.\`${join(root, 't')}\`)`);
  expect(SPARK_CONDITIONS.map(([condition], index) => [condition, values[`c${index}`]])).toEqual(
    SPARK_CONDITIONS,
  );
  const all = SPARK_CONDITIONS.map(
    ([condition, isMet]) => `((${condition}) IS ${isMet ? '' : 'NOT '}TRUE)`,
  );
  alter({ 'delta.constraints.all': all.join(' AND ') });
  expect(await write(CHECKED_ROW, intoTable('t').append())).toMatchObject({ rows: 1 });
});

describe.each([
  ['duckdb', 'name'],
  ['duckdb', 'id'],
  ['spark', 'name'],
] as const)('with %s as the engine', (engine, mode) => {
  test(`a table with column mapping by ${mode}, a change feed, a constraint and in-commit timestamps`, async () => {
    const { spark, table, write, lake, expectRows } = await sharedTable(engine);
    const properties = {
      'delta.columnMapping.mode': mode,
      'delta.enableChangeDataFeed': true,
      'delta.enableInCommitTimestamps': true,
      'delta.feature.rowTracking': 'supported',
      'delta.checkpointInterval': 5,
      'delta.checkpoint.writeStatsAsJson': false,
    };
    await spark.run(
      `CREATE TABLE ${table} (id BIGINT, shop STRING, place STRUCT<x: BIGINT>) USING delta PARTITIONED BY (shop) TBLPROPERTIES (${propertyList(properties)})`,
      `INSERT INTO ${table} SELECT /*+ COALESCE(1) */ id, 'a', named_struct('x', id) FROM range(1, 3)`,
      `ALTER TABLE ${table} RENAME COLUMN place.x TO \`the x\``,
      `ALTER TABLE ${table} ADD CONSTRAINT small CHECK (place.\`the x\` < 10)`,
    );
    const upsert = t.upsert({ keys: ['id'], schema: 'evolve' });
    const rows = [2, 3].map((id) => ({
      id,
      shop: 'b c',
      place: { 'the x': 9, y: 'y' },
      note: 'n',
    }));
    await expect(write([{ ...rows[0], place: { 'the x': 10 } }], upsert)).rejects.toThrow(
      '"small"',
    );
    const { version } = await write(rows, upsert);
    const expected = [{ id: 1, shop: 'a', place: { 'the x': 1, y: null }, note: null }, ...rows];
    const path = table.slice('delta.`'.length, -1);
    const changes = await spark.rows(`table_changes('delta.\`${path}\`', ${version})`);
    expect(
      changes
        .map((row) => `${row.id} ${row.shop} ${row.place['the x']} ${row._change_type}`)
        .sort(),
    ).toEqual(['2 a 2 update_preimage', '2 b c 9 update_postimage', '3 b c 9 insert']);
    // This version gets a checkpoint.
    await write([rows[1]], upsert);
    await expectRows(expected);
    await spark.run(
      `DELETE FROM ${table} WHERE id = 3`,
      `ALTER TABLE ${table} ADD COLUMN last INT`,
    );
    await lake.maintain('n.t', { retention: 0, force: true });
    await expectRows(expected.slice(0, 2).map((row) => ({ ...row, last: null })));
  });
});

test('a table with V2 checkpoints, row tracking and clustering takes appends', async () => {
  const { spark, table, write, expectRows } = await sharedTable('duckdb');
  const properties = {
    'delta.checkpointPolicy': 'v2',
    'delta.enableRowTracking': true,
    'delta.checkpointInterval': 1,
  };
  await spark.run(
    `CREATE TABLE ${table} (id BIGINT) USING delta CLUSTER BY (id) TBLPROPERTIES (${propertyList(properties)})`,
    `INSERT INTO ${table} VALUES (1)`,
  );
  await write([{ id: 2 }], t.append());
  await spark.run(`INSERT INTO ${table} VALUES (3)`, `OPTIMIZE ${table}`);
  await expectRows([1, 2, 3].map((id) => ({ id })));
  expect(await spark.rows(`(SELECT _metadata.row_id FROM ${table} ORDER BY id)`)).toEqual(
    [0, 1, 2].map((id) => ({ row_id: id })),
  );
});

describe("an Iceberg table's new schema", () => {
  const columns = ['id', 'shop'].map((name) => ({ name, type: Types.int64 }));
  const newRows = fromRows([{ id: 2, shop: 2 }], columns);

  test('loses its sort field, and Java still loads and alters the table', async () => {
    const { spark, table, write, expectRows } = await sharedTable('duckdb', 'iceberg');
    await spark.run(
      `CREATE TABLE ${table} (id INT, shop INT) USING iceberg`,
      `ALTER TABLE ${table} WRITE ORDERED BY id`,
      `INSERT INTO ${table} VALUES (1, 1)`,
    );
    await write(newRows, t.replace({ schema: 'overwrite' }));
    await spark.run(`ALTER TABLE ${table} ADD COLUMN note STRING`);
    await expectRows([{ id: 2, shop: 2, note: null }]);
  });

  test('loses its partition field and a column with a metrics mode, and Java still writes the table', async () => {
    const { spark, table, write, expectRows, lake } = await sharedTable('duckdb', 'iceberg');
    await spark.run(
      `CREATE TABLE ${table} (id INT, shop INT, old STRING) USING iceberg PARTITIONED BY (shop) TBLPROPERTIES ('write.metadata.metrics.column.old' = 'full')`,
      `INSERT INTO ${table} VALUES (1, 1, 'a')`,
    );
    await write(newRows, t.replace({ schema: 'overwrite' }));
    await expectRows([{ id: 2, shop: 2 }]);
    await spark.run(`INSERT INTO ${table} VALUES (3, 3)`, `DELETE FROM ${table} WHERE id = 2`);
    await lake.maintain('n.t', { retention: 0, force: true });
    await expectRows([{ id: 3, shop: 3 }]);
  });
});

test('Spark as the engine reads Iceberg structs whose fields have all been replaced', async () => {
  const { spark, table, lake } = await sharedTable('spark', 'iceberg');
  await spark.run(
    `CREATE TABLE ${table} USING iceberg AS SELECT 1 AS id, named_struct('x', DATE '2026-01-01') AS place, map('k', named_struct('x', 1)) AS labels`,
    ...['place', 'labels.value'].flatMap((struct) => [
      `ALTER TABLE ${table} ADD COLUMN ${struct}.y INT`,
      `ALTER TABLE ${table} DROP COLUMN ${struct}.x`,
    ]),
  );
  expect(await lake.rows(fromTable('n.t'))).toEqual([
    { id: 1, place: { y: null }, labels: { k: { y: null } } },
  ]);
});
