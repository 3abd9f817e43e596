import type { TimeSpan } from '../core/index.js';
import type { UseCaseClass } from '../use-cases/index.js';

/** Options of `Jobs.dispatch`. */
export interface DispatchOptions {
  /** The value for the job's `@Input()`. */
  readonly payload?: unknown;
  /** The values for the job's `@Param` and `@Load` parameters, by name. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** How long to wait before the job is due. None by default. */
  readonly delay?: TimeSpan;
  /** Replaces the `priority` of the job's class. */
  readonly priority?: number;
  /** A deduplication key. While a job of this class and key is unfinished, `dispatch` returns that job and adds none. */
  readonly key?: string;
  /** A job to run after this one has succeeded, with the same payload and parameters. */
  readonly onSuccess?: UseCaseClass;
  /** A job to run after this one's last attempt has failed. */
  readonly onFailure?: UseCaseClass;
}

export type JobState = 'waiting' | 'running' | 'succeeded' | 'failed';

/** What is known of one job. */
export interface JobStatus {
  readonly id: string;
  readonly name: string;
  readonly queue: string;
  readonly state: JobState;
  readonly attempts: number;
  readonly progress: number;
  /** When the job is, or was, due. */
  readonly runAt: Date;
  readonly finishedAt?: Date;
  readonly result?: unknown;
  /** The message of its last failure, which may not be fit for clients. */
  readonly error?: string;
}

/**
 * Dispatches jobs and reports their status.
 *
 * @example
 * const { id } = await this.jobs.dispatch(SendWelcome, { payload: { address } });
 */
export abstract class Jobs {
  /** Checks the payload, and stores the job in the caller's transaction. */
  abstract dispatch(
    job: UseCaseClass,
    options?: DispatchOptions,
  ): Promise<{ id: string; queue: string }>;
  /** Returns a job's status, and throws a `NotFoundError` for an unknown id. */
  abstract get(id: string): Promise<JobStatus>;
  /** Lists jobs, with the one that is due latest first. `limit` is 100 by default. */
  abstract list(query?: {
    readonly state?: JobState;
    readonly queue?: string;
    readonly limit?: number;
    readonly offset?: number;
  }): Promise<JobStatus[]>;
  /** Gives a failed job all its attempts again. For a job in any other state, it throws a `ConflictError`. */
  abstract retry(id: string): Promise<void>;
}
