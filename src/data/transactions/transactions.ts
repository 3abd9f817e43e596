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

/**
 * Whether the error is a conflict, even if the work caught it and failed only on its next query.
 */
const isConflict = (error: unknown): boolean =>
  (error instanceof TenonError ? error.cause : error) instanceof TransactionConflictError;

const BASE_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 500;

/** The pause is random, so that two transactions that collided do not collide again. */
const backoffMs = (attempt: number): number =>
  Math.random() * Math.min(BASE_BACKOFF_MS * 2 ** attempt, MAX_BACKOFF_MS);

/** A database together with the transactions that are open on it. */
export interface TransactionalDatabase extends DatabaseHandle {
  readonly transactions: Transactions;
}

/** The unit of work of one database. */
export class Transactions extends UnitOfWork {
  readonly #openRunners = new Set<QueryRunner>();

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
        return await this.#attempt(work, options);
      } catch (error) {
        if (attempt === attempts || !isConflict(error)) throw error;
      }
      await sleep(backoffMs(attempt));
    }
  }

  afterCommit(hook: () => unknown): void {
    const transaction = this.current();
    if (transaction) transaction.hooks.push(hook);
    else void this.#runHook(hook);
  }

  regardless(work: () => Promise<unknown>): Promise<unknown> {
    if (!this.current()) return work();
    void outsideTransactions(() => this.#runHook(work));
    return Promise.resolve();
  }

  isOpen(): boolean {
    return this.current() !== undefined;
  }

  isOpenOnlyElsewhere(): boolean {
    if (this.current()) return false;
    const units = [...(ambient.getStore()?.keys() ?? [])];
    return units.some((unit) => unit.current());
  }

  /** Cuts off the transactions that are still open, which a pool would otherwise wait for. */
  async abandon(): Promise<void> {
    for (const runner of this.#openRunners) await discardConnection(runner, this.database.dialect);
  }

  async #attempt<T>(work: () => T | Promise<T>, options: TransactionOptions): Promise<T> {
    const transaction = (await this.current()?.nest(options)) ?? (await this.#begin(options));
    let result: T;
    try {
      result = await ambient.run(new Map(ambient.getStore()).set(this, transaction), work);
      await transaction.commit();
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
    for (const hook of transaction.hooks) await this.#runHook(hook);
    return result;
  }

  async #begin(options: TransactionOptions): Promise<Transaction> {
    const { database } = this;
    const runner = database.createRunner();
    const release = async (isClean: boolean): Promise<void> => {
      this.#openRunners.delete(runner);
      if (!isClean) await discardConnection(runner, database.dialect);
      await runner.release();
    };
    try {
      await database.dialect.begin(runner, options, database.plan.settings);
    } catch (error) {
      await release(false);
      throw error;
    }
    this.#openRunners.add(runner);
    return new Transaction(runner, database, options, release);
  }

  async #runHook(hook: () => unknown): Promise<void> {
    try {
      await hook();
    } catch (err) {
      this.database.logger.error({ err }, 'An after-commit hook failed');
    }
  }
}
