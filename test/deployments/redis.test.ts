import { Redis } from 'ioredis';
import { Jobs, Route } from 'tenonjs';
import { freePort, isInstalled } from '../../scripts/database-servers.js';
import { afterTest, inMemory, serve, until } from '../support/apps.js';
import { jobOf } from '../support/jobs.js';
import { describeWith } from '../support/needs.js';
import { relayTo, serverForTest } from '../support/servers.js';

async function redisServer(...args: string[]) {
  const server = await serverForTest('redis', () => ['--repl-diskless-sync-delay', '0', ...args]);
  const admin = new Redis(server.url).on('error', () => undefined);
  afterTest(() => admin.disconnect());
  return { ...server, admin };
}

async function appOn(redis: string) {
  const Work = jobOf('work', () => 'done');
  const server = await serve({
    components: [Work],
    routes: ['a', 'b', 'c', 'd'].map((name) =>
      Route.get(`/${name}`, { rateLimit: { limit: 1e6, window: '1h' } }, () => 'ok'),
    ),
    database: inMemory,
    jobs: { redis, pollInterval: 25, lease: '2s' },
    rateLimit: { redis },
  });
  const jobs = server.app.get(Jobs);
  const runJob = async () => {
    const { id } = await jobs.dispatch(Work);
    await until(async () => (await jobs.get(id)).result === 'done');
  };
  return { ...server, runJob };
}

describeWith(isInstalled('redis'), 'Redis is not installed')('Redis', () => {
  test('after a failover that leaves the connections open and read-only, jobs and rate limits move to the new primary', async () => {
    const old = await redisServer();
    const next = await redisServer('--replicaof', '127.0.0.1', String(old.port));
    const endpoint = await relayTo(old.url);
    const { runJob, get, logs } = await appOn(endpoint.url);
    await runJob();

    await next.admin.replicaof('NO', 'ONE');
    await old.admin.replicaof('127.0.0.1', next.port);
    // The name follows the failover only after the app has met the replica.
    const running = runJob();
    await until(() => logs.some(({ msg }) => /jobs wait in the database/.test(msg)));
    endpoint.redirect(next.url);
    await running;
    await runJob();
    await until(
      async () => (await get('/a')) && (await next.admin.keys('tenon:rate:*')).length === 1,
    );
  });

  test.each([1, 3])(
    'a cluster of %i nodes runs jobs with the default prefix, and shares rate limits',
    async (size) => {
      const nodes = [];
      for (let index = 0; index < size; index++) {
        const bus = await freePort();
        const node = await redisServer(
          '--cluster-enabled',
          'yes',
          '--cluster-port',
          String(bus),
          '--cluster-announce-ip',
          '127.0.0.1',
        );
        const [first, last] = [index, index + 1].map((share) => Math.floor((16384 * share) / size));
        await node.admin.call('CLUSTER', 'ADDSLOTSRANGE', first, last - 1);
        await nodes[0]?.admin.call('CLUSTER', 'MEET', '127.0.0.1', node.port, bus);
        nodes.push(node);
      }
      for (const { admin } of nodes) {
        await until(async () => (await admin.cluster('INFO')).includes('cluster_state:ok'));
      }

      const firstApp = await appOn(nodes[0].url);
      await firstApp.runJob();
      const secondApp = await appOn(nodes.at(-1)!.url);
      for (const path of ['/a', '/b', '/c', '/d']) {
        await firstApp.get(path);
        expect((await secondApp.get(path)).headers['ratelimit-remaining']).toBe('999998');
      }
      expect([...firstApp.logs, ...secondApp.logs]).toEqual([]);
    },
  );
});
