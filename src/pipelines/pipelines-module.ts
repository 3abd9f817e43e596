import { InjectAll, Singleton } from '../container/index.js';
import { Injector, type Class, type Logger, type ModuleSetup } from '../core/index.js';
import { Workspace, type CheckParts } from '../lake/index.js';
import { pipelineOptions, stepOptions } from './declare/decorators.js';
import { stepJob } from './distributed/step-job.js';
import { Pipelines } from './pipelines.js';
import { compilePipeline, compileStep } from './plan/compile.js';
import { stepsIn, type PipelinePlan } from './plan/plan.js';
import { RunObserver } from './run/events.js';
import { pipelineJob } from './run/pipeline-job.js';
import { PipelineRunner } from './run/pipeline-runner.js';

/** Collects every `RunObserver` that the app provides. */
@Singleton()
class ProvidedObservers {
  constructor(@InjectAll(RunObserver) readonly all: readonly RunObserver[]) {}
}

/** Compiles the app's pipelines, and adds what runs them. */
export function setUpPipelines(
  app: ModuleSetup,
  parts: CheckParts,
  logger: Logger,
): readonly PipelinePlan[] {
  const { problems, models, settings } = parts;
  const plans = app.components
    .filter(pipelineOptions)
    .map((pipeline) => compilePipeline(pipeline, parts));
  for (const [index, { name, pipeline }] of plans.entries()) {
    if (plans.findIndex((other) => other.name === name) < index) {
      problems.at(
        { class: pipeline.name },
        'TENON_INVALID_PIPELINE',
        `is named "${name}", like another pipeline.`,
        'Give one of them the option "name".',
      );
    }
  }
  const steps: Class[] = plans.flatMap(({ stages }) => stepsIn(stages).map(({ step }) => step));
  // A step that no pipeline lists is still checked.
  for (const step of app.components) {
    if (stepOptions(step) && !steps.includes(step)) compileStep(step, undefined, parts);
  }
  const jobs = new Map(
    plans
      .filter(({ options }) => options.job)
      .map((plan) => [plan, pipelineJob(plan, models, problems)]),
  );

  const stepJobs = new Map(
    settings.spread ? plans.map((plan) => [plan, stepJob(plan, parts)]) : [],
  );
  app.add({
    components: [...steps, ...jobs.values(), ...stepJobs.values()],
    providers: [
      {
        provide: Pipelines,
        inject: [Workspace, Injector, ProvidedObservers],
        useFactory: (workspace: Workspace, injector: Injector, observers: ProvidedObservers) =>
          new PipelineRunner({
            plans,
            jobs,
            stepJobs,
            workspace,
            app: injector,
            logger,
            observers: observers.all,
          }),
      },
    ],
  });
  return plans;
}
