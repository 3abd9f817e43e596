// With `etl.spread`, an ingest job's entities are each done by whichever worker takes its job.
import type { Injector } from '../core/index.js';
import type { JobOptions } from '../jobs/index.js';
import { invalidPipeline, Workspace, type CheckParts } from '../lake/index.js';
import { DEFAULT_CONCURRENCY, partJob, runPart } from '../pipelines/index.js';
import type { UseCaseClass } from '../use-cases/index.js';
import type { CompiledContract } from './contract/compile-contract.js';
import type { EntityReport, Happening } from './report/formats.js';
import { reportFile, runAndReport, type EntityRunner } from './run/run-entities.js';

interface Part {
  readonly entity: string;
  readonly runId: string;
  readonly isFullRefresh: boolean;
}

export const logTo =
  ({ logger }: Workspace) =>
  (happening: Happening): void => {
    if (happening.event === 'log' && happening.log_level !== 'info') logger.warn(happening.message);
  };

export const entityJob = (
  contract: CompiledContract,
  whole: JobOptions & { readonly name: string },
  parts: CheckParts,
): UseCaseClass =>
  partJob(`${whole.name}.entity`, whole, parts, ({ entity: id, ...run }: Part, app, signal) => {
    const entity = contract.entities.find((each) => each.id === id);
    if (!entity) {
      throw invalidPipeline(
        `This worker's contract has no entity "${id}".`,
        'Give all workers the same contract.',
      );
    }
    return app.get(Workspace).within(
      contract.places,
      async (workspace) =>
        (
          await runAndReport(entity, {
            ...run,
            contract,
            workspace,
            signal,
            emit: logTo(workspace),
          })
        ).results,
    );
  });

/** A report can be too large for a job's result, so it is read where the worker has put it. */
export const spreadRunner = (app: Injector, job: UseCaseClass): EntityRunner => ({
  atOnce: app.get(Workspace).settings.concurrency ?? DEFAULT_CONCURRENCY,
  async run(entity, run) {
    const { runId, isFullRefresh, signal, workspace } = run;
    await runPart(app, job, { entity: entity.id, runId, isFullRefresh } satisfies Part, signal);
    const report = await workspace.storage.read(reportFile(entity, run));
    if (report) return JSON.parse(report.toString()) as EntityReport;
    throw invalidPipeline(
      `A worker has ingested ${entity.id}, and its report is not at ${reportFile(entity, run)}.`,
      'Put the reports in a storage that all workers share.',
    );
  },
});
