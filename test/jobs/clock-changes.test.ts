import { jest } from '@jest/globals';
import { nextTime } from '../../src/jobs/cron.js';

afterEach(() => jest.useRealTimers());

test.each([
  ['back', '2027-10-31T00:30:01Z', '2027-10-31T13:30:00Z'],
  ['forward', '2027-03-27T13:30:01Z', '2027-03-28T01:00:00Z'],
])('a list of times runs once for each when the clocks go %s', (_, now, next) => {
  jest.useFakeTimers({ now: new Date(now) });
  expect(nextTime('30 2,14 * * *', 'Europe/Berlin')).toEqual(new Date(next));
});
