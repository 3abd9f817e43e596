import { InjectAll, Singleton } from '../container/index.js';
import { Injector, type Logger, type ModuleSetup } from '../core/index.js';
import { pipelineOptions, stepOptions } from './declare/decorators.js';
import { setUpIngestJobs } from '../ingest/ingest-job.js';
import { Lake } from '../lake/workspace/lake.js';
import { Pipelines } from './pipelines.js';
import { checkEtlSettings } from '../lake/workspace/check-settings.js';
import type { CheckParts } from '../lake/workspace/checker.js';
import { compilePipeline, compileStep } from './plan/compile.js';
import { stepsIn, type PipelinePlan } from './plan/plan.js';
import { RunObserver } from './run/events.js';
import { pipelineJob } from './run/pipeline-job.js';
import { PipelineRunner } from './run/pipeline-runner.js';
import { stepJob } from './distributed/step-job.js';
import { joinStandIns, STAND_INS, type StandIns } from '../lake/workspace/stand-ins.js';
import { WorkspaceLake } from '../lake/workspace/workspace-lake.js';
import { Workspace } from '../lake/workspace/workspace.js';

/** What an app has added to the ETL module. */
@Singleton()
class Additions {
  constructor(
    @InjectAll(RunObserver) readonly observers: readonly RunObserver[],
    @InjectAll(STAND_INS) readonly standIns: readonly StandIns[],
  ) {}
}

/** Compiles the app's pipelines, and adds what runs them. */
export async function setUpEtl(
  app: ModuleSetup,
  parts: CheckParts,
  logger: Logger,
): Promise<readonly PipelinePlan[]> {
  const { problems, models, settings } = parts;
  await checkEtlSettings(parts);
  const plans = app.components
    .filter(pipelineOptions)
    .map((pipeline) => compilePipeline(pipeline, parts));
  for (const [index, { name, pipeline }] of plans.entries())
    if (plans.findIndex((other) => other.name === name) < index)
      problems.at(
        { class: pipeline.name },
        'TENON_INVALID_PIPELINE',
        `is named "${name}", like another pipeline.`,
        'Give one of them the option "name".',
      );
  const steps = new Set<unknown>(
    plans.flatMap(({ stages }) => stepsIn(stages).map(({ step }) => step)),
  );
  for (const step of app.components)
    if (stepOptions(step) && !steps.has(step)) compileStep(step, undefined, parts);
  const jobs = new Map(
    plans
      .filter(({ options }) => options.job)
      .map((plan) => [plan, pipelineJob(plan, models, problems)]),
  );

  const stepJobs = new Map(
    settings.spread ? plans.map((plan) => [plan, stepJob(plan, parts)]) : [],
  );
  await setUpIngestJobs(app, parts);
  app.add({
    components: [
      ...plans.flatMap(({ stages }) => stepsIn(stages).map(({ step }) => step)),
      ...jobs.values(),
      ...stepJobs.values(),
    ],
    providers: [
      {
        provide: Workspace,
        inject: [Additions],
        useFactory: ({ standIns }: Additions) =>
          new Workspace(settings, models, logger, joinStandIns(standIns)),
      },
      {
        provide: Lake,
        inject: [Workspace],
        useFactory: (workspace: Workspace) => new WorkspaceLake(workspace),
      },
      {
        provide: Pipelines,
        inject: [Workspace, Injector, Additions],
        useFactory: (workspace: Workspace, injector: Injector, { observers }: Additions) =>
          new PipelineRunner({
            plans,
            jobs,
            stepJobs,
            workspace,
            app: injector,
            logger,
            observers,
          }),
      },
    ],
  });
  return plans;
}
