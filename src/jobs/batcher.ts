import { setImmediate as nextTurn } from 'node:timers/promises';

const MAX_BATCH_ITEMS = 200;

interface Waiter<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Lets concurrent callers share a statement. Those that come while one is under way make the next, so
 * a lone caller waits for no timer. A statement costs far more than one more row in it does.
 */
export class Batcher<Item, Result> {
  readonly #waiting: Waiter<Item, Result>[] = [];
  #isWorking = false;

  /** `work` gives a result for each item, in their order. */
  constructor(private readonly work: (items: Item[]) => Promise<readonly Result[]>) {}

  add(item: Item): Promise<Result> {
    if (!this.#isWorking) void nextTurn().then(() => this.#drain());
    this.#isWorking = true;
    return new Promise((resolve, reject) => this.#waiting.push({ item, resolve, reject }));
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0, MAX_BATCH_ITEMS);
      try {
        const results = await this.work(batch.map(({ item }) => item));
        batch.forEach(({ resolve }, index) => resolve(results[index] as Result));
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#isWorking = false;
  }
}
