import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  currentRequestId,
  Field,
  Job,
  JobContext,
  Jobs,
  Load,
  Model,
  Route,
  Scoped,
  Secret,
  unitOfWorkOf,
} from 'tenonjs';
import { deferred, until } from '../support/apps.js';
import { jobOf, onEachBackEnd } from '../support/jobs.js';

@Model({ table: 'accounts' })
class Account {
  @Field.id() id!: number;
  @Field.string({ writeOnly: true }) password!: string;
}

onEachBackEnd(({ run }) => {
  test("a job loads its row, in a scope of its own and under the request's id", async () => {
    let disposed = 0;
    @Scoped()
    class Held {
      onDispose() {
        disposed++;
      }
    }
    @Job({ queue: 'mail' })
    class Greet {
      execute(@Load(Account, { by: 'id' }) account: Account, _: Held, { attempt }: JobContext) {
        return { account, attempt, requestId: currentRequestId() };
      }
    }
    const routes = [
      Route.get('/', { inject: { jobs: Jobs } }, ({ jobs }) =>
        jobs.dispatch(Greet, { params: { id: 1 } }),
      ),
    ];
    const { get, reaches, rowsOf } = await run({
      components: [Greet, Account],
      routes,
      metrics: true,
    });
    await rowsOf(Account).create({ password: 'x' });
    const { body, headers } = await get('/');
    expect(body.queue).toBe('mail');
    expect((await reaches('succeeded', body)).result).toEqual({
      account: { id: 1 },
      attempt: 1,
      requestId: headers['x-request-id'],
    });
    expect(disposed).toBe(1);
    expect((await get('/metrics')).text).toContain(
      'job_duration_seconds_count{job_name="Greet",queue="mail",outcome="succeeded"} 1',
    );
  });

  test('a job that is rolled back or refused never exists', async () => {
    const seen: number[] = [];
    const Work = jobOf('work', ({ n }) => seen.push(n));
    const { jobs, work, reaches } = await run({ components: [Work] });
    const rolledBack = work.run(async () => {
      await jobs.dispatch(Work, { payload: { n: 1 } });
      // The worker polls a few times meanwhile, and must not see the job.
      await sleep(80);
      throw new Error('undo');
    });
    await expect(rolledBack).rejects.toThrow('undo');
    const refused = [
      [{ payload: { n: -1 } }, 'n must be'],
      [{ payload: { n: new Secret('a') } }, 'Secret'],
      [{ payload: { a: 'a'.repeat(2e6) } }, '1 MB'],
      [{ params: { id: 1 } }, 'no parameter'],
      [{ dealy: 1 }, 'delay'],
      [{ delay: 'soon' }, 'delay'],
    ];
    for (const [options, message] of refused) {
      await expect(jobs.dispatch(Work, options as any)).rejects.toThrow(message as string);
    }
    await reaches('succeeded', await work.run(() => jobs.dispatch(Work, { payload: { n: 2 } })));
    expect(seen).toEqual([2]);
    expect(await jobs.list()).toHaveLength(1);
    await expect(jobs.get('nope')).rejects.toMatchObject({ status: 404 });
  });

  test('higher priorities go first, and a delay is kept', async () => {
    const seen: number[] = [];
    const Work = jobOf('work', ({ n }) => (seen.push(n), Date.now()));
    const { jobs, work, reaches } = await run({ components: [Work], jobs: { concurrency: 1 } });
    await work.run(async () => {
      for (const n of [1, 3, 2]) await jobs.dispatch(Work, { payload: { n }, priority: n - 2 });
    });
    await until(() => seen.length === 3);
    const start = Date.now();
    const { result } = await reaches(
      'succeeded',
      await jobs.dispatch(Work, { payload: { n: 9 }, delay: 200 }),
    );
    expect(seen).toEqual([3, 2, 1, 9]);
    expect(result).toBeGreaterThanOrEqual(start + 200);
  });

  test('each queue has its own concurrency, and two instances run each job once', async () => {
    const gate = deferred();
    const seen = [] as number[];
    const Slow = jobOf('slow', ({ n }) => (seen.push(n), gate.promise), { queue: 'slow' });
    const Other = jobOf('other', () => 1);
    const options = { components: [Slow, Other], jobs: { queues: { slow: { concurrency: 2 } } } };
    const { jobs, reaches, database } = await run(options);
    await run({ ...options, database });
    for (let n = 0; n < 30; n++) await jobs.dispatch(Slow, { payload: { n } });
    await until(() => seen.length >= 4);
    await reaches('succeeded', await jobs.dispatch(Other));
    expect(seen).toHaveLength(4);
    gate.resolve();
    await until(async () => (await jobs.list({ state: 'succeeded', queue: 'slow' })).length === 30);
    expect(seen).toHaveLength(30);
    expect(new Set(seen).size).toBe(30);
  });

  test('a worker with a list of queues runs only their jobs', async () => {
    const Mail = jobOf('mail', () => 1, { queue: 'mail' });
    const Report = jobOf('report', () => 1, { queue: 'reports' });
    const components = [Mail, Report];
    const { jobs, reaches, database } = await run({ components, jobs: { worker: ['mail'] } });
    const report = await jobs.dispatch(Report);
    // Each mail job takes a round of delivery, in which the earlier report was due too.
    await reaches('succeeded', await jobs.dispatch(Mail));
    await reaches('succeeded', await jobs.dispatch(Mail));
    expect(await jobs.get(report.id)).toMatchObject({ state: 'waiting', attempts: 0 });
    await run({ components, database, jobs: { worker: ['reports'] } });
    expect((await reaches('succeeded', report)).attempts).toBe(1);
  });

  test('a failure is retried with growing waits, is then kept, and can be retried by hand, with its callbacks', async () => {
    const times = [] as number[];
    const calls = [] as unknown[];
    const Work = jobOf(
      'work',
      () => (times.push(Date.now()) < 5 ? Promise.reject(new Error('no\0')) : 'done'),
      { retries: 2, backoff: 60 },
    );
    const [onSuccess, onFailure] = ['yes', 'no'].map((name) =>
      jobOf(name, ({ n }, { cause }) => calls.push([name, n, cause])),
    );
    const { jobs, reaches } = await run({ components: [Work, onSuccess, onFailure] });
    const { id } = await jobs.dispatch(Work, { payload: { n: 7 }, onSuccess, onFailure });
    expect(await reaches('failed', { id })).toMatchObject({ attempts: 3, error: 'no\0' });
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(60);
    expect(times[2] - times[1]).toBeGreaterThanOrEqual(120);
    await jobs.retry(id);
    await until(() => calls.length === 2);
    expect(calls).toEqual([
      ['no', 7, { id, error: 'no\0' }],
      ['yes', 7, { id, result: 'done' }],
    ]);
    await expect(jobs.retry(id)).rejects.toMatchObject({ status: 409 });
  });

  test('a key makes one job until that has finished, and its progress shows', async () => {
    const gate = deferred();
    const Work = jobOf('work', (_, job) => job.progress(40).then(() => gate.promise));
    const { jobs, reaches, work } = await run({ components: [Work] });
    const [first, ...rest] = await Promise.all(
      Array.from({ length: 6 }, () => work.run(() => jobs.dispatch(Work, { key: 'a' }))),
    );
    await until(async () => (await jobs.get(first.id)).progress === 40);
    gate.resolve();
    await reaches('succeeded', first);
    expect(rest).toEqual(Array(5).fill(first));
    expect((await jobs.dispatch(Work, { key: 'a' })).id).not.toBe(first.id);
  });

  test('a time-out aborts the signal, and only jobs that succeeded are cleared away', async () => {
    const Hang = jobOf('hang', (_, { signal }) => once(signal, 'abort'), { timeout: 30 });
    const Quick = jobOf('quick', () => 1);
    const { jobs, reaches } = await run({ components: [Hang, Quick], jobs: { retention: 30 } });
    expect((await reaches('failed', await jobs.dispatch(Hang))).error).toContain(
      'longer than 30 ms',
    );
    await jobs.dispatch(Quick);
    await until(async () => (await jobs.list()).length === 1);
    expect(await jobs.list()).toMatchObject([{ name: 'hang' }]);
  });

  test('a shutdown waits for a job, and hands back one that outlasts it', async () => {
    let begun = 0;
    // The payload is how long the first attempt takes. The short job's timer always fires before the shutdown's.
    const Work = jobOf('work', async ({ n }, { signal, attempt }) => {
      begun++;
      if (attempt === 1) await sleep(n, null, { signal });
    });
    const first = await run({ components: [Work], shutdown: { timeout: 1500, signals: false } });
    const short = await first.jobs.dispatch(Work, { payload: { n: 400 } });
    const long = await first.jobs.dispatch(Work, { payload: { n: 60_000 } });
    await until(() => begun === 2);
    await first.app.close();
    const { reaches } = await run({
      components: [Work],
      database: first.database,
      jobs: { lease: '1s' },
    });
    expect((await reaches('succeeded', short)).attempts).toBe(1);
    expect((await reaches('succeeded', long)).attempts).toBe(2);
  });

  test('a schedule fires once across instances, and a changed pattern replaces it', async () => {
    // The clock keeps its pattern, and so shows when the old pattern would have fired again.
    const Clock = jobOf('clock', () => 1, { cron: '* * * * * *' });
    const withTick = (cron: string) => [
      jobOf('tick', () => 1, { cron, timeZone: 'Asia/Kathmandu', queue: 'ticks' }),
      Clock,
    ];
    const { jobs, database, sql } = await run({ components: withTick('* * * * * *') });
    const timesIn = async (queue: string) =>
      (await jobs.list({ queue })).map(({ runAt }) => runAt.getTime());
    await run({ components: withTick('* * * * * *'), database });
    await until(async () => (await jobs.list({ state: 'succeeded', queue: 'ticks' })).length >= 2);
    await run({ components: withTick('0 0 1 1 *'), database, jobs: { worker: false } });
    const replacedAt = Date.now();
    await until(async () => (await timesIn('default')).some((time) => time > replacedAt + 1000));
    const times = await timesIn('ticks');
    expect(new Set(times).size).toBe(times.length);
    expect(times.filter((time) => time > replacedAt)).toEqual([]);
    const rows = await sql("SELECT next_at FROM tenon_schedules WHERE name <> 'clock'");
    expect(rows).toHaveLength(1);
    expect(JSON.stringify(rows)).toMatch(/-12-31.18:15/);
  });

  test('a retry takes its key up again', async () => {
    const Work = jobOf('work', (_, { attempt, signal }) =>
      attempt === 1 ? Promise.reject(new Error('once')) : once(signal, 'abort'),
    );
    const { jobs, reaches } = await run({
      components: [Work],
      shutdown: { timeout: 0, signals: false },
    });
    const { id } = await reaches('failed', await jobs.dispatch(Work, { key: 'a' }));
    await jobs.retry(id);
    expect((await jobs.dispatch(Work, { key: 'a' })).id).toBe(id);
  });

  test('no job is held up by a worker that is draining, or that does not know it', async () => {
    const gate = deferred();
    const Old = jobOf('old', ({ n }) => n === 1 && gate.promise);
    const New = jobOf('new', () => 1);
    const old = await run({ components: [Old] });
    await old.reaches('running', await old.jobs.dispatch(Old, { payload: { n: 1 } }));
    const { jobs, reaches } = await run({ components: [Old, New], database: old.database });
    const finish = async (job: typeof Old) => {
      for (let count = 0; count < 6; count++) {
        await reaches('succeeded', await jobs.dispatch(job, { payload: { n: 0 } }));
      }
    };
    await finish(New);
    const closed = old.app.close();
    await finish(Old);
    gate.resolve();
    await closed;
    expect(await jobs.list({ state: 'succeeded' })).toHaveLength(13);
  });

  test("a dispatch is refused in another database's transaction, and taken after its commit", async () => {
    const Work = jobOf('work', () => 1);
    const { app, jobs } = await run({
      components: [Work],
      databases: { other: { url: 'sqlite::memory:' } },
    });
    const other = app.get(unitOfWorkOf('other'));
    await expect(other.run(() => jobs.dispatch(Work))).rejects.toThrow('another database');
    await other.run(() => other.afterCommit(() => jobs.dispatch(Work)));
    expect(await jobs.list()).toHaveLength(1);
  });

  test('a job of a newer format is left alone', async () => {
    const Work = jobOf('work', () => 1);
    const first = await run({ components: [Work], jobs: { worker: false, redis: undefined } });
    const { id } = await first.jobs.dispatch(Work);
    await first.sql('UPDATE tenon_jobs SET format = 2');
    const { jobs, reaches, sql } = await run({ components: [Work], database: first.database });
    await reaches('succeeded', await jobs.dispatch(Work));
    expect(await sql('SELECT state FROM tenon_jobs WHERE format = 2')).toEqual([
      { state: 'waiting' },
    ]);
    await expect(jobs.get(id)).rejects.toThrow('Upgrade Tenon');
  });
});
