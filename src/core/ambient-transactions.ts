import { AsyncLocalStorage } from 'node:async_hooks';

/** What code outside the data layer may know of a transaction. */
export interface AmbientTransaction {
  /** How many statements it has been given. */
  readonly statements: number;
  /** Whether it has written something that is not committed, or was rolled back. */
  readonly hasUncommittedWrites: boolean;
}

/** The innermost transaction of the calling code, for each database that it has one in. */
export const ambientTransactions = new AsyncLocalStorage<ReadonlyMap<object, AmbientTransaction>>();

/** Runs `work` as if the calling code were in no transaction. */
export function outsideTransactions<T>(work: () => T): T {
  return ambientTransactions.getStore() ? ambientTransactions.run(new Map(), work) : work();
}

/**
 * Call it before some work. The function that it returns then says whether that work may have
 * read what the caller's transaction has written and not committed.
 */
export function watchUncommittedReads(): () => boolean {
  const before = [...(ambientTransactions.getStore()?.values() ?? [])].map(
    (transaction) => [transaction, transaction.statements] as const,
  );
  return () =>
    before.some(
      ([transaction, statements]) =>
        transaction.hasUncommittedWrites && transaction.statements > statements,
    );
}
