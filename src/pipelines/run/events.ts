import type { WriteReport } from '../../lake/index.js';

/** `skipped` is a step that an earlier attempt has done. */
export type RunStatus = 'succeeded' | 'failed' | 'skipped';

/** What became of one step. */
export interface StepRecord {
  readonly name: string;
  readonly status: RunStatus;
  readonly startedAt: Date;
  readonly milliseconds: number;
  readonly write?: WriteReport;
  /** What had to be guessed about a file. */
  readonly warnings: readonly string[];
  readonly error?: string;
}

/** What became of one attempt at a pipeline. Steps that did not begin are not listed. */
export interface RunRecord {
  /** Of this format. */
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
 * Hears of every run. One that throws is logged, and changes nothing.
 *
 * @example
 * providers: [{ provide: RunObserver, useClass: Alerts, multi: true }]
 */
export abstract class RunObserver {
  abstract onEvent(event: RunEvent): unknown;
}
