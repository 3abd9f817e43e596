import { markComponent } from '../../container/index.js';
import { markFeature, MetadataKey, type Class } from '../../core/index.js';
import type { JobOptions } from '../../jobs/index.js';
import type { Frame, Row, Source, Target } from '../../lake/index.js';

/** A step's sources, by the names under which `execute` receives them. */
export type SourceSet = Readonly<Record<string, Source>>;

/** The first argument of `execute`, for sources with these names. */
export type Frames<Name extends string> = Readonly<Record<Name, Source>>;

/** The third argument of `execute`. */
export interface StepContext {
  readonly runId: string;
  /** An id that is the same in every attempt at a run. */
  readonly correlationId: string;
  readonly signal: AbortSignal;
  /** Computes a small result now, such as a count to check. */
  readonly rows: <T = Row>(frame: Frame) => Promise<T[]>;
}

/** A class with `@Step`. */
export type StepClass = Class<{
  execute(frames: never, params: never, context: StepContext): Frame | Promise<Frame>;
}>;

/** Options of `@Step`. */
export interface StepOptions {
  /** What the step reads: one set of sources, or several sets that share no name. */
  readonly sources?: SourceSet | readonly SourceSet[];
  /** Where the frame that `execute` returns is written. */
  readonly target: Target;
}

/** Steps and processes, which run in this order. Those in an inner list run side by side. */
export type Sequence = readonly (Class | readonly Class[])[];

/** Options of `@Pipeline`. */
export interface PipelineOptions {
  /** The name that the command line, jobs and checkpoints use. Defaults to the class's name. */
  readonly name?: string;
  /** A `@Model` class, which checks the parameters of each run. */
  readonly params?: Class;
  readonly steps: Sequence;
  /**
   * Lets the pipeline be dispatched as a job, and with `cron` runs it on a schedule. The job's
   * `timeout` defaults to 6 hours.
   */
  readonly job?: true | Omit<JobOptions, 'name'>;
}

const STEP = new MetadataKey<StepOptions>('step');
const PROCESS = new MetadataKey<{ readonly steps: Sequence }>('process');
const PIPELINE = new MetadataKey<PipelineOptions>('pipeline');

const recording =
  <T>(key: MetadataKey<T>, options: T) =>
  (target: Class): void => {
    markComponent(target);
    markFeature(target, 'etl');
    key.set(target, options);
  };

/**
 * Marks a class whose `execute(frames, params, context)` turns its sources into the frame for its target.
 *
 * @example
 * @Step({ sources: { orders: fromTable('raw.orders') }, target: intoTable('mart.revenue').replace() })
 * class Revenue {
 *   execute({ orders }: Frames<'orders'>) {
 *     return orders.groupBy('day').aggregate({ revenue: col('total').sum() });
 *   }
 * }
 */
export const Step = (options: StepOptions): ((target: StepClass) => void) =>
  recording(STEP, options);

/**
 * Marks a class that names a sequence of steps, which pipelines can share or run in parallel with
 * others.
 */
export const Process = (options: { readonly steps: Sequence }): ((target: Class) => void) =>
  recording(PROCESS, options);

/**
 * Marks a class as a pipeline: a sequence of steps and processes that is run with parameters.
 *
 * @example
 * @Pipeline({ params: Day, steps: [LoadOrders, [Revenue, CustomerHistory]] })
 * class DailyOrders {}
 */
export const Pipeline = (options: PipelineOptions): ((target: Class) => void) =>
  recording(PIPELINE, options);

export const stepOptions = (target: Class): StepOptions | undefined => STEP.get(target);
export const processOptions = (target: Class): { readonly steps: Sequence } | undefined =>
  PROCESS.get(target);
export const pipelineOptions = (target: Class): PipelineOptions | undefined => PIPELINE.get(target);
