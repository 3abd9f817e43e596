import { E_TIMEOUT, Mutex, withTimeout, type MutexInterface } from 'async-mutex';
import { databaseUnavailable } from './errors.js';

/** A first-come lock whose waiters give up with a 503. */
export class Lock {
  readonly #mutex: MutexInterface;

  constructor(
    private readonly timeout: number,
    private readonly subject: string,
  ) {
    this.#mutex = withTimeout(new Mutex(), timeout);
  }

  /** Resolves to the function that releases it. */
  async acquire(): Promise<() => void> {
    try {
      return await this.#mutex.acquire();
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
