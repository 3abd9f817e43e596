import fc from 'fast-check';
import { Jobs } from 'tenonjs';
import { isInstalled, startServer } from '../../scripts/database-servers.js';
import { afterTest, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { jobOf, onEachBackEnd } from '../support/jobs.js';
import { describeWith } from '../support/needs.js';
import { project } from '../support/processes.js';

const WORKER = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { createApp, Field, Input, Job, JobContext, Jobs } from 'tenonjs';
  @Job({ name: 'work' }) class Work {
    async execute(@Input({ n: Field.integer() }) { n }: any, job: JobContext) {
      console.log('began', n);
      if (process.env.TAKES === 'stall') process.kill(process.pid, 'SIGSTOP');
      else await sleep(Number(process.env.TAKES));
      return 'by the process';
    }
  }
  const app = await createApp({ ...JSON.parse(process.env.OPTIONS!), components: [Work] });
  if (process.env.DISPATCH) console.log('dispatched', (await app.get(Jobs).dispatch(Work, { payload: { n: 1 } })).id);
  console.log('ready');`;

const workerOf = (database: object, jobs: object, env = {}) => {
  const { run } = project({ 'src/main.ts': WORKER });
  return () => run({ OPTIONS: JSON.stringify({ database, jobs }), ...env });
};

onEachBackEnd(({ run, settings, freshUrl }) => {
  const lease = 600;
  async function begun(takes: number | 'stall') {
    const database = { url: await freshUrl(), synchronize: true };
    const worker = workerOf(database, settings({ lease }), { DISPATCH: '1', TAKES: takes })();
    const [, id] = await worker.printed(/dispatched (\S+)\n/);
    await worker.printed(/began 1/);
    return {
      worker,
      id,
      restart: () =>
        run({ components: [jobOf('work', () => 'after it')], database, jobs: { lease } }),
    };
  }

  test('a committed job outlives kill -9, although it has no retries', async () => {
    const { worker, id, restart } = await begun(60_000);
    worker.child.kill('SIGKILL');
    expect(await (await restart()).reaches('succeeded', { id })).toMatchObject({
      result: 'after it',
      attempts: 2,
    });
  });

  test('a worker that stalls past its lease cannot complete the job', async () => {
    const { worker, id, restart } = await begun('stall');
    const { reaches, jobs } = await restart();
    await reaches('succeeded', { id });
    worker.child.kill('SIGCONT');
    await worker.printed(/does not count/);
    expect((await jobs.get(id)).result).toBe('after it');
  });
});

describeWith(isInstalled('redis'), 'Redis is not installed')('under faults', () => {
  onEachDatabase(
    ({ open }) => {
      test('of 1,000 jobs, every committed one finishes and no other runs, while workers are killed and Redis loses everything', async () => {
        const redis = await startServer('redis');
        afterTest(redis.remove);
        const settings = { redis: redis.url, lease: 1000, pollInterval: 50 };
        const Work = jobOf('work', () => undefined);
        const { app, work, database, sql } = await open({
          components: [Work],
          jobs: { ...settings, worker: false },
        });
        const launch = workerOf(database, settings, { TAKES: 100 });
        const workers = [launch(), launch()];
        const killed = [] as ReturnType<typeof launch>[];
        const succeeded = async () =>
          Number(
            (await sql("SELECT COUNT(*) AS n FROM tenon_jobs WHERE state = 'succeeded'"))[0].n,
          );
        const dispatch = async (from: number, to: number) => {
          for (let n = from; n < to; n++) {
            await work
              .run(() =>
                app
                  .get(Jobs)
                  .dispatch(Work, { payload: { n } })
                  .then(() => n % 10 === 0 && Promise.reject(new Error('undo'))),
              )
              .catch(({ message }) => expect(message).toBe('undo'));
          }
        };
        const picks = fc.sample(fc.integer({ min: 0, max: 1 }), { seed: 1, numRuns: 5 });
        for (const [round, index] of picks.entries()) {
          const victim = workers[index];
          await victim.printed(/ready/);
          if (round === 2) await redis.stop('SIGKILL');
          const before = victim.output().length;
          const dispatched = dispatch(round * 200, (round + 1) * 200);
          if (round === 2) await dispatched.then(redis.start);
          await until(() => victim.output().includes('began', before));
          victim.child.kill('SIGKILL');
          killed.push(...workers.splice(index, 1, launch()));
          await dispatched;
        }
        for (const target of [500, 700, 900]) {
          await until(async () => (await succeeded()) >= target);
        }
        const output = [...workers, ...killed].map((worker) => worker.output()).join('');
        const ran = new Set([...output.matchAll(/began (\d+)\n/g)].map(([, n]) => Number(n)));
        expect(ran.size).toBe(900);
        expect([...ran].filter((n) => n % 10 === 0)).toEqual([]);
        expect(await succeeded()).toBe(900);
        expect(output).toContain('went silent');
      });
    },
    ['postgres'],
  );
});
