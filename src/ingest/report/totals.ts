import type { EventTotals, FileReport, IngestStatus, Totals } from './formats.js';

export function totalsOf(files: readonly FileReport[]): Totals {
  const sum = (count: (file: FileReport) => number): number =>
    files.reduce((total, file) => total + count(file), 0);
  return {
    files_total: files.length,
    files_skipped: sum(({ status }) => Number(status === 'skipped')),
    rows_total: sum((file) => file.row_count),
    accepted_total: sum((file) => file.accepted_count),
    rejected_total: sum((file) => file.rejected_count),
    warnings_total: sum((file) => file.validation.warnings),
    errors_total: sum((file) => file.validation.errors),
  };
}

export function statusOf(files: readonly FileReport[]): IngestStatus {
  const worst = (['aborted', 'rejected'] as const).find((status) =>
    files.some((file) => file.status === status),
  );
  return worst ?? (totalsOf(files).warnings_total > 0 ? 'success_with_warnings' : 'success');
}

const EXIT_CODES: Readonly<Record<IngestStatus, number>> = {
  success: 0,
  success_with_warnings: 0,
  rejected: 0,
  failed: 1,
  aborted: 2,
};

export const exitCodeOf = (status: IngestStatus): number => EXIT_CODES[status];

export const eventTotals = (totals: Totals, status: IngestStatus): EventTotals => ({
  status,
  files: totals.files_total,
  files_skipped: totals.files_skipped,
  rows: totals.rows_total,
  accepted: totals.accepted_total,
  rejected: totals.rejected_total,
  warnings: totals.warnings_total,
  errors: totals.errors_total,
});
