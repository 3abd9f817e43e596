// With `etl.spread`, each entity of an ingest job is a job too, which any worker may take.
import type { Injector } from '../core/index.js';
import type { JobOptions } from '../jobs/index.js';
import { invalidPipeline, Workspace, type CheckParts } from '../lake/index.js';
import { DEFAULT_CONCURRENCY, partJob, runPart } from '../pipelines/index.js';
import type { UseCaseClass } from '../use-cases/index.js';
import type { CompiledContract } from './contract/compile-contract.js';
import type { EntityReport, Happening } from './report/formats.js';
import { reportFile, runAndReport, type EntityRunner } from './run/run-entities.js';

/** The payload of an entity's job. */
interface EntityPayload {
  readonly entity: string;
  readonly runId: string;
  readonly isFullRefresh: boolean;
}

/** Passes a run's warnings and errors on to the app's log. */
export function logProblem({ logger }: Workspace, event: Happening): void {
  if (event.event === 'log' && event.log_level !== 'info') logger.warn(event.message);
}

/** Makes the job that ingests one entity for the ingest job with the options `parent`. */
export function entityJob(
  contract: CompiledContract,
  parent: JobOptions & { readonly name: string },
  parts: CheckParts,
): UseCaseClass {
  return partJob<EntityPayload>(`${parent.name}.entity`, parent, parts, (part, app, signal) => {
    const { entity: entityId, runId, isFullRefresh } = part;
    const entity = contract.entities.find(({ id }) => id === entityId);
    if (!entity) {
      throw invalidPipeline(
        `This worker's contract has no entity "${entityId}".`,
        'Give all workers the same contract.',
      );
    }
    return app.get(Workspace).within(contract.places, async (workspace) => {
      const emit = (event: Happening): void => logProblem(workspace, event);
      const run = { runId, isFullRefresh, contract, workspace, signal, emit };
      const { results } = await runAndReport(entity, run);
      return results;
    });
  });
}

/**
 * Runs each entity as a job. A report can be too large for a job's result, so it is read from where
 * the worker wrote it.
 */
export const spreadRunner = (app: Injector, job: UseCaseClass): EntityRunner => ({
  concurrency: app.get(Workspace).settings.concurrency ?? DEFAULT_CONCURRENCY,
  async run(entity, run) {
    const { runId, isFullRefresh, signal, workspace } = run;
    await runPart(
      app,
      job,
      { entity: entity.id, runId, isFullRefresh } satisfies EntityPayload,
      signal,
    );
    const report = await workspace.storage.read(reportFile(entity, run));
    if (report) return JSON.parse(report.toString()) as EntityReport;
    throw invalidPipeline(
      `A worker has ingested ${entity.id}, and its report is not at ${reportFile(entity, run)}.`,
      'Put the reports in a storage that all workers share.',
    );
  },
});
