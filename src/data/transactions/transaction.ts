import { Mutex } from 'async-mutex';
import type { QueryResult, QueryRunner } from 'typeorm';
import { ServiceUnavailableError, TenonError, type AmbientTransaction } from '../../core/index.js';
import type { DatabaseHandle } from '../database-handle.js';
import { TransactionConflictError } from '../errors.js';
import { Lock } from '../lock.js';
import { statementKind } from '../sql/statement-kind.js';
import { ISOLATION_LEVELS, type TransactionOptions } from './unit-of-work.js';

const strictness = ({ isolation = 'read committed' }: TransactionOptions): number =>
  ISOLATION_LEVELS.indexOf(isolation);

/** After one of these errors, the database may have rolled back by itself. */
const isFatal = (error: unknown): boolean =>
  error instanceof ServiceUnavailableError || error instanceof TransactionConflictError;

/** A transaction, or a savepoint inside one. */
export class Transaction implements AmbientTransaction {
  /** The hooks to run after the commit. A savepoint hands its hooks to its parent. */
  readonly hooks: (() => unknown)[] = [];
  /**
   * A savepoint that TypeORM's API has opened. No callback marks its extent, so all work belongs to
   * it while it is open.
   */
  typeormSavepoint: Transaction | undefined;
  #state: 'open' | 'committed' | 'rolled back' = 'open';
  /** The error after which it can only be rolled back. */
  #failure: unknown;
  /** Only the outermost transaction keeps `#statements` and `#hasWritten`. */
  #statements = 0;
  #hasWritten = false;
  readonly #root: Transaction;
  /** Allows one statement at a time on the connection. The savepoints share it. */
  readonly #connectionLock: Mutex;
  /**
   * An open savepoint holds this lock, because its rollback would also undo a write made beside it.
   */
  readonly #savepointLock: Lock;
  readonly #savepoint: string;

