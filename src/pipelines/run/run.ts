import { Semaphore } from 'async-mutex';
import { messageOf, type Logger } from '../../core/index.js';
import type { WriteReport } from '../../lake/index.js';
import type { UseCaseClass } from '../../use-cases/index.js';
import { DEFAULT_CONCURRENCY } from '../distributed/part-jobs.js';
import { workElsewhere } from '../distributed/step-job.js';
import { stepsIn, tempsReadBy, type Stages, type StepPlan } from '../plan/plan.js';
import { outlivesAttempt } from './checkpoints.js';
import type { Happening, StepRecord } from './events.js';
import { checkTables } from './preflight.js';
import { workStep, type StepParts } from './work-step.js';

export interface RunParts extends StepParts {
  readonly logger: Logger;
  /** With `etl.spread`. */
  readonly stepJob: UseCaseClass | undefined;
  readonly tell: (happening: Happening) => Promise<void>;
}

/** One attempt at a pipeline's steps. After a failure no step begins, and those under way go on to their end. */
export class Run {
  readonly records: StepRecord[] = [];
  failure: { readonly step: string | undefined; readonly error: unknown } | undefined;
  readonly #steps: readonly StepPlan[];
  readonly #skipped = new Map<StepPlan, WriteReport | undefined>();
  readonly #places: Semaphore;

  constructor(private readonly parts: RunParts) {
    this.#steps = stepsIn(parts.plan.stages);
    this.#places = new Semaphore(parts.workspace.settings.concurrency ?? DEFAULT_CONCURRENCY);
  }

  async start(): Promise<void> {
    const { plan, workspace } = this.parts;
    try {
      await this.#findDone();
      await checkTables(workspace, plan.stages, (step) => !this.#skipped.has(step));
    } catch (error) {
      this.failure = { step: undefined, error };
    }
    await this.#stages(plan.stages);
  }

  /** An intermediate that went with its attempt is made again only if a step that is still to run reads it. */
  async #findDone(): Promise<void> {
    for (const step of this.#steps.toReversed()) {
      const { spec } = step.target;
      const done = outlivesAttempt(step) ? await this.parts.checkpoints.done(step) : undefined;
      const readers =
        spec.kind === 'temp'
          ? this.#steps.filter((other) => tempsReadBy(other).includes(spec.name))
          : [];
      if (done || (readers.length > 0 && readers.every((reader) => this.#skipped.has(reader)))) {
        this.#skipped.set(step, done?.write);
      }
    }
  }

  async #stages(stages: Stages): Promise<void> {
    const { tell } = this.parts;
    for (const stage of stages) {
      if (this.failure) return;
      await Promise.all(
        stage.map(async (member) => {
          if (member.kind === 'step') return this.#places.runExclusive(() => this.#step(member));
          await tell({ type: 'processStart', name: member.name });
          await this.#stages(member.stages);
          const isWhole = stepsIn(member.stages).every((step) =>
            this.records.some(({ name, status }) => name === step.name && status !== 'failed'),
          );
          await tell({
            type: 'processEnd',
            name: member.name,
            status: isWhole ? 'succeeded' : 'failed',
          });
        }),
      );
    }
  }

  async #step(step: StepPlan): Promise<void> {
    if (this.failure) return;
    const { tell, logger, plan, runId } = this.parts;
    const { name } = step;
    const startedAt = new Date();
    const warnings = new Set<string>();
    await tell({ type: 'stepStart', name });
    let outcome: Pick<StepRecord, 'status' | 'write' | 'error'> = {
      status: 'skipped',
      write: this.#skipped.get(step),
    };
    try {
      if (!this.#skipped.has(step)) {
        outcome = { status: 'succeeded', write: await this.#work(step, warnings) };
      }
    } catch (error) {
      this.failure ??= { step: name, error };
      outcome = { status: 'failed', error: messageOf(error) };
    }
    const record = {
      name,
      startedAt,
      milliseconds: Date.now() - startedAt.getTime(),
      warnings: [...warnings],
      ...outcome,
    };
    for (const warning of [...warnings, ...(outcome.write?.repair?.warnings ?? [])]) {
      logger.warn({ pipeline: plan.name, runId, step: name }, warning);
    }
    this.records.push(record);
    await tell({ type: 'stepEnd', step: record });
  }

  #work(step: StepPlan, warnings: Set<string>): Promise<WriteReport> {
    const { parts } = this;
    return parts.stepJob
      ? workElsewhere(step, parts.stepJob, parts, warnings)
      : workStep(step, parts, warnings);
  }
}
