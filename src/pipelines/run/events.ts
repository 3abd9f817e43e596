import type { WriteReport } from '../../lake/index.js';

/** How a step or a run ended. A step is `skipped` if an earlier attempt has done it. */
export type RunStatus = 'succeeded' | 'failed' | 'skipped';

/** What became of one step. */
export interface StepRecord {
  readonly name: string;
  readonly status: RunStatus;
  readonly startedAt: Date;
  readonly milliseconds: number;
  readonly write?: WriteReport;
  /** Notes on what had to be guessed about a file. */
  readonly warnings: readonly string[];
  readonly error?: string;
}

/** What became of one attempt at a pipeline. Steps that did not begin are not listed. */
export interface RunRecord {
  /** The version of the record's format. */
  readonly version: 1;
  readonly pipeline: string;
  readonly runId: string;
  readonly correlationId: string;
  readonly params: Readonly<Record<string, unknown>>;
  readonly status: Exclude<RunStatus, 'skipped'>;
  readonly startedAt: Date;
  readonly milliseconds: number;
  readonly steps: readonly StepRecord[];
  readonly error?: string;
}

export type Happening =
  | { readonly type: 'pipelineStart'; readonly steps: readonly string[] }
  | { readonly type: 'processStart' | 'stepStart'; readonly name: string }
  | { readonly type: 'processEnd'; readonly name: string; readonly status: RunStatus }
  | { readonly type: 'stepEnd'; readonly step: StepRecord }
  | { readonly type: 'pipelineEnd'; readonly run: RunRecord };

/** Something that has happened in a run. */
export type RunEvent = Happening & Pick<RunRecord, 'pipeline' | 'runId' | 'correlationId'>;

/**
 * Receives the events of every run. An error that it throws is logged, and does not affect the run.
 *
 * @example
 * providers: [{ provide: RunObserver, useClass: Alerts, multi: true }]
 */
export abstract class RunObserver {
  abstract onEvent(event: RunEvent): unknown;
}
