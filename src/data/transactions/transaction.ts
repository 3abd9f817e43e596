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

/** After these the database may have rolled back by itself. */
const isFatal = (error: unknown): boolean =>
  error instanceof ServiceUnavailableError || error instanceof TransactionConflictError;

/** A transaction, or a savepoint inside one. */
export class Transaction implements AmbientTransaction {
  /** To run after the commit. A savepoint hands its own to its parent. */
  readonly hooks: (() => unknown)[] = [];
  /** A savepoint that TypeORM's API opened. No callback marks its extent, so while it is open all work is its. */
  standIn: Transaction | undefined;
  #state: 'open' | 'committed' | 'rolled back' = 'open';
  /** The error after which it can only be rolled back. */
  #failure: unknown;
  /** These two are kept on the outermost transaction. */
  #statements = 0;
  #hasWritten = false;
  readonly #root: Transaction;
  /** One statement at a time on the connection. Shared with the savepoints. */
  readonly #connection: Mutex;
  /** Held by an open savepoint, whose rollback would also undo a write made beside it. */
  readonly #gate: Lock;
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
    this.#connection = parent ? parent.#connection : new Mutex();
    this.#gate = new Lock(
      database.plan.settings.waitTimeout,
      'a nested transaction, which may itself be waiting for this write',
    );
    this.#savepoint = parent ? `s${Number(parent.#savepoint.slice(1)) + 1}` : 's0';
  }

  /** What work that outlives it belongs to: itself unless it has committed, else what is around it. */
  get effective(): Transaction | undefined {
    if (this.standIn && this.standIn.#state === 'open') return this.standIn.effective;
    return this.#state === 'committed' ? this.parent?.effective : this;
  }

  get statements(): number {
    return this.#root.#statements;
  }

  get hasUncommittedWrites(): boolean {
    return this.#root.#hasWritten && this.#root.#state !== 'committed';
  }

  isWithin(other: Transaction): boolean {
    return this === other || this.parent?.isWithin(other) === true;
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
    const release = await this.#gate.acquire();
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

  /** After a `recoverable` write has broken a constraint, the transaction can go on, on every database. */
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
    // A write keeps the gate only until it has its place in the connection's queue.
    const release = isRead ? undefined : await this.#gate.acquire();
    const running = run();
    release?.();
    const result = await running;
    return (
      result ??
      this.parent?.query(sql, parameters, recoverable) ??
      this.database.standalone(sql, parameters)
    );
  }

  /** Waits for the writes that have already been started. On failure, call `rollback`. */
  async commit(): Promise<void> {
    await this.#gate.run(() =>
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
      await this.#connection.runExclusive(async () => {
        if (!this.parent) return this.runner.rollbackTransaction();
        if (this.parent.#end()) return;
        await this.#undo(this.#savepoint);
      });
    } catch (error) {
      // The caller has the error that caused the rollback. What is left must just never commit.
      this.#root.#failure ??= error;
      isClean = false;
    }
    await this.release(isClean);
  }

  async #undo(savepoint: string): Promise<void> {
    await this.runner.query(`ROLLBACK TO SAVEPOINT ${savepoint}`);
    await this.runner.query(`RELEASE SAVEPOINT ${savepoint}`);
  }

  async #execute(sql: string, parameters: unknown[], recoverable: boolean): Promise<QueryResult> {
    const { runner } = this;
    const { abortsOnError } = this.database.dialect;
    const isShielded = abortsOnError && recoverable;
    if (isShielded) await runner.query('SAVEPOINT statement');
    try {
      const result = await runner.query(sql, parameters, true);
      if (isShielded) await runner.query('RELEASE SAVEPOINT statement');
      return result;
    } catch (error) {
      if (isShielded && !isFatal(error)) await this.#undo('statement');
      // PostgreSQL would answer a COMMIT with a silent rollback.
      else if (abortsOnError) this.#failure = error;
      throw error;
    }
  }

  /** Why it can do no more work, if it cannot. */
  #end(): { cause: unknown } | undefined {
    if (this.#state === 'rolled back' || this.#failure !== undefined) {
      return { cause: this.#failure };
    }
    return this.parent && this.parent.#end();
  }

  #exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#connection.runExclusive(async () => {
      const end = this.#end();
      // Running it anyway would commit it alone, as a stray half of the work that was undone.
      if (end) {
        const fix =
          'Await every query before the transaction ends, and let database errors propagate.';
        throw new TenonError(
          'TENON_TRANSACTION_ENDED',
          'This query belongs to a transaction that was rolled back.',
          fix,
          end,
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