  constructor(
    readonly runner: QueryRunner,
    private readonly database: DatabaseHandle,
    readonly options: TransactionOptions,
    /** `isClean` is false when the connection may still be inside the transaction. */
    private readonly release: (isClean: boolean) => unknown,
    readonly parent?: Transaction,
  ) {
    this.#root = parent ? parent.#root : this;
    this.#connectionLock = parent ? parent.#connectionLock : new Mutex();
    this.#savepointLock = new Lock(
      database.plan.settings.waitTimeout,
      'a nested transaction, which may itself be waiting for this write',
    );
    this.#savepoint = parent ? `s${Number(parent.#savepoint.slice(1)) + 1}` : 's0';
  }

  /**
   * The transaction that new work belongs to: this one, or the one around it once this has
   * committed.
   */
  get effective(): Transaction | undefined {
    if (this.typeormSavepoint && this.typeormSavepoint.#state === 'open') {
      return this.typeormSavepoint.effective;
    }
    return this.#state === 'committed' ? this.parent?.effective : this;
  }

  get statements(): number {
    return this.#root.#statements;
  }

  get hasUncommittedWrites(): boolean {
    return this.#root.#hasWritten && this.#root.#state !== 'committed';
  }

  isWithin(ancestor: Transaction): boolean {
    return this === ancestor || this.parent?.isWithin(ancestor) === true;
  }

  /** Opens a savepoint. Resolves to undefined if everything has committed in the meantime. */
  async nest(options: TransactionOptions = {}): Promise<Transaction | undefined> {
    if (strictness(options) > strictness(this.#root.options)) {
      const message = `A nested transaction asks for "${options.isolation}", which is stricter than the one around it.`;
      throw new TenonError(
        'TENON_INVALID_TRANSACTION',
        message,
        'Ask for it on the outermost transaction.',
      );
    }
    const release = await this.#savepointLock.acquire();
    if (this.#state === 'committed') {
      release();
      return this.parent?.nest(options);
    }
    const readOnly = this.options.readOnly === true || options.readOnly;
    const child = new Transaction(this.runner, this.database, { readOnly }, release, this);
    try {
      await this.#exclusive(() => this.runner.query(`SAVEPOINT ${child.#savepoint}`));
    } catch (error) {
      release();
      throw error;
    }
    return child;
  }

  /**
   * Runs a statement. If a `recoverable` write breaks a constraint, the transaction can go on, on
   * every database.
   */
  async query(sql: string, parameters: unknown[] = [], recoverable = false): Promise<QueryResult> {
    const { isRead } = statementKind(sql);
    if (!isRead && this.options.readOnly) {
      throw new TenonError(
        'TENON_INVALID_TRANSACTION',
        'A read-only transaction tries to write.',
        'Remove "readOnly", or write outside it.',
      );
    }
    this.#root.#statements++;
    this.#root.#hasWritten ||= !isRead;
    const run = (): Promise<QueryResult | undefined> =>
      this.#exclusive(async () =>
        this.#state === 'committed'
          ? undefined
          : this.#execute(sql, parameters, recoverable && !isRead),
      );
    // A write holds the savepoint lock only until it has its place in the connection's queue.
    const release = isRead ? undefined : await this.#savepointLock.acquire();
    const running = run();
    release?.();
    const result = await running;
    return (
      result ??
      this.parent?.query(sql, parameters, recoverable) ??
      this.database.standalone(sql, parameters)
    );
  }

  /** Commits once the writes that have already started are done. If it fails, call `rollback`. */
  async commit(): Promise<void> {
    await this.#savepointLock.run(() =>
      this.#exclusive(async () => {
        await (this.parent
          ? this.runner.query(`RELEASE SAVEPOINT ${this.#savepoint}`)
          : this.runner.commitTransaction());
        this.#state = 'committed';
        this.parent?.hooks.push(...this.hooks.splice(0));
      }),
    );
    await this.release(true);
  }

  async rollback(): Promise<void> {
    if (this.#state !== 'open') return;
    this.#state = 'rolled back';
    let isClean = true;
    try {
      await this.#connectionLock.runExclusive(async () => {
        if (!this.parent) return this.runner.rollbackTransaction();
        if (this.parent.#endReason()) return;
        await this.#rollBackTo(this.#savepoint);
      });
    } catch (error) {
      // The caller has the error that caused the rollback. What is left must never commit.
      this.#root.#failure ??= error;
      isClean = false;
    }
    await this.release(isClean);
  }

  async #rollBackTo(savepoint: string): Promise<void> {
    await this.runner.query(`ROLLBACK TO SAVEPOINT ${savepoint}`);
    await this.runner.query(`RELEASE SAVEPOINT ${savepoint}`);
  }

  async #execute(sql: string, parameters: unknown[], recoverable: boolean): Promise<QueryResult> {
    const { runner } = this;
    const { abortsOnError } = this.database.dialect;
    const needsSavepoint = abortsOnError && recoverable;
    if (needsSavepoint) await runner.query('SAVEPOINT statement');
    try {
      const result = await runner.query(sql, parameters, true);
      if (needsSavepoint) await runner.query('RELEASE SAVEPOINT statement');
      return result;
    } catch (error) {
      if (needsSavepoint && !isFatal(error)) {
        await this.#rollBackTo('statement');
      } else if (abortsOnError) {
        // PostgreSQL would answer a COMMIT with a silent rollback.
        this.#failure = error;
      }
      throw error;
    }
  }

  /** Returns the reason why the transaction can do no more work, or undefined if it can. */
  #endReason(): { cause: unknown } | undefined {
    if (this.#state === 'rolled back' || this.#failure !== undefined) {
      return { cause: this.#failure };
    }
    return this.parent && this.parent.#endReason();
  }

  #exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#connectionLock.runExclusive(async () => {
      const endReason = this.#endReason();
      // Running the statement anyway would commit it alone, as a stray half of the undone work.
      if (endReason) {
        const fix =
          'Await every query before the transaction ends, and let database errors propagate.';
        throw new TenonError(
          'TENON_TRANSACTION_ENDED',
          'This query belongs to a transaction that was rolled back.',
          fix,
          endReason,
        );
      }
      try {
        return await work();
      } catch (error) {
        if (isFatal(error)) this.#root.#failure = error;
        throw error;
      }
    });
  }
}
