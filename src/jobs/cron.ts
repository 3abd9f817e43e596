import type * as croner from 'croner';
import { lazyRequire } from '../core/index.js';

/**
 * Returns the next time that a cron pattern matches. It throws for a bad pattern or time zone, and
 * for a pattern that does not repeat for ever.
 */
export function nextTime(pattern: string, timezone: string): Date {
  const { Cron } = lazyRequire('croner') as typeof croner;
  if (pattern.includes(':') || pattern.trim().split(/\s+/).length > 6) {
    throw new RangeError('It has a date or a year. For one run, dispatch the job with a delay.');
  }
  // As cron does: when the clocks change, times in a list or a range run once, like a single time.
  const next = new Cron(pattern, { timezone, fixedTimeRule: 'no-wildcard' }).nextRun();
  if (!next) throw new RangeError('It never comes round.');
  return next;
}
