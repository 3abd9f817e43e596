/** Puts back exactly what one statement has changed. */
export type Undo = () => Promise<unknown>;

interface Change {
  readonly description: string;
  readonly undo: Undo | undefined;
}

/**
 * What an attempt at a migration has really changed, in order. A step that found its result already
 * there records nothing. On a database that cannot roll DDL back, a failed attempt is undone from this.
 */
export class ChangeJournal {
  readonly #changes: Change[] = [];
  /** Whether the migration's own SQL has committed the transaction that was meant to hold it. */
  hasCommitted = false;

  get size(): number {
    return this.#changes.length;
  }

  get isReversible(): boolean {
    return this.#changes.every(({ undo }) => undo !== undefined);
  }

  /** Leave `undo` out for a change that cannot be taken back exactly. */
  record(description: string, undo?: Undo): void {
    this.#changes.push({ description, undo });
  }

  /** Describes the changes that were made after the journal had this size. */
  since(size: number): string[] {
    return this.#changes.slice(size).map(({ description }) => description);
  }

  /** Undoes the latest changes until `size` are left. Resolves to false at one that cannot be undone. */
  async undoTo(size: number): Promise<boolean> {
    for (const { undo } of this.#changes.slice(size).reverse()) {
      if (!undo) return false;
      try {
        await undo();
      } catch {
        // The change stays in the journal, and so is reported as standing.
        return false;
      }
      this.#changes.pop();
    }
    return true;
  }
}
