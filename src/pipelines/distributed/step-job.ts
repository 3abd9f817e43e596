// With `etl.spread`, a step is done by whichever worker takes its job.
import { toJson } from '../../core/index.js';
import {
  invalidPipeline,
  Workspace,
  type CheckParts,
  type Column,
  type WriteReport,
} from '../../lake/index.js';
import type { UseCaseClass } from '../../use-cases/index.js';
import { stepsIn, type PipelinePlan, type StepPlan } from '../plan/plan.js';
import { Checkpoints, type Done } from '../run/checkpoints.js';
import { readParams } from '../run/params.js';
import { workStep, type StepParts } from '../run/work-step.js';
import { partJob, runPart } from './part-jobs.js';

/** A job's result holds 1 MB. */
const MAX_WARNINGS = 200;

interface Part extends Pick<StepParts, 'runId' | 'correlationId' | 'params'> {
  readonly step: string;
  readonly key: string;
  readonly temps: readonly (readonly [step: string, columns: readonly Column[]])[];
}

interface Result extends Done {
  readonly warnings: readonly string[];
}

export function stepJob(plan: PipelinePlan, parts: CheckParts): UseCaseClass {
  const { job, params: model } = plan.options;
  return partJob(
    `pipeline.${plan.name}.step`,
    typeof job === 'object' ? job : {},
    parts,
    async (part: Part, app, signal): Promise<Result> => {
      const step = stepsIn(plan.stages).find(({ name }) => name === part.step);
      if (!step) {
        throw invalidPipeline(
          `This worker's ${plan.name} has no step ${part.step}.`,
          'Give all workers the same code.',
        );
      }
      const workspace = app.get(Workspace);
      const warnings = new Set<string>();
      const checkpoints = new Checkpoints(workspace, part.correlationId, part.key, part.runId);
      for (const [name, columns] of part.temps) checkpoints.columns.set(name, columns);
      const params = await readParams(model, part.params, workspace.models);
      const write = await workStep(
        step,
        { ...part, plan, workspace, app, checkpoints, params, signal },
        warnings,
      );
      return {
        write,
        columns: checkpoints.columns.get(step.name),
        warnings: [...warnings].slice(0, MAX_WARNINGS),
      };
    },
  );
}

export async function workElsewhere(
  step: StepPlan,
  job: UseCaseClass,
  parts: StepParts,
  warnings: Set<string>,
): Promise<WriteReport> {
  const { app, checkpoints, params, runId, correlationId, signal } = parts;
  const temps = [...checkpoints.columns].filter(([, columns]) => columns);
  const part = JSON.parse(
    toJson({ step: step.name, runId, correlationId, params, key: checkpoints.key, temps }),
  ) as Part;
  const result = await runPart<Result>(app, job, part, signal);
  checkpoints.columns.set(step.name, result.columns);
  for (const warning of result.warnings) warnings.add(warning);
  return result.write;
}
