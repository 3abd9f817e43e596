import { markComponent } from '../../container/index.js';
import { markFeature, MetadataKey, type Class } from '../../core/index.js';
import type { JobOptions } from '../../jobs/index.js';
import type { Frame, Row, Source, Target } from '../../lake/index.js';

/** Sources by the names that `execute` gets them under. */
export type SourceSet = Readonly<Record<string, Source>>;

/** The first argument of `execute`, for sources with these names. */
export type Frames<Name extends string> = Readonly<Record<Name, Source>>;

/** The third argument of `execute`. */
export interface StepContext {
  readonly runId: string;
  /** The same in every attempt at a run. */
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
  /** One set, or several that share no name. */
  readonly sources?: SourceSet | readonly SourceSet[];
  readonly target: Target;
}

/** Steps and processes, which run in this order. Those in an inner list run side by side. */
export type Sequence = readonly (Class | readonly Class[])[];

/** Options of `@Pipeline`. */
export interface PipelineOptions {
  /** What the command, jobs and checkpoints know it by. The class's name by default. */
  readonly name?: string;
  /** A `@Model` class, which checks the parameters of each run. */
  readonly params?: Class;
  readonly steps: Sequence;
  /** Lets it be dispatched as a job, and with `cron` runs it on a schedule. Its `timeout` is 6 hours by default. */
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

/** Names a run of steps, which pipelines can share or run beside another. */
export const Process = (options: { readonly steps: Sequence }): ((target: Class) => void) =>
  recording(PROCESS, options);

/**
 * Marks what can be run: steps and processes, with parameters.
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
