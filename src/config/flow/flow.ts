import {
  environmentOf,
  isClassSyntax,
  isThenable,
  ValidationError,
  type FieldError,
} from '../../core/index.js';
import { notify, report } from '../report.js';
import { freeze, isNested, isSame, merged, valueAt, withValue } from '../state.js';
import { changesAt, parsePattern, type Change } from './changes.js';
import type { At, Patch, Path } from './paths.js';
import { isRolledOut } from './rollout.js';
import { viewOf } from './view.js';

/** Options of a `Flow`. */
export interface FlowOptions<T> {
  /**
   * Values that differ in each environment. `production.eu` falls back to `production`, which falls
   * back to the initial state.
   */
  readonly overlays?: Readonly<Record<string, Patch<NoInfer<T>>>>;
  /** The environment to start in. By default that of the process. */
  readonly environment?: string;
  /** Receives each error that a listener throws. By default the error becomes a process warning. */
  readonly onError?: (error: unknown) => void;
  /** @internal Checks a whole state, and returns it as it is to be kept. */
  readonly conform?: (state: T) => T;
}

const MAX_CHAINED_CHANGES = 1000;

interface Hook<F> {
  readonly pattern: readonly string[];
  readonly call: F;
}

type Refusal = Pick<FieldError, 'field' | 'message'>;

/** Throws one `ValidationError` that lists the reasons to refuse a change, if there are any. */
export function throwIfRefused(refusals: readonly Refusal[]): void {
  const errors = refusals.map((refusal) => ({ in: 'body' as const, code: 'rule', ...refusal }));
  if (errors.length > 0) {
    throw new ValidationError(errors.map(({ message }) => message).join('; '), { errors });
  }
}

/**
 * Typed, nested state that can be watched and guarded. A change is all or nothing.
 *
 * @example
 * const flow = new Flow({ limits: { uploads: 5 } });
 * flow.onChange('limits.*', ({ path, value }) => console.log(path, value));
 * flow.state.limits.uploads = 10;
 */
export class Flow<T extends object> {
  /** A live view of the current values. Assign to a property to change it. */
  readonly state: T;
  readonly #initial: T;
  readonly #options: FlowOptions<T>;
  readonly #listeners = new Set<Hook<(change: Change) => unknown>>();
  readonly #validators = new Set<Hook<(value: unknown, state: T) => unknown>>();
  /** The last state of each environment that the flow has switched away from. */
  readonly #statesByEnvironment = new Map<string, T>();
  readonly #pendingChanges: [previous: T, next: T][] = [];
  #environment: string;
  #current: T;

  constructor(initial: T, options: FlowOptions<T> = {}) {
    if (!isNested(initial)) throw new TypeError('A flow holds a plain object or a model.');
    this.#initial = freeze(initial);
    this.#options = { ...options, overlays: freeze(options.overlays) };
    this.#environment = options.environment ?? environmentOf();
    this.#current = this.#stateIn(this.#environment);
    this.state = viewOf({
      current: () => this.#current,
      assign: (path, value) => {
        const commit = this.prepare(withValue(this.#current, path, freeze(value)) as T);
        commit();
      },
    }) as T;
  }

  get environment(): string {
    return this.#environment;
  }

  /** Returns the current values as a frozen object, which later changes do not affect. */
  snapshot(): T {
    return this.#current;
  }

  /**
   * Merges a patch into the state at every depth, and replaces lists whole. Throws a
   * `ValidationError` if any part is rejected.
   */
  update(patch: Patch<T>): void {
    if (!isNested(patch)) throw new TypeError('An update is a plain object.');
    const commit = this.prepare(merged(this.#current, freeze(patch)) as T);
    commit();
  }

  /**
   * Switches to another environment's state. Each environment keeps the changes that were made in
   * it.
   */
  useEnvironment(name: string): void {
    const isCurrent = name === this.#environment;
    const state = isCurrent
      ? this.#current
      : (this.#statesByEnvironment.get(name) ?? this.#stateIn(name));
    const commit = this.prepare(state);
    this.#statesByEnvironment.set(this.#environment, this.#current);
    this.#environment = name;
    commit();
  }

  /**
   * Calls the listener after each change at or below a path. Returns a function that removes it.
   */
  onChange<P extends Path<T> | ''>(
    path: P,
    listener: (change: Change<At<T, P>>) => unknown,
  ): () => void {
    const hook = { pattern: parsePattern(path), call: listener as (change: Change) => unknown };
    this.#listeners.add(hook);
    return () => void this.#listeners.delete(hook);
  }

  /**
   * Rejects each later change at a path unless `check` returns true. `check` may return an error
   * message instead. Returns a function that removes the check.
   */
  validate<P extends Path<T> | ''>(
    path: P,
    check: (value: At<T, P>, state: T) => boolean | string,
  ): () => void {
    if (isClassSyntax(check)) {
      throw new TypeError(
        "A flow's validator is a function. To check by a model, make it a @Config section and use @InjectFlow.",
      );
    }
    const hook = { pattern: parsePattern(path), call: check as (value: unknown) => unknown };
    this.#validators.add(hook);
    return () => void this.#validators.delete(hook);
  }

  /**
   * Whether a feature flag is on for a user or another subject. A subject gets the same answer in
   * every process.
   */
  isEnabled(flag: Path<T>, subject?: string | number | null): boolean {
    const setting = valueAt(this.#current, (flag as string).split('.'));
    return isRolledOut(flag, setting, subject ?? undefined);
  }

  /** @internal Checks a whole new state, and returns the function that commits it. */
  prepare(state: T): () => void {
    const next = this.#options.conform?.(state) ?? state;
    throwIfRefused(this.#runValidators(next));
    return () => {
      if (isSame(this.#current, next)) return;
      const isNotifying = this.#pendingChanges.length > 0;
      this.#pendingChanges.push([this.#current, next]);
      this.#current = next;
      // A change that a listener makes waits its turn, so that all listeners see one order.
      if (!isNotifying) this.#notifyListeners();
    };
  }

  #runValidators(next: T): Refusal[] {
    const refusals: Refusal[] = [];
    for (const { pattern, call } of [...this.#validators]) {
      for (const { path, value } of changesAt(pattern, this.#current, next)) {
        const result = call(value, next);
        if (result === true) continue;
        if (isThenable(result)) {
          notify(() => result, this.#options.onError);
          throw new TypeError("A flow's validator cannot be async.");
        }
        const reason = typeof result === 'string' ? result : 'is not valid';
        refusals.push({ field: path, message: `${path || 'The state'} ${reason}` });
      }
    }
    return refusals;
  }

  #notifyListeners(): void {
    const { onError } = this.#options;
    for (const [index, [previous, next]] of this.#pendingChanges.entries()) {
      if (index === MAX_CHAINED_CHANGES) {
        const message = `Listeners have changed the state ${MAX_CHAINED_CHANGES} times in a row, and are not told of the rest.`;
        report(new RangeError(message), onError);
        break;
      }
      for (const { pattern, call } of [...this.#listeners]) {
        for (const change of changesAt(pattern, previous, next)) {
          notify(() => call(change), onError);
        }
      }
    }
    this.#pendingChanges.length = 0;
  }

  /** Applies the overlays for `production.eu` in order: `production`, and then `production.eu`. */
  #stateIn(environment: string): T {
    const names = environment
      .split('.')
      .map((_, index, parts) => parts.slice(0, index + 1).join('.'));
    return names.reduce(
      (state, name) => merged(state, valueAt(this.#options.overlays, [name]) ?? {}) as T,
      this.#initial,
    );
  }
}
