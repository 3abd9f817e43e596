import {
  DataSource,
  type DataSourceOptions,
  type EntityManager,
  type QueryRunner,
  type ReplicationMode,
} from 'typeorm';
import type { Database } from '../database.js';
import type { Transaction } from './transaction.js';
import type { TransactionOptions } from './unit-of-work.js';

type Work = (manager: EntityManager) => Promise<unknown>;

/** A runner whose queries go through a transaction, and whose own transactions are savepoints. */
function viewOf(transaction: Transaction): QueryRunner {
  const open = [transaction];
  const top = (): Transaction => open.at(-1) ?? transaction;
  const overrides: Partial<QueryRunner> = {
    data: {},
    query: (async (sql: string, parameters?: unknown[], structured?: boolean): Promise<unknown> => {
      const result = await top().query(sql, parameters);
      return structured ? result : result.raw;
    }) as QueryRunner['query'],
    startTransaction: async () => {
      open.push((await top().nest()) ?? top());
    },
    commitTransaction: async () => {
      if (open.length > 1) await top().commit();
      if (open.length > 1) open.pop();
    },
    rollbackTransaction: async () => {
      if (open.length > 1) await open.pop()?.rollback();
    },
    release: async () => {
      while (open.length > 1) await open.pop()?.rollback();
    },
  };
  return Object.assign(Object.create(transaction.runner) as QueryRunner, overrides);
}

/**
 * A data source through which all of TypeORM's API joins the transaction of the calling code.
 * Otherwise a query there would take a second connection, and on SQLite wait for itself.
 */
export function createDataSource(options: DataSourceOptions, database: Database): DataSource {
  const views = new WeakSet<QueryRunner>();

  class AmbientDataSource extends DataSource {
    override createQueryRunner(mode?: ReplicationMode): QueryRunner {
      const transaction = database.transactions.current();
      const runner = transaction ? viewOf(transaction) : database.createRunner(mode);
      if (transaction) views.add(runner);
      return Object.assign(runner, { manager: this.createEntityManager(runner) });
    }

    override createEntityManager(runner?: QueryRunner): EntityManager {
      const manager = super.createEntityManager(runner);
      if (runner && !views.has(runner)) return manager;
      const transaction = (first: string | Work, second?: Work): Promise<unknown> => {
        const work = second ?? (first as Work);
        const isolation =
          second && ((first as string).toLowerCase() as TransactionOptions['isolation']);
        return database.transactions.run(() => work(this.createQueryRunner().manager), {
          isolation,
        });
      };
      return Object.assign(manager, { transaction });
    }
  }

  return new AmbientDataSource(options);
}
