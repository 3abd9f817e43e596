import { randomUUID } from 'node:crypto';
import {
  messageOf,
  suggest,
  toJson,
  type Class,
  type Injector,
  type Logger,
} from '../../core/index.js';
import { Jobs } from '../../jobs/index.js';
import { hashOf, inRoot, invalidPipeline, typeText, type Workspace } from '../../lake/index.js';
import type { UseCaseClass } from '../../use-cases/index.js';
import { PipelineError, Pipelines, type PlannedPipeline, type RunOptions } from '../pipelines.js';
import { describeStages, stepsIn, type PipelinePlan } from '../plan/plan.js';
import { Checkpoints, correlationFolder } from './checkpoints.js';
import type { Happening, RunObserver, RunRecord } from './events.js';
import { readParams } from './params.js';
import { checkTables } from './preflight.js';
import { Run } from './run.js';

export interface RunnerParts {
  readonly plans: readonly PipelinePlan[];
  readonly jobs: ReadonlyMap<PipelinePlan, UseCaseClass>;
  /** The job that runs one step of each pipeline. There are none without `etl.spread`. */
  readonly stepJobs: ReadonlyMap<PipelinePlan, UseCaseClass>;
  readonly workspace: Workspace;
  readonly app: Injector;
  readonly logger: Logger;
  readonly observers: readonly RunObserver[];
}

export const describePlan = ({ name, paramTypes, stages }: PipelinePlan): PlannedPipeline => ({
  name,
  params: Object.fromEntries([...paramTypes].map(([key, type]) => [key, typeText(type)])),
  stages: describeStages(stages),
});

export function findPlan(plans: readonly PipelinePlan[], pipeline: Class | string): PipelinePlan {
  const found = plans.find((plan) => plan.pipeline === pipeline || plan.name === pipeline);
  if (found) return found;
  const name = typeof pipeline === 'string' ? pipeline : pipeline.name;
  const names = plans.map((plan) => plan.name);
  const fix =
    typeof pipeline === 'string' && plans.length > 0
      ? suggest(name, names)
      : 'Mark it @Pipeline, and list it in "components".';
  throw invalidPipeline(`The app has no pipeline "${name}".`, fix);
}

/**
 * Returns the key that tells apart runs with one correlation id. Only the parameters that the
 * caller passed count, since a default may differ between attempts.
 */
function runKey(plan: PipelinePlan, passed: object, checked: Record<string, unknown>): string {
  const names = Object.entries(passed)
    .filter(([, value]) => value !== undefined)
    .map(([name]) => name);
  const entries = names.sort().map((name) => [name, checked[name]]);
  return hashOf(plan.name, entries);
}

export class PipelineRunner extends Pipelines {
  constructor(private readonly parts: RunnerParts) {
    super();
  }

  async run(
    pipeline: Class | string,
    options: RunOptions & { readonly isText?: boolean } = {},
  ): Promise<RunRecord> {
    const { workspace, plans, logger } = this.parts;
    const { models } = workspace;
    const plan = findPlan(plans, pipeline);
    const runId = randomUUID();
    const model = plan.options.params;
    const { params: passed = {}, correlationId = runId, isText } = options;
    const checked = (await readParams(model, passed, models, isText)) as Record<string, unknown>;
    const key = runKey(plan, passed, checked);
    const checkpoints = new Checkpoints(workspace, correlationId, key, runId);
    const ids = { pipeline: plan.name, runId, correlationId };
    const emit = async (event: Happening): Promise<void> => {
      for (const observer of [...this.parts.observers, ...(options.observers ?? [])]) {
        try {
          await observer.onEvent({ ...ids, ...event });
        } catch (err) {
          logger.error({ ...ids, err }, 'A run observer failed');
        }
      }
    };

    return workspace.guard(options.signal, async (signal) => {
      const startedAt = new Date();
      const settled = await checkpoints.settleParams(checked);
      const params = settled === checked ? checked : await readParams(model, settled, models);
      const run = new Run({
        ...this.parts,
        ...ids,
        plan,
        stepJob: this.parts.stepJobs.get(plan),
        checkpoints,
        params,
        signal,
        emit,
      });
      await emit({ type: 'pipelineStart', steps: stepsIn(plan.stages).map(({ name }) => name) });
      await run.start();
      const { failure, records: steps } = run;
      const outcome = failure
        ? { status: 'failed' as const, error: messageOf(failure.error) }
        : { status: 'succeeded' as const };
      const shown = models.writers.any(params, 0) as RunRecord['params'];
      const record = {
        version: 1 as const,
        ...ids,
        params: shown,
        startedAt,
        milliseconds: Date.now() - startedAt.getTime(),
        steps,
        ...outcome,
      };
      await this.#finish(record, checkpoints);
      await emit({ type: 'pipelineEnd', run: record });
      if (failure) throw new PipelineError(record, failure.step, failure.error);
      return record;
    });
  }

  async dispatch(
    pipeline: Class | string,
    { params = {}, ...options }: Parameters<Pipelines['dispatch']>[1] = {},
  ): Promise<{ id: string; queue: string }> {
    const { plans, jobs, workspace, app } = this.parts;
    const plan = findPlan(plans, pipeline);
    const job = jobs.get(plan);
    if (!job) {
      throw invalidPipeline(
        `${plan.name} cannot be dispatched.`,
        'Give its @Pipeline the option job: true.',
      );
    }
    // With its defaults, so that it runs for the day on which it was asked for.
    return app.get(Jobs).dispatch(job, {
      ...options,
      payload: await readParams(plan.options.params, params, workspace.models),
    });
  }

  async plan(pipeline: Class | string): Promise<PlannedPipeline> {
    const plan = findPlan(this.parts.plans, pipeline);
    await checkTables(this.parts.workspace, plan.stages, () => true);
    return describePlan(plan);
  }

  async clean(correlationId: string): Promise<void> {
    const { storage } = this.parts.workspace;
    const start = correlationFolder(this.parts.workspace, correlationId);
    const parent = start.slice(0, start.lastIndexOf('/'));
    for (const name of await storage.list(parent)) {
      if (`${parent}/${name}`.startsWith(`${start}.`)) await storage.remove(`${parent}/${name}`);
    }
  }

  /**
   * Cleans up, stores the run's record and logs it. The data is written by now, so nothing here may
   * fail the run.
   */
  async #finish(record: RunRecord, checkpoints: Checkpoints): Promise<void> {
    const { workspace, logger } = this.parts;
    const { pipeline, runId, correlationId, status, startedAt, milliseconds } = record;
    const fields = { pipeline, runId, correlationId, ms: milliseconds };
    const { records = inRoot(workspace.settings, '_runs') } = workspace.settings;
    const tasks = [checkpoints.cleanUp(status === 'succeeded')];
    if (records !== false) {
      const fileName = `${startedAt.toISOString().replaceAll(':', '-')}-${runId}.json`;
      const location = workspace.locate(`${records}/${pipeline}/${fileName}`);
      tasks.push(workspace.storage.write(location, toJson(record, 2)));
    }
    for (const result of await Promise.allSettled(tasks)) {
      if (result.status === 'rejected') {
        logger.warn(
          { ...fields, err: result.reason as unknown },
          "A run's record could not be kept, or its checkpoints not deleted",
        );
      }
    }
    if (status === 'succeeded') {
      logger.info(fields, 'A pipeline has run');
    } else {
      logger.warn(
        fields,
        'A pipeline has failed. Its checkpoints stay for a retry with the same correlation id',
      );
    }
  }
}
