/** A singleton with this hook is started after everything it injects. */
export interface OnStart {
  onStart(): unknown;
}

/** A singleton with this hook is stopped before anything it injects. */
export interface OnStop {
  onStop(): unknown;
}

/** An instance with this hook is disposed of when its scope, or the app, ends. */
export interface OnDispose {
  onDispose(): unknown;
}

type Hooks = OnStart & OnStop & OnDispose;

export function hasHook<K extends keyof Hooks>(value: unknown, hook: K): value is Pick<Hooks, K> {
  return typeof (value as Partial<Hooks> | null | undefined)?.[hook] === 'function';
}

/**
 * Holds clean-up steps, and runs them last in, first out. A step that fails does not stop the rest.
 */
export class Teardown {
  readonly #steps: (() => unknown)[] = [];

  defer(step: () => unknown): void {
    this.#steps.push(step);
  }

  /** Resolves to the errors that the steps threw. */
  async run(): Promise<unknown[]> {
    const errors: unknown[] = [];
    for (let step = this.#steps.pop(); step; step = this.#steps.pop()) {
      try {
        await step();
      } catch (error) {
        errors.push(error);
      }
    }
    return errors;
  }
}
