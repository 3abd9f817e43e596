import { Mutex } from 'async-mutex';

/** What a body may buffer whatever others hold, so that slow senders cannot keep small requests out. */
const FREE_BYTES = 64 * 1024;

/** Bounds the work that one app holds at a time. Past a bound, a request is refused and not queued. */
export class LoadLimits {
  /** Requests whose handlers have not settled, without those that are waiting for their client's body. */
  working = 0;
  #buffered = 0;
  readonly #turns = new Mutex();

  constructor(
    private readonly concurrency: number,
    private readonly bufferedBodies: number,
  ) {}

  get isFull(): boolean {
    return this.working >= this.concurrency;
  }

  /** For decompression, since small bodies that all grow at once would hold a thousand times their size. */
  oneAtATime<T>(work: () => Promise<T>): Promise<T> {
    return this.#turns.runExclusive(work);
  }

  /** Notes that a body has gone from one size to another. False if it grew and there is no room. A lone body always fits. */
  buffer(from: number, to: number): boolean {
    const counted = Math.max(0, to - FREE_BYTES);
    this.#buffered += counted - Math.max(0, from - FREE_BYTES);
    return counted === 0 || this.#buffered <= Math.max(this.bufferedBodies, counted);
  }
}
