import type { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { QueryRunner } from 'typeorm';
import {
  ambientTransactions,
  outsideTransactions,
  suggest,
  TenonError,
  wholeNumber,
} from '../../core/index.js';
import type { DatabaseHandle } from '../database-handle.js';
import { TransactionConflictError } from '../errors.js';
import { discardConnection } from '../guard-runner.js';
import { Transaction } from './transaction.js';
import { ISOLATION_LEVELS, UnitOfWork, type TransactionOptions } from './unit-of-work.js';

const ambient = ambientTransactions as AsyncLocalStorage<ReadonlyMap<Transactions, Transaction>>;

/** Also when the work caught the conflict, and failed only on its next query. */
const isConflict = (error: unknown): boolean =>
  (error instanceof TenonError ? error.cause : error) instanceof TransactionConflictError;

/** Random, so that two transactions that collided do not collide again. */
const backOff = (attempt: number): number => Math.random() * Math.min(10 * 2 ** attempt, 500);

/** A database together with the transactions that are open on it. */
export interface TransactionalDatabase extends DatabaseHandle {
  readonly transactions: Transactions;
}

/** The unit of work of one database. */
export class Transactions extends UnitOfWork {
  readonly #open = new Set<QueryRunner>();

  constructor(private readonly database: DatabaseHandle) {
    super();
  }

  current(): Transaction | undefined {
    return ambient.getStore()?.get(this)?.effective;
  }

  async run<T>(work: () => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    const { isolation, retries = 0 } = options;
    if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation)) {
      throw new TenonError(
        'TENON_INVALID_TRANSACTION',
        `There is no isolation level "${isolation}".`,
        suggest(isolation, ISOLATION_LEVELS),
      );
    }
    // A conflict costs the whole transaction, so only the outermost one can try again.
    const attempts = this.current() ? 1 : wholeNumber('retries', retries, 0) + 1;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#once(work, options);
      } catch (error) {
        if (attempt === attempts || !isConflict(error)) throw error;
      }
      await sleep(backOff(attempt));
    }
  }

  afterCommit(hook: () => unknown): void {
    const transaction = this.current();
    if (transaction) transaction.hooks.push(hook);
    else void this.#call(hook);
  }

  regardless(work: () => Promise<unknown>): Promise<unknown> {
    if (!this.current()) return work();
    void outsideTransactions(() => this.#call(work));
    return Promise.resolve();
  }

  isOpen(): boolean {
    return this.current() !== undefined;
  }

  isOpenOnlyElsewhere(): boolean {
    return (
      !this.current() && [...(ambient.getStore()?.keys() ?? [])].some((other) => other.current())
    );
  }

  /** Cuts off the transactions that are still open, which a pool would otherwise wait for. */
  async abandon(): Promise<void> {
    for (const runner of this.#open) await discardConnection(runner, this.database.dialect);
  }

  async #once<T>(work: () => T | Promise<T>, options: TransactionOptions): Promise<T> {
    const transaction = (await this.current()?.nest(options)) ?? (await this.#begin(options));
    let result: T;
    try {
      result = await ambient.run(new Map(ambient.getStore()).set(this, transaction), work);
      await transaction.commit();
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
    for (const hook of transaction.hooks) await this.#call(hook);
    return result;
  }

  async #begin(options: TransactionOptions): Promise<Transaction> {
    const { database } = this;
    const runner = database.createRunner();
    const release = async (isClean: boolean): Promise<void> => {
      this.#open.delete(runner);
      if (!isClean) await discardConnection(runner, database.dialect);
      await runner.release();
    };
    try {
      await database.dialect.begin(runner, options, database.plan.settings);
    } catch (error) {
      await release(false);
      throw error;
    }
    this.#open.add(runner);
    return new Transaction(runner, database, options, release);
  }

  async #call(hook: () => unknown): Promise<void> {
    try {
      await hook();
    } catch (err) {
      this.database.logger.error({ err }, 'An after-commit hook failed');
    }
  }
}
