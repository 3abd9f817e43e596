import { markComponent } from '../container/index.js';
import { MetadataKey, type Class, type TimeSpan } from '../core/index.js';
import type { UseCaseClass } from '../use-cases/index.js';

/** Options of `@Job`. */
export interface JobOptions {
  /** The name that the job is stored under. The class's name by default, so set it before you rename the class. */
  readonly name?: string;
  /** The queue that the job waits in. `default` by default. */
  readonly queue?: string;
  /** How many more times to try after a failure. 0 by default. */
  readonly retries?: number;
  /** The wait before the first retry, which then doubles, up to an hour. 1 s by default. */
  readonly backoff?: TimeSpan;
  /** The time limit of one attempt. 15 minutes by default. */
  readonly timeout?: TimeSpan;
  /** A whole number from -1000 to 1000. Jobs with a higher priority run first. 0 by default. */
  readonly priority?: number;
  /** Also runs the job on this cron schedule, once across all instances. */
  readonly cron?: string;
  /** The time zone of `cron`. UTC by default. */
  readonly timeZone?: string;
}

/** One attempt at a job. Take it as a parameter of `execute`. */
export abstract class JobContext {
  abstract readonly id: string;
  /** The number of this attempt, counted from 1. */
  abstract readonly attempt: number;
  /** Aborts at the time-out, at the shutdown's deadline, and when another worker has taken the job over. */
  abstract readonly signal: AbortSignal;
  /** The job that this one follows, if this one runs as its `onSuccess` or `onFailure`. */
  abstract readonly cause:
    { readonly id: string; readonly result?: unknown; readonly error?: string } | undefined;
  /** Records how far the job has come, as a percentage. */
  abstract progress(percent: number): Promise<void>;
}

const JOB = new MetadataKey<JobOptions>('job');

/**
 * Marks a class whose `execute` runs in the background, at least once for each dispatch.
 *
 * @example
 * @Job({ queue: 'mail', retries: 3 })
 * class SendWelcome {
 *   execute(@Input() { address }: Welcome) {}
 * }
 */
export function Job(options: JobOptions = {}): (target: UseCaseClass) => void {
  return (target) => {
    markComponent(target);
    JOB.set(target, options);
  };
}

export const jobOptions = (target: Class): JobOptions | undefined => JOB.get(target);
