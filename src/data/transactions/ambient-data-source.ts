import {
  DataSource,
  type DataSourceOptions,
  type EntityManager,
  type QueryRunner,
  type ReplicationMode,
} from 'typeorm';
import type { Transaction } from './transaction.js';
import type { TransactionalDatabase, Transactions } from './transactions.js';
import type { TransactionOptions } from './unit-of-work.js';

type Work = (manager: EntityManager) => Promise<unknown>;

/** The methods for which TypeORM would open a transaction of its own, or none inside another. */
const PERSISTING_METHODS = ['save', 'remove', 'softRemove', 'recover'] as const;

/**
 * Creates a runner whose queries go through a transaction, and whose own transactions are
 * savepoints.
 */
function runnerInside(transaction: Transaction, transactions: Transactions): QueryRunner {
  const opened: Transaction[] = [];
  // A savepoint that the calling code is in would otherwise be waited for, from inside itself.
  const innermost = (): Transaction => {
    const current = transactions.current();
    return current?.isWithin(transaction) ? current : (transaction.effective ?? transaction);
  };
  const overrides: Partial<QueryRunner> = {
    data: {},
    query: (async (sql: string, parameters?: unknown[], structured?: boolean): Promise<unknown> => {
      const result = await innermost().query(sql, parameters);
      return structured ? result : result.raw;
    }) as QueryRunner['query'],
    startTransaction: async () => {
      const outer = innermost();
      outer.typeormSavepoint = await outer.nest();
      if (outer.typeormSavepoint) opened.push(outer.typeormSavepoint);
    },
    commitTransaction: async () => {
      await opened.at(-1)?.commit();
      opened.pop();
    },
    rollbackTransaction: async () => opened.pop()?.rollback(),
    release: async () => {
      while (opened.length > 0) await opened.pop()?.rollback();
    },
  };
  return Object.assign(Object.create(transaction.runner) as QueryRunner, overrides);
}

/**
 * A data source through which all of TypeORM's API joins the transaction of the calling code.
 * Otherwise a query there would take a second connection, and on SQLite wait for itself.
 */
export function createDataSource(
  options: DataSourceOptions,
  database: TransactionalDatabase,
): DataSource {
  const { transactions } = database;
  const joinedRunners = new WeakSet<QueryRunner>();

  class AmbientDataSource extends DataSource {
    override createQueryRunner(mode?: ReplicationMode): QueryRunner {
      const transaction = transactions.current();
      const runner = transaction
        ? runnerInside(transaction, transactions)
        : database.createRunner(mode);
      if (transaction) joinedRunners.add(runner);
      return Object.assign(runner, { manager: this.createEntityManager(runner) });
    }

    override createEntityManager(runner?: QueryRunner): EntityManager {
      const manager = super.createEntityManager(runner);
      if (runner && !joinedRunners.has(runner)) return manager;
      // TypeORM takes either the work alone, or an isolation level and the work.
      const transaction = (levelOrWork: string | Work, workAfterLevel?: Work): Promise<unknown> => {
        const work = workAfterLevel ?? (levelOrWork as Work);
        const level = workAfterLevel && (levelOrWork as string).toLowerCase();
        const isolation = level as TransactionOptions['isolation'];
        return transactions.run(() => work(this.createQueryRunner().manager), { isolation });
      };
      const atomicMethods = PERSISTING_METHODS.map((name) => {
        const persist = manager[name].bind(manager) as (...args: unknown[]) => Promise<unknown>;
        const persistAtomically = (...args: unknown[]): Promise<unknown> =>
          runner && !transactions.current()
            ? persist(...args)
            : transactions.run(() => persist(...args));
        return [name, persistAtomically] as const;
      });
      return Object.assign(manager, { transaction }, Object.fromEntries(atomicMethods));
    }
  }

  return new AmbientDataSource(options);
}
