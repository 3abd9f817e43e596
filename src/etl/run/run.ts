import { Semaphore } from 'async-mutex';
import { messageOf, type Injector, type Logger } from '../../core/index.js';
import { invalidPipeline } from '../errors.js';
import type { Frame } from '../frames/frame.js';
import type { Params } from '../frames/renderer.js';
import {
  stepsIn,
  tempsReadBy,
  type PipelinePlan,
  type Stages,
  type StepPlan,
} from '../plan/plan.js';
import type { Workspace } from '../workspace.js';
import { timed, type WriteReport } from '../write-report.js';
import { writeTarget } from '../write-target.js';
import { hashOf, outlivesAttempt, type Checkpoints } from './checkpoints.js';
import type { Happening, RunRecord, StepRecord } from './events.js';
import { executeStep } from './execute-step.js';
import { checkTables } from './preflight.js';

const DEFAULT_CONCURRENCY = 4;

export interface RunParts extends Pick<RunRecord, 'runId' | 'correlationId'> {
  readonly plan: PipelinePlan;
  readonly workspace: Workspace;
  readonly app: Injector;
  readonly logger: Logger;
  readonly checkpoints: Checkpoints;
  readonly params: object;
  readonly typedParams: Params;
  readonly signal: AbortSignal;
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
      if (done || (readers.length > 0 && readers.every((reader) => this.#skipped.has(reader))))
        this.#skipped.set(step, done?.write);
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
    const [startedAt, warnings] = [new Date(), new Set<string>()];
    await tell({ type: 'stepStart', name });
    let outcome: Pick<StepRecord, 'status' | 'write' | 'error'> = {
      status: 'skipped',
      write: this.#skipped.get(step),
    };
    try {
      if (!this.#skipped.has(step))
        outcome = { status: 'succeeded', write: await this.#work(step, warnings) };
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
    for (const warning of [...warnings, ...(outcome.write?.repair?.warnings ?? [])])
      logger.warn({ pipeline: plan.name, runId, step: name }, warning);
    this.records.push(record);
    await tell({ type: 'stepEnd', step: record });
  }

  #work(step: StepPlan, warnings: Set<string>): Promise<WriteReport> {
    const { workspace, app, checkpoints, params, typedParams, signal, runId, correlationId } =
      this.parts;
    const temp = (name: string): Frame => {
      const [first, ...others] = this.#steps
        .filter(({ writes }) => writes === `temp ${name}` && tempsReadBy(step).includes(name))
        .map((writer) => checkpoints.readTemp(writer));
      if (first) return others.length > 0 ? first.union(...others) : first;
      throw invalidPipeline(
        `${step.name} reads the intermediate "${name}", which is not among its sources.`,
        'Declare it in "sources".',
      );
    };
    const { spec } = step.target;
    return app.runInScope(() =>
      workspace.visit(
        { params: typedParams, signal, temp, warn: (message) => warnings.add(message) },
        async (to) => {
          const frame = await executeStep(step, app, to, params, { runId, correlationId, signal });
          const write = await timed(async () => {
            if (spec.kind === 'temp') return checkpoints.writeTemp(step, frame, to);
            const identity = {
              id: hashOf(correlationId, checkpoints.key, step.name),
              isRepeatable: true,
            };
            return (
              (await workspace.standIns.write?.(frame, step.target, to)) ??
              writeTarget(workspace, to, frame, spec, identity)
            );
          });
          if (outlivesAttempt(step)) await checkpoints.markDone(step, write);
          return write;
        },
      ),
    );
  }
}
