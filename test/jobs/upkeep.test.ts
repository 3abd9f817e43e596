import { Jobs } from 'tenonjs';
import { until } from '../support/apps.js';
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
