import { AsyncLocalStorage } from 'node:async_hooks';
import { overloaded } from '../core/index.js';
import type { Engine, Work } from './engine.js';
import type { Prediction } from './ml-model.js';
import { DEFAULTS, type ModelSettings } from './settings.js';

/** About 128 MB of numbers. A lone request is never refused. */
const MAX_WAITING_VALUES = 16_000_000;

interface Waiter {
  readonly work: Work;
  readonly resolve: (prediction: Prediction) => void;
  readonly reject: (error: unknown) => void;
}

/** Requests that come while the engine is busy make its next batch, so a lone request waits for no timer. */
export class BatchQueue {
  #waiting: Waiter[] = [];
  #values = 0;
  readonly #lanes = new Set<Promise<void>>();
  readonly #detached = AsyncLocalStorage.snapshot();

  constructor(
    readonly engine: Engine,
    private readonly settings: ModelSettings,
  ) {}

  add(work: Work): Promise<Prediction> {
    const { queueSize = DEFAULTS.queueSize, concurrency = DEFAULTS.concurrency } = this.settings;
    const { length } = this.#waiting;
    if (length >= queueSize || (length > 0 && this.#values + work.size > MAX_WAITING_VALUES)) {
      throw overloaded();
    }
    this.#values += work.size;
    // A batch is no one request's, so it must not see the scope or transaction of the first.
    if (this.#lanes.size < concurrency) this.#detached(() => this.#startLane());
    return new Promise((resolve, reject) => this.#waiting.push({ work, resolve, reject }));
  }

  /** Answers all that wait, and then closes the engine. */
  async close(): Promise<void> {
    await Promise.all(this.#lanes);
    await this.engine.close();
  }

  #startLane(): void {
    const drain = async (): Promise<void> => {
      do {
        // Lets every request that has arrived be read first.
        await new Promise(setImmediate);
        await this.#run(this.#take());
      } while (this.#waiting.length > 0);
      this.#lanes.delete(lane);
    };
    const lane = drain();
    this.#lanes.add(lane);
  }

  /** The oldest, and those that can run with it. */
  #take(): Waiter[] {
    const kind = this.#waiting[0]?.work.kind;
    let room = this.settings.batchSize ?? DEFAULTS.batchSize;
    const batch: Waiter[] = [];
    this.#waiting = this.#waiting.filter((waiter, index) => {
      const { work } = waiter;
      if (index > 0 && (kind === undefined || work.kind !== kind || work.rows > room)) return true;
      room -= work.rows;
      this.#values -= work.size;
      batch.push(waiter);
      return false;
    });
    return batch;
  }

  /** A batch that fails is halved until only the request at fault does. */
  async #run(batch: readonly Waiter[]): Promise<void> {
    if (batch.length === 0) return;
    try {
      const predictions = await this.engine.run(batch.map(({ work }) => work));
      predictions.forEach((prediction, index) => batch[index]?.resolve(prediction));
    } catch (error) {
      if (batch.length === 1) return batch[0]?.reject(error);
      await this.#run(batch.slice(0, batch.length >> 1));
      await this.#run(batch.slice(batch.length >> 1));
    }
  }
}
