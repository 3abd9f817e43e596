/**
 * Opens transactions. Every repository and query in the callback's async calls joins it.
 *
 * @example
 * await this.unitOfWork.run(async () => {
 *   await this.accounts.update(from.id, { balance: from.balance - amount });
 *   await this.accounts.update(to.id, { balance: to.balance + amount });
 * });
 */
export abstract class UnitOfWork {
  /** Commits when `work` resolves and rolls back when it rejects. A nested call is a savepoint. */
  abstract run<T>(work: () => T | Promise<T>): Promise<T>;
}
