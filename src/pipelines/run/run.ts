import { Semaphore } from 'async-mutex';
import { messageOf, type Logger } from '../../core/index.js';
import type { WriteReport } from '../../lake/index.js';
import type { UseCaseClass } from '../../use-cases/index.js';
import { DEFAULT_CONCURRENCY } from '../distributed/part-jobs.js';
import { runStepAsJob } from '../distributed/step-job.js';
import {
  stepsIn,
  tempsReadBy,
  type ProcessPlan,
  type Stages,
  type StepPlan,
} from '../plan/plan.js';
import { outlivesAttempt } from './checkpoints.js';
import type { Happening, StepRecord } from './events.js';
import { checkTables } from './preflight.js';
import { runStepLocally, type StepParts } from './work-step.js';

export interface RunParts extends StepParts {
  readonly logger: Logger;
  /** The job that runs one step. It exists only with `etl.spread`. */
  readonly stepJob: UseCaseClass | undefined;
  readonly emit: (event: Happening) => Promise<void>;
}

/**
 * One attempt at a pipeline's steps. After a failure no step begins, but those under way run to
 * their end.
 */
export class Run {
  readonly records: StepRecord[] = [];
  failure: { readonly step: string | undefined; readonly error: unknown } | undefined;
  readonly #steps: readonly StepPlan[];
  readonly #skipped = new Map<StepPlan, WriteReport | undefined>();
  readonly #slots: Semaphore;

  constructor(private readonly parts: RunParts) {
    this.#steps = stepsIn(parts.plan.stages);
    this.#slots = new Semaphore(parts.workspace.settings.concurrency ?? DEFAULT_CONCURRENCY);
  }

  async start(): Promise<void> {
    const { plan, workspace } = this.parts;
    try {
      await this.#findDone();
      await checkTables(workspace, plan.stages, (step) => !this.#skipped.has(step));
    } catch (error) {
      this.failure = { step: undefined, error };
    }
    await this.#runStages(plan.stages);
  }

  /**
   * Finds the steps to skip. An intermediate that was deleted with its attempt is made again only
   * if a step that is still to run reads it.
   */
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

  async #runStages(stages: Stages): Promise<void> {
    for (const stage of stages) {
      if (this.failure) return;
      const running = stage.map((member) =>
        member.kind === 'step'
          ? this.#slots.runExclusive(() => this.#runStep(member))
          : this.#runProcess(member),
      );
      await Promise.all(running);
    }
  }

  async #runProcess({ name, stages }: ProcessPlan): Promise<void> {
    const { emit } = this.parts;
    await emit({ type: 'processStart', name });
    await this.#runStages(stages);
    const isComplete = stepsIn(stages).every((step) =>
      this.records.some((record) => record.name === step.name && record.status !== 'failed'),
    );
    await emit({ type: 'processEnd', name, status: isComplete ? 'succeeded' : 'failed' });
  }

  async #runStep(step: StepPlan): Promise<void> {
    if (this.failure) return;
    const { emit, logger, plan, runId } = this.parts;
    const { name } = step;
    const startedAt = new Date();
    const warnings = new Set<string>();
    await emit({ type: 'stepStart', name });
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
    await emit({ type: 'stepEnd', step: record });
  }

  #work(step: StepPlan, warnings: Set<string>): Promise<WriteReport> {
    const { parts } = this;
    return parts.stepJob
      ? runStepAsJob(step, parts.stepJob, parts, warnings)
      : runStepLocally(step, parts, warnings);
  }
}
