import type { Injector } from '../../core/index.js';
import {
  hashOf,
  invalidPipeline,
  timed,
  writeTarget,
  type Frame,
  type Workspace,
  type WriteReport,
} from '../../lake/index.js';
import { stepsIn, tempsReadBy, type PipelinePlan, type StepPlan } from '../plan/plan.js';
import { outlivesAttempt, type Checkpoints } from './checkpoints.js';
import type { RunRecord } from './events.js';
import { executeStep } from './execute-step.js';
import { typedParams } from './params.js';

/** What a step needs of its run. */
export interface StepParts extends Pick<RunRecord, 'runId' | 'correlationId'> {
  readonly plan: PipelinePlan;
  readonly workspace: Workspace;
  readonly app: Injector;
  readonly checkpoints: Checkpoints;
  readonly params: object;
  readonly signal: AbortSignal;
}

/** Computes and writes one step in this process. */
export function runStepLocally(
  step: StepPlan,
  parts: StepParts,
  warnings: Set<string>,
): Promise<WriteReport> {
  const { plan, workspace, app, checkpoints, params, signal, runId, correlationId } = parts;
  const temp = (name: string): Frame => {
    const [first, ...others] = stepsIn(plan.stages)
      .filter(({ writes }) => writes === `temp ${name}` && tempsReadBy(step).includes(name))
      .map((writer) => checkpoints.readTemp(writer));
    if (first) return others.length > 0 ? first.union(...others) : first;
    throw invalidPipeline(
      `${step.name} reads the intermediate "${name}", which is not among its sources.`,
      'Declare it in "sources".',
    );
  };
  const { spec } = step.target;
  const typed = typedParams(plan.options.params, params, workspace.models);
  return app.runInScope(() =>
    workspace.visit(
      { params: typed, signal, temp, warn: (message) => warnings.add(message) },
      async (renderer) => {
        const frame = await executeStep(step, app, renderer, params, {
          runId,
          correlationId,
          signal,
        });
        const write = await timed(async () => {
          if (spec.kind === 'temp') return checkpoints.writeTemp(step, frame, renderer);
          const identity = {
            id: hashOf(correlationId, checkpoints.key, step.name),
            isRepeatable: true,
          };
          return (
            (await workspace.stubs.write?.(frame, step.target, renderer)) ??
            writeTarget(workspace, renderer, frame, spec, identity)
          );
        });
        if (outlivesAttempt(step)) await checkpoints.markDone(step, write);
        return write;
      },
    ),
  );
}
