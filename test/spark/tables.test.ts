import { randomBytes } from 'node:crypto';
import { col, fromTable, intoTable } from 'tenonjs/etl';
import { openLake } from '../lake/lakes.js';
import { describeWithFiles, outside } from '../interop/outside.js';
import { asJson, byId, everyMode, rowsOf } from '../interop/tables.js';
import { CATALOG_URL, nativeSpark } from './native.js';

describe.each(['duckdb', 'spark'] as const)('with %s as the engine', (engine) => {
  describe.each(['Delta', 'Iceberg in a folder', "Iceberg in Iceberg's REST catalog"])(
    '%s',
    (kind) => {
      /** One table, by Tenon's name for it and by Spark's. */
      async function table() {
        const format = kind === 'Delta' ? 'delta' : 'iceberg';
        const tools = await openLake({
          etl: { engine, format, catalogs: { rest: { url: CATALOG_URL } } },
        });
        const inCatalog = `rest.n${randomBytes(6).toString('hex')}.t`;
        const [ours, theirs] = kind.includes('REST')
          ? [inCatalog, inCatalog]
          : ['n.t', format === 'delta' ? `delta.\`${tools.root}/n/t\`` : 'folder.n.t'];
        const spark = await nativeSpark(tools.root);
        const agree = async (count: number) => {
          const rows = byId(asJson(await tools.lake.rows(fromTable(ours))));
          expect(byId(await spark.rows(theirs))).toEqual(rows);
          expect(rows.length).toEqual(count);
        };
        return { ...tools, format, ours, theirs, spark, agree };
      }

      test("Spark's own library reads what every write mode and maintenance leave", async () => {
        const { write, lake, ours, theirs, spark, agree } = await table();
        const counts = [3, 6, 5, 5, 5, 6, 7, 8, 9, 10, 11];
        for (const [index, [frame, target]] of everyMode(ours).entries()) {
          await write(frame, target);
          await agree(counts[index]);
        }
        await lake.maintain(ours, { retention: 0, force: true });
        await agree(11);
        expect(
          await spark.rows(
            `(SELECT id FROM ${theirs} WHERE total >= 9 AND seen <= TIMESTAMP '1970-01-01 00:00:11.011')`,
          ),
        ).toEqual([{ id: 11 }]);
      });

      test("we read Spark's table, with its deleted rows, and each writes after the other", async () => {
        const { write, lake, format, ours, theirs, spark, agree } = await table();
        const properties =
          format === 'delta'
            ? "'delta.enableDeletionVectors' = 'true'"
            : ['delete', 'update'].map((verb) => `'write.${verb}.mode' = 'merge-on-read'`).join();
        if (kind.includes('REST')) await spark.run(`CREATE NAMESPACE ${theirs.slice(0, -2)}`);
        await spark.run(
          `CREATE TABLE ${theirs} USING ${format} PARTITIONED BY (shop) TBLPROPERTIES (${properties}) AS
          SELECT /*+ COALESCE(1) */ id, element_at(array(NULL, 'a b/%é', 'c'), CAST(id % 3 + 1 AS INT)) AS shop, DATE '2026-03-01' AS day, CAST(id AS DECIMAL(12, 2)) AS total,
          timestamp_millis(id) AS seen, TIMESTAMP_NTZ '2026-03-01 10:00:00' AS clock, named_struct('tags', array('x', NULL)) AS place FROM range(12)`,
          `DELETE FROM ${theirs} WHERE id IN (1, 5)`,
          `UPDATE ${theirs} SET total = 0 WHERE id = 2`,
        );
        await agree(10);
        await write(rowsOf('9', 2, 20), intoTable(ours).upsert({ keys: ['id'] }));
        await agree(11);
        await spark.run(
          `ALTER TABLE ${theirs} ADD COLUMN more STRING`,
          `DELETE FROM ${theirs} WHERE id IN (3, 20)`,
        );
        if (format === 'iceberg') {
          await spark.run(`ALTER TABLE ${theirs} RENAME COLUMN clock TO wall`);
        }
        await agree(9);
        await lake.maintain(ours, { retention: 0, force: true });
        await agree(9);
        expect(
          await lake.rows(fromTable(ours).where(col('total').eq(9)).sort('id').select('id')),
        ).toEqual([{ id: 2 }, { id: 9 }]);
      });
    },
  );
});

describeWithFiles('iceberg')("another project's table with equality deletes", () => {
  test('has the same rows on both engines', async () => {
    const table = outside('iceberg', 'java-bunnies');
    const rows = await (await openLake()).read(table);
    expect(rows).toHaveLength(15);
    expect(rows).toEqual(await (await openLake({ etl: { engine: 'duckdb' } })).read(table));
  });
});

test("writers that race in Iceberg's REST catalog lose nothing", async () => {
  const { write, lines } = await openLake({
    etl: { engine: 'duckdb', catalogs: { rest: { url: CATALOG_URL } } },
  });
  const name = `rest.n${randomBytes(6).toString('hex')}.t`;
  await Promise.all(
    [1, 2, 3, 4].map((id) => write([{ id }], intoTable(name).upsert({ keys: ['id'] }))),
  );
  expect(await lines(name)).toEqual(['1', '2', '3', '4']);
});
