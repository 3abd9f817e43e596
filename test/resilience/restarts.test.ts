import pg from 'pg';
import { DataSource } from 'typeorm';
import { isInstalled, startServer } from '../../scripts/database-servers.js';
import { afterTest, start, until } from '../support/apps.js';
import { describeWith } from '../support/needs.js';
import {
  inParallel,
  isFullRun,
  keptAlive,
  LOAD_TEST_TIMEOUT_MS,
  report,
  service,
  tally,
} from './traffic.js';

const ROUNDS = isFullRun ? 10 : 1;

test(
  'SIGTERM under load answers every request that was sent on an open connection',
  async () => {
    for (let round = 0; round < ROUNDS; round++) {
      const { url, child, ended } = await service();
      const outcomes: unknown[] = [];
      const clients = inParallel(50, async (index) => {
        const { send } = keptAlive(url);
        do {
          outcomes.push(
            await send(index % 2 ? '/slow' : '/basket').then(
              (status) => `${index % 2 ? 'slow' : 'quick'} ${status}`,
            ),
          );
        } while (String(outcomes.at(-1)).endsWith('200'));
      });
      await until(() => tally(outcomes)['slow 200'] > 200);
      child.kill('SIGTERM');
      await clients;
      const { code, output } = await ended;
      const counts = tally(outcomes);
      report(`SIGTERM: ${JSON.stringify(counts)}`);
      expect(code).toBe(0);
      expect(counts).toEqual({
        'slow 200': Number(/begun (\d+)/.exec(output)![1]),
        'quick 200': expect.any(Number),
        'slow ECONNREFUSED': 25,
        'quick ECONNREFUSED': 25,
      });
    }
  },
  LOAD_TEST_TIMEOUT_MS,
);

describeWith(isInstalled('postgres'), 'PostgreSQL is not installed')('PostgreSQL', () => {
  test('that drops a connection while the pool hands it over raises no unhandled error', async () => {
    const server = await startServer('postgres');
    afterTest(server.remove);
    const source = (await start({ database: { url: server.url } })).get(DataSource);
    const client = await (source.driver as any).master.connect();
    const ended = new Promise((resolve) => client.once('end', resolve));
    await source.query('SELECT pg_terminate_backend($1)', [client.processID]);
    await ended;
    client.release();
    expect(await source.query('SELECT 1 AS one')).toEqual([{ one: 1 }]);
  });

  test(
    'that restarts under load, cleanly or not, loses no acknowledged write',
    async () => {
      const server = await startServer('postgres');
      afterTest(server.remove);
      const { url, output } = await service({ database: { url: server.url, synchronize: true } });
      const { send } = keptAlive(url);
      const acknowledged: string[] = [];
      const statuses: unknown[] = [];
      let isOver = false;
      const writers = inParallel(20, async (writer) => {
        for (let count = 0; !isOver; count++) {
          const text = `${writer}-${count}`;
          const status = await send(writer % 2 ? '/notes' : '/kept', { text });
          statuses.push(status);
          if (Number(status) < 300) acknowledged.push(text);
        }
      });
      const more = (goal = acknowledged.length + 200) =>
        until(() => acknowledged.length > goal).catch(() => {
          throw new Error(`Writes have stopped: ${JSON.stringify(tally(statuses))}\n${output()}`);
        });
      try {
        // A fast shutdown, and an immediate one, which the server must recover from as from a crash.
        for (const signal of Array(ROUNDS).fill(['SIGINT', 'SIGQUIT']).flat()) {
          await more();
          await server.stop(signal);
          await server.start();
        }
        await more();
      } finally {
        isOver = true;
        await writers;
      }
      const client = new pg.Client(server.url);
      await client.connect();
      const { rows } = await client.query('SELECT text FROM notes').finally(() => client.end());
      const stored = new Set(rows.map(({ text }) => text));
      report(`PostgreSQL restarts: ${JSON.stringify(tally(statuses))}, ${stored.size} stored`);
      expect(acknowledged.filter((text) => !stored.has(text))).toEqual([]);
      expect(Object.keys(tally(statuses))).toEqual(['200', '201', '503']);
    },
    LOAD_TEST_TIMEOUT_MS,
  );
});
