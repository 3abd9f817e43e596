export const ISOLATION_LEVELS = ['read committed', 'repeatable read', 'serializable'] as const;

/** How often one of Tenon's own writes is run again after it has lost a deadlock. */
export const CONFLICT_RETRIES = 5;

/** Options of `UnitOfWork.run` and `@Transactional`. */
export interface TransactionOptions {
  /** The isolation level, `read committed` by default. SQLite is always serializable. */
  readonly isolation?: (typeof ISOLATION_LEVELS)[number];
  /**
   * Makes every write fail. On SQLite, the transaction also runs beside the writer instead of
   * queueing for it.
   */
  readonly readOnly?: boolean;
  /** How many more times to run the work after a deadlock or a serialisation failure. 0 by default. */
  readonly retries?: number;
}

/**
 * Opens transactions. Every repository and query in the callback's async calls joins it.
 *
 * @example
 * await this.unitOfWork.run(async () => {
 *   const { stock } = await this.products.get(id, { lock: true });
 *   await this.products.update(id, { stock: stock - 1 });
 * });
 */
export abstract class UnitOfWork {
  /** Commits when `work` resolves and rolls back when it rejects. A nested call is a savepoint. */
  abstract run<T>(work: () => T | Promise<T>, options?: TransactionOptions): Promise<T>;

  /**
   * Runs `hook` once the outermost transaction has committed, and never if its work is rolled back.
   * Outside a transaction it runs at once. An error that the hook throws is only logged, since the
   * commit cannot be undone.
   */
  abstract afterCommit(hook: () => unknown): void;

  /**
   * Runs `work` so that it stands even if the current transaction rolls back. Inside one it is not
   * awaited, since it may have to wait for that transaction to end.
   *
   * @internal
   */
  abstract regardless(work: () => Promise<unknown>): Promise<unknown>;

  /**
   * Whether the calling code is in a transaction of another database, and in none of this one.
   *
   * @internal
   */
  abstract isOpenOnlyElsewhere(): boolean;

  /** @internal */
  abstract isOpen(): boolean;
}
