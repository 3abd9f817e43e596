import { Inject } from '../../container/index.js';
import type { ProblemList } from '../../core/index.js';
import { Job, JobContext } from '../../jobs/index.js';
import { Field, isRequiredInput, type Models } from '../../model/index.js';
import { Input, type UseCaseClass } from '../../use-cases/index.js';
import { Pipelines } from '../pipelines.js';
import { stepsIn, type PipelinePlan } from '../plan/plan.js';
import type { RunEvent } from './events.js';

/**
 * Makes the job that runs a pipeline. The job's id is the correlation id, so each retry resumes the
 * run.
 */
export function pipelineJob(
  { name, pipeline, options, stages }: PipelinePlan,
  models: Models,
  problems: ProblemList,
): UseCaseClass {
  const settings = typeof options.job === 'object' ? options.job : {};
  const needed =
    settings.cron !== undefined &&
    options.params &&
    models.describe(options.params).properties.find((property) => isRequiredInput(property));
  if (needed) {
    problems.at(
      { class: pipeline.name },
      'TENON_INVALID_PIPELINE',
      `has a schedule, but needs the parameter "${needed.name}".`,
      'Give it a "default" or "generate".',
    );
  }
  const count = stepsIn(stages).length;

  class PipelineJob {
    constructor(@Inject(Pipelines) private readonly pipelines: Pipelines) {}

    async execute(
      @Input(Field.json({ optional: true })) params: object | undefined,
      job: JobContext,
    ): Promise<object> {
      let ended = 0;
      const onEvent = async ({ type }: RunEvent): Promise<void> => {
        if (type !== 'stepEnd') return;
        ended++;
        await job.progress((100 * ended) / count);
      };
      const { runId, steps } = await this.pipelines.run(name, {
        params,
        correlationId: job.id,
        signal: job.signal,
        observers: [{ onEvent }],
      });
      return {
        runId,
        steps: steps.map((step) => ({
          name: step.name,
          status: step.status,
          rows: step.write?.rows,
        })),
      };
    }
  }
  Object.defineProperty(PipelineJob, 'name', { value: `${pipeline.name}.job` });
  Job({ timeout: '6h', ...settings, name: `pipeline.${name}` })(PipelineJob);
  return PipelineJob;
}
