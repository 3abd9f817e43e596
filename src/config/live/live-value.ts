import {
  asCallable,
  finishesWithin,
  MAX_TIMER_MS,
  parseTimeSpan,
  ServiceUnavailableError,
  watchUncommittedReads,
  type TimeSpan,
} from '../../core/index.js';
import { notify, report } from '../report.js';
import { isSame } from '../state.js';

/** Options of a live value. */
export interface LiveOptions<T = unknown> {
  /** How long a value is fresh. A minute by default. */
  readonly ttl?: TimeSpan;
  /** How long one fetch may take. 10 s by default. */
  readonly timeout?: TimeSpan;
  /** The wait after a failure, which doubles with each further failure. 1 s by default. */
  readonly backoff?: TimeSpan;
  /** The longest wait after a failure. A minute by default. */
  readonly maxBackoff?: TimeSpan;
  /** How many keys to keep. The least recently read key is evicted first. 1,000 by default. */
  readonly maxKeys?: number;
  /** Checks each fetched value. Unless it returns true, the fetch counts as a failure. */
  readonly validate?: (value: T) => boolean;
  /** Receives the error of each failed fetch. By default the error becomes a process warning. */
  readonly onError?: (error: unknown) => void;
}

type Outcome<T> = Pick<Slot<T>, 'lastGood' | 'error'>;

interface Slot<T> {
  lastGood?: { readonly value: T };
  error?: unknown;
  failures: number;
  /** The earliest time for the next fetch, on the clock of `performance.now()`. */
  dueAt: number;
  /**
   * The fetch in progress. It resolves to an outcome only if that is private to the reader who
   * began it.
   */
  fetching?: Promise<Outcome<T> | undefined>;
  /**
   * True if the value was invalidated during the fetch, so that the result may already be stale.
   */
  wasInvalidated?: boolean;
}

const DEFAULT_TIMES_MS = { ttl: 60_000, timeout: 10_000, backoff: 1000, maxBackoff: 60_000 };
const DEFAULT_MAX_KEYS = 1000;
const MAX_BACKOFF_DOUBLINGS = 40;

/** A value that is fetched when it is first read, and again once it is stale. `Live` makes one. */
export class LiveValue<T, K = void> {
  readonly #fetch: (key: K, signal: AbortSignal) => T | Promise<T>;
  readonly #options: LiveOptions;
  readonly #timesMs = { ...DEFAULT_TIMES_MS };
  readonly #slots = new Map<unknown, Slot<T>>();
  /** The parameters are `never`, so that any `LiveValue` is a `LiveValue<unknown, never>`. */
  readonly #listeners = new Set<(value: never, key: never) => unknown>();

  /** @internal */
  constructor(fetch: (key: K, signal: AbortSignal) => T | Promise<T>, options: LiveOptions<T>) {
    this.#fetch = fetch;
    this.#options = options as LiveOptions;
    for (const name of Object.keys(DEFAULT_TIMES_MS) as (keyof typeof DEFAULT_TIMES_MS)[]) {
      const time = parseTimeSpan(
        options[name] ?? DEFAULT_TIMES_MS[name],
        0,
        name === 'timeout' ? MAX_TIMER_MS : Infinity,
      );
      if (time === undefined) {
        throw new RangeError(`"${name}" must be milliseconds, or a time such as "30s".`);
      }
      this.#timesMs[name] = time;
    }
  }

  /**
   * Returns the fresh value, or the last good one after a failure. With neither, it rejects with
   * 503.
   */
  async get(key: K): Promise<T> {
    const isFirstReader = this.#slots.get(key)?.fetching === undefined;
    const slot = this.#touch(key);
    // While the source is failing, a reader that has a good value does not wait for the retry.
    const uncommitted = !slot.lastGood || slot.failures === 0 ? await slot.fetching : undefined;
    if (uncommitted && !isFirstReader) return this.get(key);
    const lastGood = uncommitted?.lastGood ?? slot.lastGood;
    if (lastGood) return lastGood.value;
    throw new ServiceUnavailableError('A value that this needs cannot be fetched.', {
      cause: (uncommitted ?? slot).error,
    });
  }

  /**
   * Returns the last good value without waiting, or undefined before the first. It starts a fetch
   * if one is due.
   */
  peek(key: K): T | undefined {
    return this.#touch(key).lastGood?.value;
  }

  /**
   * Makes the next read fetch the value again. Call it when a service has rejected a credential,
   * say.
   */
  invalidate(key: K): void {
    const slot = this.#slots.get(key);
    if (slot?.fetching) slot.wasInvalidated = true;
    else if (slot?.failures === 0) slot.dueAt = 0;
  }

  /**
   * Calls the listener when a fetch changes the value. Returns a function that removes the
   * listener.
   */
  onChange(listener: (value: T, key: K) => unknown): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #touch(key: K): Slot<T> {
    const slots = this.#slots;
    const slot = slots.get(key) ?? { failures: 0, dueAt: 0 };
    // A Map keeps the order of insertion, so its first key is the least recently read.
    if (slots.size > 1) slots.delete(key);
    slots.set(key, slot);
    const { maxKeys } = this.#options;
    if (slots.size > (maxKeys ?? DEFAULT_MAX_KEYS)) slots.delete(slots.keys().next().value);
    if (!slot.fetching && performance.now() >= slot.dueAt) {
      slot.fetching = this.#refresh(slot, key).finally(() => {
        slot.fetching = undefined;
        slot.wasInvalidated = false;
      });
    }
    return slot;
  }

  /**
   * Fetches the value into its slot. A fetch that has read its caller's uncommitted writes leaves
   * the slot as it is, and resolves to its outcome instead.
   */
  async #refresh(slot: Slot<T>, key: K): Promise<Outcome<T> | undefined> {
    const hasReadUncommitted = watchUncommittedReads();
    const { timeout } = this.#timesMs;
    const { validate, onError } = this.#options;
    const controller = new AbortController();
    try {
      const fetching = Promise.resolve(this.#fetch(key, controller.signal));
      if (!(await finishesWithin(timeout, fetching))) {
        throw new Error(`A live value was not fetched in ${timeout} ms.`);
      }
      const value = await fetching;
      if (validate && (validate(value) as unknown) !== true) {
        throw new Error("A live value's validator refused it.");
      }
      if (hasReadUncommitted()) return { lastGood: { value } };
      this.#recordSuccess(slot, key, value);
    } catch (error) {
      controller.abort();
      if (hasReadUncommitted()) {
        report(error, onError);
        return { error };
      }
      this.#recordFailure(slot, error);
      report(error, onError);
    }
    return undefined;
  }

  #recordSuccess(slot: Slot<T>, key: K, value: T): void {
    const hasChanged = slot.lastGood && !isSame(slot.lastGood.value, value);
    slot.lastGood = { value };
    slot.failures = 0;
    slot.dueAt = slot.wasInvalidated ? 0 : performance.now() + this.#timesMs.ttl;
    if (!hasChanged) return;
    for (const listener of this.#listeners) {
      notify(() => asCallable(listener)(value, key), this.#options.onError);
    }
  }

  #recordFailure(slot: Slot<T>, error: unknown): void {
    const { backoff, maxBackoff } = this.#timesMs;
    const doublings = Math.min(slot.failures, MAX_BACKOFF_DOUBLINGS);
    const waitMs = Math.min(maxBackoff, backoff * 2 ** doublings);
    // The wait is cut by up to a quarter, so that instances that fail together do not retry
    // together.
    const jitter = 1 - Math.random() / 4;
    slot.failures++;
    slot.error = error;
    slot.dueAt = performance.now() + waitMs * jitter;
  }
}
