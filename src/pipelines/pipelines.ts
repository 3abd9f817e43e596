import { messageOf, type Class } from '../core/index.js';
import type { DispatchOptions } from '../jobs/index.js';
import type { PlannedPart } from './plan/plan.js';
import type { RunObserver, RunRecord } from './run/events.js';

/** Options of `Pipelines.run`. */
export interface RunOptions {
  /** The run's parameters, which the pipeline's `params` model validates. */
  readonly params?: object;
  /**
   * A run with the id and parameters of an earlier run resumes that run, and repeats none of its
   * writes. Defaults to a new id.
   */
  readonly correlationId?: string;
  readonly signal?: AbortSignal;
  /** Observers for this run only, in addition to the app's. */
  readonly observers?: readonly RunObserver[];
}

/** What a pipeline would do. */
export interface PlannedPipeline {
  readonly name: string;
  /** The type of each parameter, by name. */
  readonly params: Readonly<Record<string, string>>;
  /** The stages, which run one after another. The members of a stage run in parallel. */
  readonly stages: readonly (readonly PlannedPart[])[];
}

/** A run has failed. `cause` is the error of the first step that failed. */
export class PipelineError extends Error {
  override readonly name = 'PipelineError';

  constructor(
    readonly run: RunRecord,
    step: string | undefined,
    cause: unknown,
  ) {
    super(`${run.pipeline} failed${step === undefined ? '' : ` in ${step}`}: ${messageOf(cause)}`, {
      cause,
    });
    // The record is for code to read. If it were enumerable, every log of the error would print it.
    Object.defineProperty(this, 'run', { enumerable: false });
  }
}

/**
 * Runs the app's pipelines. Each method takes a pipeline's class or its name.
 *
 * @example
 * const { steps } = await pipelines.run(DailyOrders, { params: { date: '2026-03-01' } });
 */
export abstract class Pipelines {
  /**
   * Runs a pipeline. It rejects with a `ValidationError` for invalid parameters, and with a
   * `PipelineError` once the run has begun.
   */
  abstract run(pipeline: Class | string, options?: RunOptions): Promise<RunRecord>;
  /** Queues a run as a job, whose retries resume the run. The pipeline needs the option `job`. */
  abstract dispatch(
    pipeline: Class | string,
    options?: { readonly params?: object } & Pick<DispatchOptions, 'delay' | 'priority' | 'key'>,
  ): Promise<{ id: string; queue: string }>;
  /**
   * Describes what a run would do. It also checks that the tables that the pipeline reads but does
   * not write exist, with the columns that its sources name.
   */
  abstract plan(pipeline: Class | string): Promise<PlannedPipeline>;
  /** Deletes what failed runs with this id have kept for a retry. */
  abstract clean(correlationId: string): Promise<void>;
}
