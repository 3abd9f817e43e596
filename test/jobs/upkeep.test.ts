import { once } from 'node:events';
import { Jobs } from 'tenonjs';
import { deferred, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { jobOf } from '../support/jobs.js';

const idle = { worker: false };

onEachDatabase(
  ({ open }) => {
    test('a job whose worker goes silent for the tenth time fails for good', async () => {
      const Work = jobOf('work', () => 1);
      const { app, sql, database } = await open({ components: [Work], jobs: idle });
      const jobs = app.get(Jobs);
      const { id } = await jobs.dispatch(Work);
      await sql(
        "UPDATE tenon_jobs SET state = 'running', stalls = 9, held_until = '2000-01-01 00:00:00'",
      );
      await open({ components: [Work], database, jobs: { pollInterval: 25 } });
      await until(async () => (await jobs.get(id)).finishedAt);
      expect(await jobs.get(id)).toMatchObject({
        state: 'failed',
        error: 'Its worker went silent 10 times.',
      });
    });

    test('a running job keeps renewing its lease', async () => {
      const finish = deferred();
      const Work = jobOf('work', () => finish.promise);
      const { app, sql } = await open({
        components: [Work],
        jobs: { pollInterval: 25, lease: '3s' },
      });
      const jobs = app.get(Jobs);
      const { id } = await jobs.dispatch(Work);
      await until(async () => (await jobs.get(id)).state === 'running');
      // No worker would take back a lease this long, so only a renewal can shorten it.
      await sql("UPDATE tenon_jobs SET held_until = '2999-01-01 00:00:00'");
      const heldUntil = async () =>
        String((await sql('SELECT held_until FROM tenon_jobs'))[0].held_until);
      await until(async () => !(await heldUntil()).startsWith('2999'));
      finish.resolve();
      await until(async () => (await jobs.get(id)).finishedAt);
      expect((await jobs.get(id)).state).toBe('succeeded');
    });

    test('a worker whose job has been taken over is signalled, and its attempt does not count', async () => {
      const takenOver = deferred();
      const signalled = deferred();
      const Work = jobOf('work', async (_, job) => {
        await takenOver.promise;
        await Promise.all([once(job.signal, 'abort'), job.progress(50)]);
        signalled.resolve();
        return 'stale';
      });
      const { app, sql, logs } = await open({
        components: [Work],
        jobs: { pollInterval: 25, lease: '1h' },
      });
      const jobs = app.get(Jobs);
      const { id } = await jobs.dispatch(Work);
      await until(async () => (await jobs.get(id)).state === 'running');
      await sql('UPDATE tenon_jobs SET attempts = attempts + 1');
      takenOver.resolve();
      await signalled.promise;
      await until(() => logs.length > 0);
      expect(logs).toMatchObject([
        { msg: "A job's lease had lapsed, so this attempt does not count", jobId: id },
      ]);
      expect(await jobs.get(id)).toMatchObject({ state: 'running', progress: 0 });
    });

    test('a worker logs that it cannot fetch jobs, and goes on when it can again', async () => {
      const Work = jobOf('work', () => 'done');
      const { app, sql, logs } = await open({ components: [Work], jobs: { pollInterval: 25 } });
      await sql('ALTER TABLE tenon_jobs RENAME TO away');
      await until(() => logs.some(({ msg }) => msg === 'Jobs cannot be fetched for now'));
      await sql('ALTER TABLE away RENAME TO tenon_jobs');
      const jobs = app.get(Jobs);
      const { id } = await jobs.dispatch(Work);
      await until(async () => (await jobs.get(id)).finishedAt);
      expect(await jobs.get(id)).toMatchObject({ state: 'succeeded', result: 'done' });
    });

    test('a schedule is deleted when its job no longer has "cron"', async () => {
      const { sql, database } = await open({
        components: [jobOf('work', () => 1, { cron: '0 0 1 1 *' })],
        jobs: idle,
      });
      expect(await sql('SELECT name FROM tenon_schedules')).toHaveLength(1);
      await open({ components: [jobOf('work', () => 1)], database, jobs: idle });
      expect(await sql('SELECT name FROM tenon_schedules')).toEqual([]);
    });

    test('dispatching a class that the app does not list is an error', async () => {
      const { app } = await open({ components: [jobOf('work', () => 1)], jobs: idle });
      await expect(app.get(Jobs).dispatch(jobOf('other', () => 1))).rejects.toThrow(
        'is not a job of this app',
      );
    });
  },
  ['sqlite'],
);
