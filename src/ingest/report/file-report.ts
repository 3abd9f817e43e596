import { posix } from 'node:path';
import type { CheckedFile } from '../check/file-check.js';
import { RULES } from '../check/reasons.js';
import { sumOf, type Verdict } from '../check/verdicts.js';
import type { Entity } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import type { Input } from '../inputs.js';
import type { SkipReason } from '../state.js';
import type { FileOutput, FileReport, FileStatus, RuleSummary } from './formats.js';

/** A file that was opened. */
export interface ReadFile extends CheckedFile {
  readonly input: Input;
  /** The path at which the engine reads the file. */
  readonly path: string;
  readonly milliseconds: number;
  /** The result of the checks, or undefined if the whole file is rejected. */
  readonly verdict: Verdict | undefined;
}

export const NO_OUTPUT: FileOutput = {
  accepted_path: null,
  rejected_path: null,
  errors_path: null,
  archived_path: null,
};

const SKIP_WARNINGS: Partial<Record<SkipReason, string>> = {
  already_ingested_changed:
    'has changed since it was ingested, and is skipped. state.changed_files: ingest reads such files again.',
  active_claim: 'is skipped, since a run of Floe has claimed it.',
};

export function skippedReport({ location }: Input, reason: SkipReason): FileReport {
  const warning = SKIP_WARNINGS[reason];
  return {
    input_file: uriOf(location),
    status: 'skipped',
    row_count: 0,
    accepted_count: 0,
    rejected_count: 0,
    skip_reason: reason,
    mismatch: {
      declared_columns_count: 0,
      input_columns_count: 0,
      missing_columns: [],
      extra_columns: [],
      mismatch_action: 'none',
      ...(warning && { warning: `${posix.basename(location)} ${warning}` }),
    },
    output: NO_OUTPUT,
    validation: { errors: 0, warnings: warning ? 1 : 0, rules: [] },
  };
}

function rulesOf({ failures }: Verdict, { columns, severity }: Entity): RuleSummary[] {
  return RULES.flatMap((rule) => {
    const ruleFailures = failures.filter((failure) => failure.rule === rule);
    const summaries = [...new Set(ruleFailures.map(({ column }) => column))]
      .sort()
      .map((column) => {
        const declared = columns.find(({ label }) => label === column);
        return {
          column,
          violations: sumOf(ruleFailures.filter((failure) => failure.column === column)),
          ...(rule === 'cast_error' && { target_type: declared?.typeName }),
          ...(declared?.hasSource && { source: declared.selector }),
        };
      });
    return ruleFailures.length === 0
      ? []
      : { rule, severity, violations: sumOf(ruleFailures), columns: summaries };
  });
}

function fileStatus(verdict: Verdict | undefined, { severity }: Entity): FileStatus {
  if (verdict && (severity === 'warn' || sumOf(verdict.failures) === 0)) return 'success';
  return severity === 'abort' ? 'aborted' : 'rejected';
}

export function fileReport(
  { input, mismatch, notices, verdict }: ReadFile,
  entity: Entity,
  output: FileOutput,
): FileReport {
  const { severity } = entity;
  const { rowCount = 0, rejectedCount = 0, failures = [] } = verdict ?? {};
  const violations = sumOf(failures);
  const isWarning = severity === 'warn';
  return {
    input_file: uriOf(input.location),
    status: fileStatus(verdict, entity),
    row_count: rowCount,
    accepted_count: rowCount - rejectedCount,
    rejected_count: rejectedCount,
    mismatch,
    output,
    validation: {
      errors: (verdict ? 0 : 1) + (isWarning ? 0 : violations),
      warnings: (mismatch.warning ? 1 : 0) + (isWarning ? violations : 0),
      rules: verdict ? rulesOf(verdict, entity) : [],
    },
    ...(notices.length > 0 && { notices }),
  };
}
