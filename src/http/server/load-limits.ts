import { Mutex } from 'async-mutex';

/**
 * Each body may buffer this much whatever the others hold, so that slow senders cannot keep small
 * requests out.
 */
const FREE_BYTES = 64 * 1024;

/** Bounds the work that one app holds at a time. Past a bound, a request is refused and not queued. */
export class LoadLimits {
  /**
   * The number of requests whose handlers have not settled, without those that are waiting for
   * their client's body.
   */
  working = 0;
  #buffered = 0;
  readonly #mutex = new Mutex();

  constructor(
    private readonly concurrency: number,
    private readonly bufferedBodies: number,
  ) {}

  get isFull(): boolean {
    return this.working >= this.concurrency;
  }

  /**
   * Runs `work` after all earlier work, in the caller's async context. Decompression uses it,
   * because small bodies that all grew at once could hold a thousand times their size.
   */
  oneAtATime<T>(work: () => Promise<T>): Promise<T> {
    return this.#mutex.runExclusive(work);
  }

  /**
   * Records that a body's buffer has changed size. Returns false if it grew and there is no room. A
   * lone body always fits.
   */
  resizeBuffer(oldSize: number, newSize: number): boolean {
    const counted = Math.max(0, newSize - FREE_BYTES);
    this.#buffered += counted - Math.max(0, oldSize - FREE_BYTES);
    return counted === 0 || this.#buffered <= Math.max(this.bufferedBodies, counted);
  }
}
