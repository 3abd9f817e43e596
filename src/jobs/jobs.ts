import type { TimeSpan } from '../core/index.js';
import type { UseCaseClass } from '../use-cases/index.js';

/** Options of `Jobs.dispatch`. */
export interface DispatchOptions {
  /** For `@Input()`. */
  readonly payload?: unknown;
  /** For `@Param` and `@Load`. */
  readonly params?: Readonly<Record<string, unknown>>;
  readonly delay?: TimeSpan;
  readonly priority?: number;
  /** While a job of this class and key is unfinished, it is given in place of a new one. */
  readonly key?: string;
  /** A job to run after it has succeeded, with the same payload and parameters. */
  readonly onSuccess?: UseCaseClass;
  /** A job to run after its last attempt has failed. */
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
  /** When it is, or was, due. */
  readonly runAt: Date;
  readonly finishedAt?: Date;
  readonly result?: unknown;
  /** The message of its last failure, which may not be fit for clients. */
  readonly error?: string;
}

/**
 * Dispatches jobs and tells of them.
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
  /** It throws a `NotFoundError` for an unknown id. */
  abstract get(id: string): Promise<JobStatus>;
  /** The latest due first. 100 by default. */
  abstract list(query?: {
    readonly state?: JobState;
    readonly queue?: string;
    readonly limit?: number;
    readonly offset?: number;
  }): Promise<JobStatus[]>;
  /** Gives a failed job all its attempts again. Any other is a `ConflictError`. */
  abstract retry(id: string): Promise<void>;
}
