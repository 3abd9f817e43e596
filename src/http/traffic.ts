/** Counts the requests in progress, so that a shutdown can wait for them. */
export class Traffic {
  /** Set at shutdown: each response then asks its client to close the connection. */
  draining = false;
  #active = 0;
  #waiting: (() => void)[] = [];

  get active(): number {
    return this.#active;
  }

  enter(): void {
    this.#active++;
  }

  leave(): void {
    if (--this.#active > 0 || this.#waiting.length === 0) return;
    for (const resume of this.#waiting.splice(0)) resume();
  }

  async idle(): Promise<void> {
    if (this.#active > 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }
}
