import { AsyncLocalStorage } from 'node:async_hooks';

/** What code outside the data layer may know of a transaction. */
export interface AmbientTransaction {
  /** The number of statements that have been sent to the transaction. */
  readonly statements: number;
  /** True if the transaction has writes that are not committed yet, or were rolled back. */
  readonly hasUncommittedWrites: boolean;
}

/** The innermost transaction of the calling code, for each database that it has one in. */
export const ambientTransactions = new AsyncLocalStorage<ReadonlyMap<object, AmbientTransaction>>();

/** Runs `work` as if the calling code were in no transaction. */
export function outsideTransactions<T>(work: () => T): T {
  return ambientTransactions.getStore() ? ambientTransactions.run(new Map(), work) : work();
}

/**
 * Starts watching the caller's transactions. Call this before some work. The returned function then
 * says whether that work may have read writes that are not committed.
 */
export function watchUncommittedReads(): () => boolean {
  const transactions = [...(ambientTransactions.getStore()?.values() ?? [])];
  const before = transactions.map((transaction) => ({
    transaction,
    statements: transaction.statements,
  }));
  return () =>
    before.some(
      ({ transaction, statements }) =>
        transaction.hasUncommittedWrites && transaction.statements > statements,
    );
}
