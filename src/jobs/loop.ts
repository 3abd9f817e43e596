import type { Logger } from '../core/index.js';

/** Repeats some work, after a pause or as soon as it is woken. A run of failures is logged once. */
export class Loop {
  #isStopped = false;
  #isWoken = false;
  #resume: (() => void) | undefined;
  readonly #done: Promise<void>;

  constructor(work: () => Promise<unknown>, pause: number, logger: Logger) {
    this.#done = this.#repeat(work, pause, logger);
  }

  wake(): void {
    this.#isWoken = true;
    this.#resume?.();
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    this.wake();
    return this.#done;
  }

  async #repeat(work: () => Promise<unknown>, pause: number, logger: Logger): Promise<void> {
    let isFailing = false;
    while (!this.#isStopped) {
      this.#isWoken = false;
      try {
        await work();
        isFailing = false;
      } catch (err) {
        if (!isFailing) logger.error({ err }, 'Jobs cannot be fetched for now');
        isFailing = true;
      }
      await this.#rest(pause);
    }
  }

  #rest(pause: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, pause);
      this.#resume = () => {
        clearTimeout(timer);
        resolve();
      };
      if (this.#isWoken) this.#resume();
    });
  }
}
