import { setMaxListeners } from 'node:events';

function sharedController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** Counts the requests in progress, so that a shutdown can wait for them. */
export class Traffic {
  /** This is set at shutdown. Each response then asks its client to close the connection. */
  draining = false;
  /** Aborts when the shutdown has stopped waiting. */
  readonly deadline = sharedController();
  readonly #endless = new Set<() => void>();
  #active = 0;
  #waiting: (() => void)[] = [];

  enter(): void {
    this.#active++;
  }

  leave(): void {
    this.#active--;
    if (this.#active > 0 || this.#waiting.length === 0) return;
    for (const resume of this.#waiting.splice(0)) resume();
  }

  /**
   * Registers how to end a connection that would never finish by itself. Returns the function that
   * unregisters it.
   */
  endAtShutdown(end: () => void): () => void {
    if (this.draining) queueMicrotask(end);
    else this.#endless.add(end);
    return () => this.#endless.delete(end);
  }

  drain(): void {
    this.draining = true;
    for (const end of this.#endless) end();
  }

  async idle(): Promise<void> {
    if (this.#active > 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }
}
