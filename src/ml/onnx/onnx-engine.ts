import { ValidationError } from '../../core/index.js';
import type { ValidationRun } from '../../model/index.js';
import type { Engine } from '../engine.js';
import type { Prediction } from '../ml-model.js';
import { isClose, merge, split } from './predictions.js';
import { readInput, type Tensors } from './read-input.js';
import type { Plan } from './signature.js';
import { OnnxRuntimeError, type Thread } from './thread.js';

const BATCHES_TO_VERIFY = 3;

/** Runs batches on the threads of one loaded model. */
export class OnnxEngine implements Engine<Tensors> {
  readonly #idle: Thread[];
  /**
   * This counts the batches that are still to be verified. A batch of identical requests proves
   * less, so those are counted apart.
   */
  readonly #batchesToVerify = { varied: BATCHES_TO_VERIFY, identical: BATCHES_TO_VERIFY };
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
      const isAlone = batch.length === 1;
      if (isAlone || !this.#mixesRows) {
        const together = await this.#runTogether(thread, batch);
        if (together && (isAlone || (await this.#matchesSeparateRuns(thread, batch, together)))) {
          return together;
        }
      }
      if (!this.#mixesRows) this.onMixedRows();
      this.#mixesRows = true;
      const apart: Prediction[] = [];
      for (const request of batch) {
        apart.push(...((await this.#runTogether(thread, [request])) ?? []));
      }
      return apart;
    } catch (cause) {
      if (!(cause instanceof OnnxRuntimeError)) throw cause;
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

  async #runTogether(thread: Thread, batch: readonly Tensors[]): Promise<Prediction[] | undefined> {
    return split(batch, await thread.run(merge(batch, this.plan)), this.plan);
  }

  /**
   * Tells whether a batch has given the results that its requests give alone. No signature says
   * whether rows affect each other, as the steps of a sequence do, so the first batches are
   * verified.
   */
  async #matchesSeparateRuns(
    thread: Thread,
    batch: readonly Tensors[],
    together: readonly Prediction[],
  ): Promise<boolean> {
    if (this.#batchesToVerify.varied === 0) return true;
    const [first] = batch as [Tensors];
    const equalsFirst = ({ tensors }: Tensors): boolean =>
      tensors.every(({ elements }, input) =>
        elements.every((element, at) => Object.is(element, first.tensors[input]?.elements[at])),
      );
    // If all are identical, this is -1, which `at` takes for the last request.
    const lastDifferent = batch.findLastIndex((request) => !equalsFirst(request));
    const batchKind = lastDifferent < 0 ? 'identical' : 'varied';
    if (this.#batchesToVerify[batchKind] === 0) return true;
    for (const index of [0, lastDifferent]) {
      const [alone] = (await this.#runTogether(thread, [batch.at(index) as Tensors])) ?? [];
      if (!isClose(alone, together.at(index))) return false;
    }
    this.#batchesToVerify[batchKind] = Math.max(0, this.#batchesToVerify[batchKind] - 1);
    return true;
  }
}
