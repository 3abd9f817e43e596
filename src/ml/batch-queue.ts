import { AsyncLocalStorage } from 'node:async_hooks';
import { overloaded } from '../core/index.js';
import type { CheckedInput, Engine } from './engine.js';
import type { Prediction } from './ml-model.js';
import { DEFAULTS, type ModelSettings } from './settings.js';

/** This is about 128 MB of numbers. A lone request is never refused. */
const MAX_WAITING_VALUES = 16_000_000;

interface Waiter {
  readonly input: CheckedInput;
  readonly resolve: (prediction: Prediction) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Groups requests into batches. Those that come while the engine is busy make its next batch, so a
 * lone request waits for no timer.
 */
export class BatchQueue {
  #waiting: Waiter[] = [];
  #waitingValues = 0;
  /** Each lane runs one batch after another, until no request waits. */
  readonly #lanes = new Set<Promise<void>>();
  readonly #runDetached = AsyncLocalStorage.snapshot();

  constructor(
    readonly engine: Engine,
    private readonly settings: ModelSettings,
  ) {}

  add(input: CheckedInput): Promise<Prediction> {
    const { queueSize = DEFAULTS.queueSize, concurrency = DEFAULTS.concurrency } = this.settings;
    const { length } = this.#waiting;
    if (
      length >= queueSize ||
      (length > 0 && this.#waitingValues + input.size > MAX_WAITING_VALUES)
    ) {
      throw overloaded();
    }
    this.#waitingValues += input.size;
    // A batch belongs to no single request, so it must not see the scope or transaction of the
    // first.
    if (this.#lanes.size < concurrency) this.#runDetached(() => this.#startLane());
    return new Promise((resolve, reject) => this.#waiting.push({ input, resolve, reject }));
  }

  /** Answers every waiting request, and then closes the engine. */
  async close(): Promise<void> {
    await Promise.all(this.#lanes);
    await this.engine.close();
  }

  #startLane(): void {
    const drain = async (): Promise<void> => {
      do {
        // This turn of the event loop lets every request that has arrived be read first.
        await new Promise(setImmediate);
        await this.#run(this.#takeBatch());
      } while (this.#waiting.length > 0);
      this.#lanes.delete(lane);
    };
    const lane = drain();
    this.#lanes.add(lane);
  }

  /** Takes the oldest request, and those that can run with it. */
  #takeBatch(): Waiter[] {
    const kind = this.#waiting[0]?.input.kind;
    let rowsLeft = this.settings.batchSize ?? DEFAULTS.batchSize;
    const batch: Waiter[] = [];
    this.#waiting = this.#waiting.filter((waiter, index) => {
      const { input } = waiter;
      if (index > 0 && (kind === undefined || input.kind !== kind || input.rows > rowsLeft)) {
        return true;
      }
      rowsLeft -= input.rows;
      this.#waitingValues -= input.size;
      batch.push(waiter);
      return false;
    });
    return batch;
  }

  /** Runs a batch. If it fails, it is halved until only the request at fault fails. */
  async #run(batch: readonly Waiter[]): Promise<void> {
    if (batch.length === 0) return;
    try {
      const predictions = await this.engine.run(batch.map(({ input }) => input));
      predictions.forEach((prediction, index) => batch[index]?.resolve(prediction));
    } catch (error) {
      if (batch.length === 1) return batch[0]?.reject(error);
      const middle = Math.floor(batch.length / 2);
      await this.#run(batch.slice(0, middle));
      await this.#run(batch.slice(middle));
    }
  }
}
