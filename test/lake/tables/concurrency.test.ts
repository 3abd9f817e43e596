import { setTimeout as sleep } from 'node:timers/promises';
import { col, fromTable, intoTable, sql, type LoadStrategy } from 'tenonjs/etl';
import { deferred } from '../../support/apps.js';
import { project } from '../../support/processes.js';
import { openLake } from '../lakes.js';

const t = intoTable('t');

/** Adds its rows' counts to those of the table, which is only right if no update is lost. */
const ADD = `({ incoming, existing }) => ({
  remove: existing,
  add: sql\`SELECT id, CAST(sum(n) AS BIGINT) AS n FROM (SELECT id, n FROM \${existing} UNION ALL SELECT id, n FROM \${incoming}) GROUP BY id\`,
})`;

const writer = (root: string, body: string) =>
  project({
    'src/main.ts': `import { createApp } from 'tenonjs'; import { intoTable, Lake, sql } from 'tenonjs/etl';
      const app = await createApp({ etl: { root: ${JSON.stringify(root)}, scratch: '.', threads: 1, strategies: { add: ${ADD} } } });
      const lake = app.get(Lake); ${body}; await app.close();`,
  });

test('processes that race to make, append to, merge into and compact tables lose nothing', async () => {
  const { root, lines } = await openLake();
  const program = writer(
    root,
    `for (let round = 0; round < 8; round++) {
      await Promise.all([lake.write(sql\`SELECT \${process.pid} AS pid, \${round} AS round\`, intoTable('log').append()), lake.write(sql\`SELECT 1 AS id, 1 AS n\`, intoTable('sum').using('add'))]);
      if (round % 3 === 2) await lake.compact('log');
    }`,
  );
  const ends = await Promise.all([1, 2, 3].map(() => program.run().ended));
  expect(ends).toMatchObject(Array(3).fill({ code: 0, output: '' }));
  const logCounts = sql`SELECT count(*), count(DISTINCT (pid, round)) FROM ${fromTable('log')}`;
  expect(await lines(logCounts)).toEqual(['24 24']);
  expect(await lines('sum')).toEqual(['1 24']);
});

test.each([
  { where: 'another partition', partition: 'b', times: 1, expected: ['a 2', 'b 3'] },
  { where: 'its own partition', partition: 'a', times: 2, expected: ['a 2'] },
])(
  'a load that is overtaken by a write to $where is computed $times times',
  async ({ partition, times, expected }) => {
    const asked = deferred();
    const go = deferred();
    let count = 0;
    const slow: LoadStrategy = async ({ incoming, existing, rows }) => {
      const remove = existing.where(col('part').eq('a'));
      await rows(remove);
      count++;
      asked.resolve();
      await go.promise;
      return { remove, add: incoming };
    };
    const { write, lines } = await openLake({ etl: { strategies: { slow } } });
    await write([{ part: 'a', n: 1 }], t.append().partitionBy('part'));
    const overtaken = write([{ part: 'a', n: 2 }], t.using('slow'));
    await asked.promise;
    await write([{ part: partition, n: 3 }], t.append());
    go.resolve();
    await overtaken;
    expect(count).toBe(times);
    expect(await lines('t')).toEqual(expected);
  },
);

test('kill -9 in the middle of writes keeps every acknowledged commit and shows no part of another', async () => {
  const { root, lake, lines } = await openLake();
  const program = writer(
    root,
    `for (let batch = Number(process.env.FROM); ; batch++) {
      await lake.write(sql\`SELECT \${batch} AS batch, i, i % 4 AS part FROM range(20000) t(i)\`, intoTable('t').append().partitionBy('part'), { id: String(batch) });
      console.log('done', batch);
    }`,
  );
  let acknowledged = -1;
  for (const delay of [0, 7, 15, 23, 31]) {
    const running = program.run({ FROM: acknowledged + 1 });
    await running.printed(new RegExp(`done ${acknowledged + 3}\n`));
    // The delay moves the kill to another point of a write. The checks hold wherever it falls.
    await sleep(delay);
    running.child.kill('SIGKILL');
    acknowledged = Number([...(await running.ended).output.matchAll(/done (\d+)/g)].at(-1)![1]);
    const batches = await lines(
      fromTable('t')
        .groupBy('batch')
        .aggregate({ n: col('i').count() }),
    );
    expect(batches).toEqual(batches.map((_, batch) => `${batch} 20000`));
    // Every acknowledged batch is there, and at most one more that was committed just before the kill.
    expect(batches.length).toBeGreaterThanOrEqual(acknowledged + 1);
    expect(batches.length).toBeLessThanOrEqual(acknowledged + 2);
  }
  const count = sql`SELECT count(*) FROM ${fromTable('t').where(col('i').gte(0))}`;
  const before = await lines(count);
  await lake.vacuum('t', { retention: 0, force: true });
  expect(await lines(count)).toEqual(before);
});
