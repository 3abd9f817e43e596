import { ValidationError } from '../../core/index.js';
import type { ValidationRun } from '../../model/index.js';
import type { Engine } from '../engine.js';
import type { Prediction } from '../ml-model.js';
import { isClose, merge, split } from './predictions.js';
import { readInput, type Tensors } from './read-input.js';
import type { Plan } from './signature.js';
import { RuntimeRefusal, type Thread } from './thread.js';

const TRIALS = 3;

/** Runs batches on the threads of one loaded model. */
export class OnnxEngine implements Engine<Tensors> {
  readonly #idle: Thread[];
  /** How many more batches to try, of unlike requests and of like ones, which prove less. */
  readonly #trials = { unlike: TRIALS, like: TRIALS };
  #mixesRows = false;

  constructor(
    private readonly plan: Plan,
    private readonly threads: readonly Thread[],
    private readonly onMixedRows: () => void,
  ) {
    this.#idle = [...threads];
  }

  read(input: unknown, run: ValidationRun): Tensors {
    return readInput(input, this.plan, run);
  }

  async run(batch: readonly Tensors[]): Promise<Prediction[]> {
    const thread = this.#idle.pop() as Thread;
    try {
      const together =
        batch.length === 1 || !this.#mixesRows ? await this.#together(thread, batch) : undefined;
      if (together && (batch.length === 1 || (await this.#isAsAlone(thread, batch, together)))) {
        return together;
      }
      if (!this.#mixesRows) this.onMixedRows();
      this.#mixesRows = true;
      const apart: Prediction[] = [];
      for (const work of batch) apart.push(...((await this.#together(thread, [work])) ?? []));
      return apart;
    } catch (cause) {
      if (!(cause instanceof RuntimeRefusal)) throw cause;
      throw new ValidationError(`The model cannot run on this input: ${cause.message}`, {
        cause,
        code: 'PREDICTION_FAILED',
      });
    } finally {
      this.#idle.push(thread);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.close()));
  }

  async #together(thread: Thread, batch: readonly Tensors[]): Promise<Prediction[] | undefined> {
    return split(batch, await thread.run(merge(batch, this.plan)), this.plan);
  }

  /** No signature says whether rows affect each other, as the steps of a sequence do. So the first batches are checked. */
  async #isAsAlone(
    thread: Thread,
    batch: readonly Tensors[],
    together: readonly Prediction[],
  ): Promise<boolean> {
    if (this.#trials.unlike === 0) return true;
    const [first] = batch as [Tensors];
    const isLike = ({ tensors }: Tensors): boolean =>
      tensors.every(({ elements }, input) =>
        elements.every((element, at) => Object.is(element, first.tensors[input]?.elements[at])),
      );
    const unlike = batch.findLastIndex((work) => !isLike(work));
    const trial = unlike < 0 ? 'like' : 'unlike';
    if (this.#trials[trial] === 0) return true;
    for (const index of [0, unlike]) {
      const [alone] = (await this.#together(thread, [batch.at(index) as Tensors])) ?? [];
      if (!isClose(alone, together.at(index))) return false;
    }
    this.#trials[trial] = Math.max(0, this.#trials[trial] - 1);
    return true;
  }
}
