import {
  finishesWithin,
  MAX_TIMER,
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
  /** The wait after a failure, which doubles with each further one. 1 s by default. */
  readonly backoff?: TimeSpan;
  /** The longest such wait. A minute by default. */
  readonly maxBackoff?: TimeSpan;
  /** How many keys to keep. The least recently read go first. 1,000 by default. */
  readonly maxKeys?: number;
  /** A value for which it does not return true counts as a failure. */
  readonly validate?: (value: T) => boolean;
  /** Gets each failure. By default it becomes a process warning. */
  readonly onError?: (error: unknown) => void;
}

type Outcome<T> = Pick<Slot<T>, 'good' | 'error'>;

interface Slot<T> {
  good?: { readonly value: T };
  error?: unknown;
  failures: number;
  /** No fetch starts before this. */
  dueAt: number;
  /** It resolves to an outcome only when that is for its own reader alone. */
  fetching?: Promise<Outcome<T> | undefined>;
  /** It was invalidated while it was being fetched, so what comes may be old. */
  isOvertaken?: boolean;
}

const DEFAULTS = { ttl: 60_000, timeout: 10_000, backoff: 1000, maxBackoff: 60_000 };

/** A value that is fetched when it is first read, and again once it is stale. `Live` makes one. */
export class LiveValue<T, K = void> {
  readonly #fetch: (key: K, signal: AbortSignal) => T | Promise<T>;
  readonly #options: LiveOptions;
  readonly #times = { ...DEFAULTS };
  readonly #slots = new Map<unknown, Slot<T>>();
  readonly #listeners = new Set<(value: never, key: never) => unknown>();

  /** @internal */
  constructor(fetch: (key: K, signal: AbortSignal) => T | Promise<T>, options: LiveOptions<T>) {
    this.#fetch = fetch;
    this.#options = options as LiveOptions;
    for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
      const time = parseTimeSpan(
        options[name] ?? DEFAULTS[name],
        0,
        name === 'timeout' ? MAX_TIMER : Infinity,
      );
      if (time === undefined) {
        throw new RangeError(`"${name}" must be milliseconds, or a time such as "30s".`);
      }
      this.#times[name] = time;
    }
  }

  /** The fresh value, or after a failure the last good one. With neither, it rejects with a 503. */
  async get(key: K): Promise<T> {
    const isFirstReader = this.#slots.get(key)?.fetching === undefined;
    const slot = this.#touch(key);
    // While the source is failing, nobody waits for it who need not.
    const uncommitted = !slot.good || slot.failures === 0 ? await slot.fetching : undefined;
    if (uncommitted && !isFirstReader) return this.get(key);
    const good = uncommitted?.good ?? slot.good;
    if (good) return good.value;
    throw new ServiceUnavailableError('A value that this needs cannot be fetched.', {
      cause: (uncommitted ?? slot).error,
    });
  }

  /** The last good value at once, or undefined before the first. It starts a fetch if one is due. */
  peek(key: K): T | undefined {
    return this.#touch(key).good?.value;
  }

  /** Has the next read fetch it again, as after the service that it opens has refused it. */
  invalidate(key: K): void {
    const slot = this.#slots.get(key);
    if (slot?.fetching) slot.isOvertaken = true;
    else if (slot?.failures === 0) slot.dueAt = 0;
  }

  /** Calls the listener when a fetch replaces a value with another. Returns the function that stops that. */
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
    if (slots.size > (this.#options.maxKeys ?? 1000)) slots.delete(slots.keys().next().value);
    if (!slot.fetching && performance.now() >= slot.dueAt) {
      slot.fetching = this.#refresh(slot, key).finally(() =>
        Object.assign(slot, { fetching: undefined, isOvertaken: false }),
      );
    }
    return slot;
  }

  /** A fetch that has read its caller's uncommitted writes changes nothing here, and resolves to its outcome. */
  async #refresh(slot: Slot<T>, key: K): Promise<Outcome<T> | undefined> {
    const hasReadUncommitted = watchUncommittedReads();
    const { ttl, timeout, backoff, maxBackoff } = this.#times;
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
      if (hasReadUncommitted()) return { good: { value } };
      const hasChanged = slot.good && !isSame(slot.good.value, value);

      Object.assign(slot, {
        good: { value },
        failures: 0,
        dueAt: slot.isOvertaken ? 0 : performance.now() + ttl,
      });
      for (const listener of hasChanged ? this.#listeners : []) {
        notify(() => listener(value as never, key as never), onError);
      }
    } catch (error) {
      controller.abort();
      if (hasReadUncommitted()) {
        report(error, onError);
        return { error };
      }
      // Up to a quarter less, so that instances that failed together do not all return together.
      const wait =
        Math.min(maxBackoff, backoff * 2 ** Math.min(slot.failures++, 40)) *
        (1 - Math.random() / 4);
      Object.assign(slot, { error, dueAt: performance.now() + wait });
      report(error, onError);
    }
    return undefined;
  }
}
