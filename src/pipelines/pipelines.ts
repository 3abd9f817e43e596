import { messageOf, type Class } from '../core/index.js';
import type { DispatchOptions } from '../jobs/index.js';
import type { PlannedPart } from './plan/plan.js';
import type { RunObserver, RunRecord } from './run/events.js';

/** Options of `Pipelines.run`. */
export interface RunOptions {
  readonly params?: object;
  /** A run with the id and parameters of an earlier one resumes it, and repeats none of its writes. New by default. */
  readonly correlationId?: string;
  readonly signal?: AbortSignal;
  /** For this run, besides the app's. */
  readonly observers?: readonly RunObserver[];
}

/** What a pipeline would do. */
export interface PlannedPipeline {
  readonly name: string;
  /** The type of each. */
  readonly params: Readonly<Record<string, string>>;
  /** One after another. The members of each run side by side. */
  readonly stages: readonly (readonly PlannedPart[])[];
}

/** A run has failed. `cause` is the error of the first step that did. */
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
    // It is for code to read. Enumerable, every log of the error would print it.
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
  /** Rejects with a `ValidationError` for its parameters, and with a `PipelineError` once it has begun. */
  abstract run(pipeline: Class | string, options?: RunOptions): Promise<RunRecord>;
  /** Stores it as a job, whose retries resume it. The pipeline needs the option `job`. */
  abstract dispatch(
    pipeline: Class | string,
    options?: { readonly params?: object } & Pick<DispatchOptions, 'delay' | 'priority' | 'key'>,
  ): Promise<{ id: string; queue: string }>;
  /** Also checks that the tables that it reads and does not write are there, with the columns that its sources name. */
  abstract plan(pipeline: Class | string): Promise<PlannedPipeline>;
  /** Deletes what failed runs with this id have kept for a retry. */
  abstract clean(correlationId: string): Promise<void>;
}
