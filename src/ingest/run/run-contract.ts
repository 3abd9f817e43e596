import { messageOf, tenonVersion } from '../../core/index.js';
import type { Entity } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import type { EntityReport, IngestStatus, IngestSummary } from '../report/formats.js';
import { htmlReport } from '../report/html-report.js';
import { eventTotals, exitCodeOf, statusOf, totalsOf } from '../report/totals.js';
import type { RunContext } from './context.js';
import { reportFile, reportText, runEntities, type EntityRunner } from './run-entities.js';

/** What a run did. The same is in its reports. */
export interface IngestOutcome {
  readonly status: IngestStatus;
  readonly summary: IngestSummary;
  /** The reports of the entities that ran to their end. */
  readonly entities: readonly EntityReport[];
}

/** A run has failed for a reason other than its rows. The entities before the one that failed are stored. */
export class IngestError extends Error {
  override readonly name: string = 'IngestError';

  constructor(
    readonly outcome: IngestOutcome,
    cause: unknown,
  ) {
    super(messageOf(cause), { cause });
    Object.defineProperty(this, 'outcome', { enumerable: false });
  }
}

export async function runContract(
  entities: readonly Entity[],
  run: RunContext,
  runner?: EntityRunner,
): Promise<IngestOutcome> {
  const { contract, workspace, runId, emit } = run;
  const { storage } = workspace;
  const { version, metadata } = contract.root;
  const folder = `${contract.reports}/run_${runId}`;
  const started = new Date();
  emit({ event: 'run_started', config: contract.file.path, report_base: contract.reports });
  const ended = await runEntities(entities, run, runner);
  let { failure } = ended;
  const reports = ended.done.map(([, report]) => report);
  const listed = ended.done.map(([entity, { files, results }]) => ({
    name: entity.id,
    status: statusOf(files),
    results,
    report_file: reportFile(entity, run),
  }));
  const files = reports.flatMap((report) => report.files);
  const status: IngestStatus = failure ? 'failed' : statusOf(files);
  const finished = new Date();
  const summary: IngestSummary = {
    spec_version: version,
    tool: { name: 'tenon', version: tenonVersion() },
    run: {
      run_id: runId,
      started_at: started.toISOString(),
      finished_at: finished.toISOString(),
      duration_ms: finished.getTime() - started.getTime(),
      status,
      exit_code: exitCodeOf(status),
      ...(failure && { error: messageOf(failure.cause) }),
    },
    config: { path: contract.file.path, version, metadata },
    report: {
      path: contract.reports,
      report_file: `${folder}/run.summary.json`,
      html_file: `${folder}/report.html`,
    },
    results: totalsOf(files),
    entities: listed,
  };
  try {
    await storage.write(summary.report.html_file, htmlReport(summary, reports));
    await storage.write(summary.report.report_file, reportText(summary));
  } catch (cause) {
    failure ??= { cause };
  }
  const outcome = { status: failure ? 'failed' : status, summary, entities: reports } as const;
  emit({
    event: 'run_finished',
    ...eventTotals(summary.results, outcome.status),
    exit_code: exitCodeOf(outcome.status),
    summary_uri: uriOf(summary.report.report_file),
  });
  if (failure) throw new IngestError(outcome, failure.cause);
  return outcome;
}
