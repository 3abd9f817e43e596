import { isThenable } from '../core/index.js';

/**
 * A value that an async factory is still making. Inversify's `get` refuses promises and its
 * `getAsync` always makes one, so bindings pass this box instead, and a graph stays synchronous
 * unless a factory really returns a promise.
 */
export class Pending {
  settled = false;
  value: unknown;
  /** Resolves to nothing, so that a thenable value is not unwrapped on the way. */
  readonly done: Promise<void>;

  constructor(work: PromiseLike<unknown>) {
    this.done = Promise.resolve(work).then(async (result) => {
      if (result instanceof Pending) await result.done;
      this.value = result instanceof Pending ? result.value : result;
      this.settled = true;
    });
    // Whoever waits for the value gets its failure. If a sibling fails first nobody waits, and the
    // rejection must not count as unhandled.
    this.done.catch(() => undefined);
  }
}

/** Boxes a finished value if inversify would mistake it for a promise. */
export function boxIfThenable(value: unknown): unknown {
  if (!isThenable(value)) return value;
  const box = new Pending(new Promise(() => undefined));
  return Object.assign(box, { settled: true, value, done: Promise.resolve() });
}

export function isWaiting(value: unknown): value is Pending {
  return value instanceof Pending && !value.settled;
}

export function unbox(value: unknown): unknown {
  return value instanceof Pending ? value.value : value;
}
