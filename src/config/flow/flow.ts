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
  /** What differs in each environment. `production.eu` falls back to `production`, and that to the initial state. */
  readonly overlays?: Readonly<Record<string, Patch<NoInfer<T>>>>;
  /** By default that of the process. */
  readonly environment?: string;
  /** Gets what a listener throws. By default it becomes a process warning. */
  readonly onError?: (error: unknown) => void;
  /** @internal Checks a whole state, and returns it as it is to be kept. */
  readonly conform?: (state: T) => T;
}

const MAX_ROUNDS = 1000;

interface Hook<F> {
  readonly pattern: readonly string[];
  readonly call: F;
}

export function refuseChange(faults: readonly Pick<FieldError, 'field' | 'message'>[]): void {
  const errors = faults.map((fault) => ({ in: 'body' as const, code: 'rule', ...fault }));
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
  /** Reads the present values, and takes assignments. */
  readonly state: T;
  readonly #initial: T;
  readonly #options: FlowOptions<T>;
  readonly #listeners = new Set<Hook<(change: Change) => unknown>>();
  readonly #validators = new Set<Hook<(value: unknown, state: T) => unknown>>();
  /** The states of the environments that it has left. */
  readonly #left = new Map<string, T>();
  readonly #untold: [previous: T, next: T][] = [];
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
      assign: (path, value) => this.prepare(withValue(this.#current, path, freeze(value)) as T)(),
    }) as T;
  }

  get environment(): string {
    return this.#environment;
  }

  /** The present values as a frozen object, which later changes leave as it is. */
  snapshot(): T {
    return this.#current;
  }

  /** Merges at every depth, and replaces lists. It throws a `ValidationError` if any part is refused. */
  update(patch: Patch<T>): void {
    if (!isNested(patch)) throw new TypeError('An update is a plain object.');
    this.prepare(merged(this.#current, freeze(patch)) as T)();
  }

  /** Switches to another environment's state. Each keeps the changes that were made in it. */
  useEnvironment(name: string): void {
    const commit = this.prepare(
      name === this.#environment ? this.#current : (this.#left.get(name) ?? this.#stateIn(name)),
    );
    this.#left.set(this.#environment, this.#current);
    this.#environment = name;
    commit();
  }

  /** Calls the listener after each change at or below a path. Returns the function that stops that. */
  onChange<P extends Path<T> | ''>(
    path: P,
    listener: (change: Change<At<T, P>>) => unknown,
  ): () => void {
    const hook = { pattern: parsePattern(path), call: listener as (change: Change) => unknown };
    this.#listeners.add(hook);
    return () => void this.#listeners.delete(hook);
  }

  /** Refuses each later change at a path unless `check` returns true. It may return a message. Returns the function that stops that. */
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

  /** Whether a flag is on for a user or another subject, who gets the same answer in every process. */
  isEnabled(flag: Path<T>, subject?: string | number | null): boolean {
    return isRolledOut(
      flag,
      valueAt(this.#current, (flag as string).split('.')),
      subject ?? undefined,
    );
  }

  /** @internal Checks a whole new state, and gives the function that makes it the present one. */
  prepare(given: T): () => void {
    const next = this.#options.conform?.(given) ?? given;
    refuseChange(
      [...this.#validators].flatMap(({ pattern, call }) =>
        changesAt(pattern, this.#current, next).flatMap(({ path, value }) => {
          const verdict = call(value, next);
          if (isThenable(verdict)) {
            notify(() => verdict, this.#options.onError);
            throw new TypeError("A flow's validator cannot be async.");
          }
          return verdict === true
            ? []
            : {
                field: path,
                message: `${path || 'The state'} ${typeof verdict === 'string' ? verdict : 'is not valid'}`,
              };
        }),
      ),
    );
    return () => {
      if (isSame(this.#current, next)) return;
      const waiting = this.#untold.push([this.#current, next]);
      this.#current = next;
      // A change that a listener makes waits its turn, so that all hear of changes in one order.
      if (waiting === 1) this.#tell();
    };
  }

  #tell(): void {
    const { onError } = this.#options;
    for (const [index, [previous, next]] of this.#untold.entries()) {
      if (index === MAX_ROUNDS) {
        report(
          new RangeError(
            `Listeners have changed the state ${MAX_ROUNDS} times in a row, and are not told of the rest.`,
          ),
          onError,
        );
        break;
      }
      for (const { pattern, call } of [...this.#listeners]) {
        for (const change of changesAt(pattern, previous, next)) {
          notify(() => call(change), onError);
        }
      }
    }
    this.#untold.length = 0;
  }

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
