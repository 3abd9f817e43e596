import { markComponent } from '../container/index.js';
import { MetadataKey, type Class, type TimeSpan } from '../core/index.js';
import type { UseCaseClass } from '../use-cases/index.js';

/** Options of `@Job`. */
export interface JobOptions {
  /** What it is stored under. The class's name by default, so give one before you rename the class. */
  readonly name?: string;
  /** `default` by default. */
  readonly queue?: string;
  /** How many more times to try after a failure. 0 by default. */
  readonly retries?: number;
  /** The wait before the first retry, which then doubles, up to an hour. 1 s by default. */
  readonly backoff?: TimeSpan;
  /** For one attempt. 15 minutes by default. */
  readonly timeout?: TimeSpan;
  /** From -1000 to 1000. Higher goes first. 0 by default. */
  readonly priority?: number;
  /** Also runs it on this schedule, once across all instances. */
  readonly cron?: string;
  /** Of `cron`. UTC by default. */
  readonly timeZone?: string;
}

/** One attempt at a job. Take it as a parameter of `execute`. */
export abstract class JobContext {
  abstract readonly id: string;
  /** From 1. */
  abstract readonly attempt: number;
  /** Aborts at the time-out, at the shutdown's deadline, and when another worker has taken the job over. */
  abstract readonly signal: AbortSignal;
  /** For a callback, the job that it follows. */
  abstract readonly cause:
    { readonly id: string; readonly result?: unknown; readonly error?: string } | undefined;
  /** Records how far it has come, as a percentage. */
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
