import { CurrentUser, Input, Job, Jobs, Route } from 'tenonjs';
import { bootError, inMemory } from '../support/apps.js';
import { Count, jobOf } from '../support/jobs.js';

const withJob = (options: object) => ({
  components: [jobOf('a', () => 1, options)],
  database: inMemory,
});

@Job({ cron: '* * * * *' })
class Needy {
  execute(@Input() _: Count) {}
}

@Job()
class Personal {
  execute(@CurrentUser() _: unknown) {}
}

@(Job() as any)
class Idle {}

test.each([
  [{ components: [Personal], database: inMemory }, 'takes a user or a page'],
  [{ components: [Idle], database: inMemory }, 'has no execute method'],
  [withJob({ retries: -1 }), 'out of range'],
  [withJob({ priority: 1001 }), 'out of range'],
  [withJob({ retrys: 1 }), 'Did you mean "retries"?'],
  [withJob({ queue: 'a:b' }), 'cannot be stored'],
  [withJob({ timeout: 'soon' }), 'not a time'],
  [withJob({ cron: 'daily' }), 'a schedule that cannot be used'],
  [withJob({ cron: '0 0 0 1 1 * 2999' }), 'has a date or a year'],
  [withJob({ cron: '2999-01-01T00:00:00' }), 'has a date or a year'],
  [withJob({ cron: '0 0 30 2 *' }), 'a schedule that cannot be used'],
  [withJob({ cron: '* * * * *', timeZone: 'Mars/Olympus' }), 'a schedule that cannot be used'],
  [{ ...withJob({ queue: 'mail' }), jobs: { worker: ['mial2'] } }, 'which no job has'],
  [{ components: [Needy], database: inMemory }, 'needs a payload'],
  [
    { components: [jobOf('a', () => 1), jobOf('a', () => 2)], database: inMemory },
    'like another job',
  ],
  [{ components: [jobOf('a', () => 1)] }, 'no database'],
  [{ routes: [Route.get('/', { inject: { jobs: Jobs } }, () => 1)] }, 'the app has no job'],
])('mistake %# is one boot error that says: %p', async (options, advice) => {
  const { problems, message } = await bootError(options);
  expect(problems).toHaveLength(1);
  expect(message).toContain(advice);
});
