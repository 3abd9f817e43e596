import { E_TIMEOUT, Semaphore, withTimeout, type SemaphoreInterface } from 'async-mutex';
import { databaseUnavailable } from './errors.js';

/** A first-come lock, for one holder or several, whose waiters give up with a 503. */
export class Lock {
  readonly #semaphore: SemaphoreInterface;

  constructor(
    private readonly timeout: number,
    private readonly subject: string,
    holders = 1,
  ) {
    this.#semaphore = withTimeout(new Semaphore(holders), timeout);
  }

  /** Resolves to the function that releases it. */
  async acquire(): Promise<() => void> {
    try {
      return (await this.#semaphore.acquire())[1];
    } catch (error) {
      if (error !== E_TIMEOUT) throw error;
      throw databaseUnavailable(new Error(`Waited ${this.timeout} ms for ${this.subject}.`));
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
