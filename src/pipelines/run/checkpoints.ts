import { checkFormat, toJson } from '../../core/index.js';
import {
  conform,
  Frame,
  hashOf,
  rawFrame,
  type Column,
  type Renderer,
  type Storage,
  type Workspace,
  type WriteReport,
  type Written,
} from '../../lake/index.js';
import type { StepPlan } from '../plan/plan.js';

const VERSION = 1;

export const correlationFolder = ({ checkpoints }: Workspace, correlationId: string): string =>
  `${checkpoints}/${hashOf(correlationId)}`;

/** What a finished step leaves for a retry. */
export interface StepCheckpoint {
  readonly write: WriteReport;
  /** The columns of an intermediate, since its Parquet file cannot tell all types apart. */
  readonly columns?: readonly Column[] | undefined;
}

/** What the attempts at one run share: its parameters, which steps are done, and the intermediates. */
export class Checkpoints {
  readonly #storage: Storage;
  readonly #folder: string;
  /** The columns of the intermediates, by the names of the steps that wrote them. */
  readonly columns = new Map<string, readonly Column[] | undefined>();

  /** `key` tells apart the runs that have one correlation id. */
  constructor(
    workspace: Workspace,
    correlationId: string,
    readonly key: string,
    private readonly runId: string,
  ) {
    this.#storage = workspace.storage;
    this.#folder = `${correlationFolder(workspace, correlationId)}.${key}`;
  }

  /**
   * Returns the parameters of the first attempt, so that a default such as today's date is the same
   * in a retry.
   */
  async settleParams(params: object): Promise<object> {
    const isFirst = await this.#storage.create(
      `${this.#folder}/run.json`,
      toJson({ version: VERSION, params }),
    );
    if (isFirst) return params;
    const firstAttempt = await this.#read<{ params: object }>('run.json');
    return firstAttempt?.params ?? params;
  }

  async done(step: StepPlan): Promise<StepCheckpoint | undefined> {
    const done = await this.#read<StepCheckpoint>(`done/${hashOf(step.name)}.json`);
    this.columns.set(step.name, done?.columns);
    return done;
  }

  markDone(step: StepPlan, write: WriteReport): Promise<void> {
    return this.#storage.write(
      `${this.#folder}/done/${hashOf(step.name)}.json`,
      toJson({ version: VERSION, step: step.name, write, columns: this.columns.get(step.name) }),
    );
  }

  async writeTemp(step: StepPlan, frame: Frame, renderer: Renderer): Promise<Written> {
    this.columns.set(step.name, await renderer.columns(frame));
    return renderer.session.writeTemp(await renderer.sql(frame), this.#tempOf(step));
  }

  readTemp(step: StepPlan): Frame {
    return new Frame(async (renderer) => {
      const frame = rawFrame(await renderer.session.readTemp(this.#tempOf(step)));
      return renderer.sql(
        conform(frame, this.columns.get(step.name) ?? [], `What ${step.name} wrote`),
      );
    });
  }

  /** Removes everything after a success, and only this attempt's intermediates after a failure. */
  cleanUp(hasSucceeded: boolean): Promise<void> {
    return this.#storage.remove(hasSucceeded ? this.#folder : `${this.#folder}/${this.runId}`);
  }

  #tempOf(step: StepPlan): string {
    const subfolder = outlivesAttempt(step) ? 'kept' : this.runId;
    return `${this.#folder}/${subfolder}/${hashOf(step.name)}.parquet`;
  }

  async #read<T>(name: string): Promise<T | undefined> {
    const bytes = await this.#storage.read(`${this.#folder}/${name}`);
    const found = bytes && (JSON.parse(bytes.toString()) as T & { version: number });
    checkFormat(`The checkpoint ${this.#folder}`, found?.version, VERSION);
    return found;
  }
}

/** Whether what a step writes is still there for a retry. */
export const outlivesAttempt = ({ target: { spec } }: StepPlan): boolean =>
  spec.kind !== 'temp' || spec.options.scope === 'correlation';
