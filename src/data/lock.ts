import { E_TIMEOUT, Semaphore, withTimeout, type SemaphoreInterface } from 'async-mutex';
import { databaseUnavailable } from './errors.js';

/** A first-come lock, for one holder or several, whose waiters give up with a 503. */
export class Lock {
  readonly #semaphore: SemaphoreInterface;

  constructor(
    private readonly timeoutMs: number,
    private readonly subject: string,
    holders = 1,
  ) {
    this.#semaphore = withTimeout(new Semaphore(holders), timeoutMs);
  }

  /** Waits for the lock, and resolves to the function that releases it. */
  async acquire(): Promise<() => void> {
    try {
      const [, release] = await this.#semaphore.acquire();
      return release;
    } catch (error) {
      if (error !== E_TIMEOUT) throw error;
      throw databaseUnavailable(new Error(`Waited ${this.timeoutMs} ms for ${this.subject}.`));
    }
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    const release = await this.acquire();
    try {
      return await work();
    } finally {
      release();
    }
  }
}
