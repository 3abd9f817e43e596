// With `etl.spread`, each step is a job that any worker may take.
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
import { Checkpoints, type StepCheckpoint } from '../run/checkpoints.js';
import { readParams } from '../run/params.js';
import { runStepLocally, type StepParts } from '../run/work-step.js';
import { partJob, runPart } from './part-jobs.js';

/** The number of warnings is limited, since a job's result holds only 1 MB. */
const MAX_WARNINGS = 200;

interface StepPayload extends Pick<StepParts, 'runId' | 'correlationId' | 'params'> {
  readonly step: string;
  readonly key: string;
  readonly temps: readonly (readonly [step: string, columns: readonly Column[]])[];
}

interface StepResult extends StepCheckpoint {
  readonly warnings: readonly string[];
}

export function stepJob(plan: PipelinePlan, parts: CheckParts): UseCaseClass {
  const { job, params: model } = plan.options;
  return partJob(
    `pipeline.${plan.name}.step`,
    typeof job === 'object' ? job : {},
    parts,
    async (part: StepPayload, app, signal): Promise<StepResult> => {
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
      const write = await runStepLocally(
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

/** Runs a step as a job, and waits for its result. */
export async function runStepAsJob(
  step: StepPlan,
  job: UseCaseClass,
  parts: StepParts,
  warnings: Set<string>,
): Promise<WriteReport> {
  const { app, checkpoints, params, runId, correlationId, signal } = parts;
  const temps = [...checkpoints.columns].filter(([, columns]) => columns);
  const part = JSON.parse(
    toJson({ step: step.name, runId, correlationId, params, key: checkpoints.key, temps }),
  ) as StepPayload;
  const result = await runPart<StepResult>(app, job, part, signal);
  checkpoints.columns.set(step.name, result.columns);
  for (const warning of result.warnings) warnings.add(warning);
  return result.write;
}
