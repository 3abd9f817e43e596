import { AsyncLocalStorage } from 'node:async_hooks';
import { Teardown } from './lifecycle.js';

// All apps share one store, because on Node 20 each AsyncLocalStorage slows every async resource.
// No instance is shared through it, because each app keys its instances with its own symbols.
const storage = new AsyncLocalStorage<ExecutionContext>();

/** One request, job or `runInScope` call: its id, and the scoped instances that live in it. */
export class ExecutionContext {
  /** The thing being served, such as the `RequestContext`. */
  subject: unknown;
  #instances: Map<symbol, unknown> | undefined;
  #teardown: Teardown | undefined;
  #ended = false;

  constructor(
    readonly id: string,
    private readonly onDisposeError: (error: unknown) => void,
  ) {}

  get ended(): boolean {
    return this.#ended;
  }

  get instances(): Map<symbol, unknown> {
    return (this.#instances ??= new Map<symbol, unknown>());
  }

  run<A extends unknown[], R>(work: (...args: A) => R, ...args: A): R {
    return storage.run(this, work, ...args);
  }

  defer(step: () => unknown): void {
    (this.#teardown ??= new Teardown()).defer(step);
    // An async factory can finish after a sibling's failure has already ended the scope.
    if (this.#ended) void this.end();
  }

  /** Disposes of the instances. Returns no promise when there is nothing to wait for. */
  end(): Promise<void> | undefined {
    this.#ended = true;
    this.#instances = undefined;
    const teardown = this.#teardown;
    if (teardown === undefined) return undefined;
    return this.run(async () => {
      for (const error of await teardown.run()) this.onDisposeError(error);
    });
  }
}

export function currentContext(): ExecutionContext | undefined {
  return storage.getStore();
}

/** The id of the request or scope that the calling code runs in, if any. */
export function currentRequestId(): string | undefined {
  return storage.getStore()?.id;
}
