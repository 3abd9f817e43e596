// These types describe the JSON that a run writes and prints. The keys are Floe's, so that tools
// that read Floe's reports can read Tenon's.
import type { Rule } from '../check/reasons.js';

export type FileStatus = 'success' | 'rejected' | 'aborted' | 'skipped';
export type IngestStatus = 'success' | 'success_with_warnings' | 'rejected' | 'aborted' | 'failed';

export interface Totals {
  readonly files_total: number;
  readonly files_skipped: number;
  /** The number of rows read, which is always the accepted plus the rejected rows. */
  readonly rows_total: number;
  readonly accepted_total: number;
  readonly rejected_total: number;
  readonly warnings_total: number;
  readonly errors_total: number;
}

export interface Mismatch {
  readonly declared_columns_count: number;
  readonly input_columns_count: number;
  readonly missing_columns: readonly string[];
  readonly extra_columns: readonly string[];
  readonly mismatch_action:
    'none' | 'filled_nulls' | 'ignored_extras' | 'rejected_file' | 'aborted';
  /** The reason why the whole file was rejected. */
  readonly error?: { readonly rule: string; readonly message: string };
  readonly warning?: string;
}

export interface RuleSummary {
  readonly rule: Rule;
  readonly severity: 'warn' | 'reject' | 'abort';
  readonly violations: number;
  readonly columns: readonly {
    readonly column: string;
    readonly violations: number;
    readonly target_type?: string;
    readonly source?: string;
  }[];
}

export interface FileOutput {
  readonly accepted_path: string | null;
  readonly rejected_path: string | null;
  readonly errors_path: string | null;
  readonly archived_path: string | null;
}

export interface FileReport {
  readonly input_file: string;
  readonly status: FileStatus;
  readonly row_count: number;
  readonly accepted_count: number;
  readonly rejected_count: number;
  readonly skip_reason?: string;
  readonly mismatch: Mismatch;
  readonly output: FileOutput;
  readonly validation: {
    readonly errors: number;
    readonly warnings: number;
    readonly rules: readonly RuleSummary[];
  };
  /** Notes on what had to be guessed or filled in. They count as neither warnings nor errors. */
  readonly notices?: readonly string[];
}

export interface AcceptedOutput {
  readonly path: string;
  readonly table_root_uri: string;
  readonly write_mode: string;
  readonly accepted_rows: number;
  readonly files_written: number | null;
  readonly parts_written: number;
  readonly part_files?: readonly string[];
  readonly table_version?: number;
  readonly total_bytes_written: number | null;
  readonly avg_file_size_mb: number | null;
  readonly small_files_count: number | null;
  readonly merge_key?: readonly string[];
  readonly inserted_count?: number;
  readonly updated_count?: number;
  readonly closed_count?: number;
  readonly unchanged_count?: number;
  readonly target_rows_before?: number;
  readonly target_rows_after?: number;
  readonly merge_elapsed_ms?: number;
}

export interface KeyReport {
  readonly columns: readonly string[];
  readonly duplicates_count: number;
  readonly batch_duplicates_count?: number;
  readonly target_duplicates_count?: number;
  readonly affected_rows_count: number;
  readonly action: string;
  readonly status_effect: string;
  readonly samples?: readonly {
    readonly values: Readonly<Record<string, string>>;
    readonly count: number;
  }[];
}

interface Target {
  readonly format: string;
  readonly path: string;
}

/** What a run did with one entity, as its `run.json` has it. */
export interface EntityReport {
  readonly spec_version: string;
  readonly entity: { readonly name: string; readonly metadata?: object };
  readonly source: Target & {
    readonly options?: object;
    readonly cast_mode?: string;
    readonly read_plan: string;
    readonly resolved_inputs: {
      readonly mode: string;
      readonly file_count: number;
      readonly files: readonly string[];
    };
  };
  readonly sink: {
    readonly accepted: Target;
    readonly rejected?: Target;
    readonly archive: { readonly enabled: boolean; readonly path?: string };
  };
  readonly policy: { readonly severity: RuleSummary['severity'] };
  readonly accepted_output: AcceptedOutput;
  readonly schema_evolution: {
    readonly enabled: boolean;
    readonly mode: string;
    readonly applied: boolean;
    readonly added_columns?: readonly string[];
    readonly incompatible_changes_detected: boolean;
  };
  readonly unique_constraints?: readonly KeyReport[];
  readonly results: Totals;
  readonly files: readonly FileReport[];
}

/** A whole run, as `run.summary.json` has it. */
export interface IngestSummary {
  readonly spec_version: string;
  readonly tool: { readonly name: string; readonly version: string };
  readonly run: {
    readonly run_id: string;
    readonly started_at: string;
    readonly finished_at: string;
    readonly duration_ms: number;
    readonly status: IngestStatus;
    readonly exit_code: number;
    /** The error's message, if the run failed. */
    readonly error?: string;
  };
  readonly config: { readonly path: string; readonly version: string; readonly metadata?: object };
  readonly report: {
    readonly path: string;
    readonly report_file: string;
    readonly html_file: string;
  };
  readonly results: Totals;
  readonly entities: readonly {
    readonly name: string;
    readonly status: IngestStatus;
    readonly results: Totals;
    readonly report_file: string;
  }[];
}

interface Counts {
  readonly rows: number;
  readonly accepted: number;
  readonly rejected: number;
}

export interface EventTotals extends Counts {
  readonly status: IngestStatus;
  readonly files: number;
  readonly files_skipped: number;
  readonly warnings: number;
  readonly errors: number;
}

export type Happening =
  | { readonly event: 'run_started'; readonly config: string; readonly report_base: string }
  | { readonly event: 'entity_started'; readonly name: string }
  | {
      readonly event: 'file_started';
      readonly entity: string;
      readonly input: string;
      readonly number: number;
      readonly of: number;
    }
  | { readonly event: 'stage_started'; readonly entity: string; readonly stage: 'keys' | 'write' }
  | (Counts & {
      readonly event: 'file_finished';
      readonly entity: string;
      readonly input: string;
      readonly status: FileStatus;
      readonly skip_reason?: string | undefined;
      readonly elapsed_ms: number;
    })
  | {
      readonly event: 'schema_evolution_applied';
      readonly entity: string;
      readonly mode: string;
      readonly added_columns: readonly string[];
    }
  | (EventTotals & { readonly event: 'entity_finished'; readonly name: string })
  | (EventTotals & {
      readonly event: 'run_finished';
      readonly exit_code: number;
      readonly summary_uri: string;
    })
  | {
      readonly event: 'log';
      readonly log_level: 'info' | 'warn' | 'error';
      readonly code: string;
      readonly message: string;
      readonly entity?: string;
      readonly input?: string;
    };

/** What happens during a run, as `--log-format json` prints it. Later releases may add kinds. */
export type IngestEvent = Happening & {
  readonly schema: 'floe.log.v1';
  readonly level: 'info' | 'warn' | 'error';
  readonly run_id: string;
  readonly ts_ms: number;
};
