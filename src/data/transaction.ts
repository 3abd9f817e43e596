import { Mutex } from 'async-mutex';
import type { QueryResult, QueryRunner } from 'typeorm';
import { TenonError } from '../core/index.js';
import { Lock } from './lock.js';
import { statementKind } from './statement-kind.js';

/** What a transaction needs from its database. */
export interface TransactionHost {
  readonly waitTimeout: number;
  /** Runs a statement outside any transaction. */
  standalone(sql: string, parameters: unknown[]): Promise<QueryResult>;
  /** Whether this error has cost the whole transaction, and not only its statement. */
  endsTransaction(error: unknown): boolean;
}

/** A transaction, or a savepoint inside one. */
export class Transaction {
  #state: 'open' | 'committed' | 'rolled back' = 'open';
  /** The error by which the database itself ended it. Set on the outermost one only. */
  #failure: unknown;
  readonly #root: Transaction;
  /** One statement at a time on the connection. Shared with the savepoints. */
  readonly #connection: Mutex;
  /** Held by an open savepoint, whose rollback would also undo a write made beside it. */
  readonly #gate: Lock;
  readonly #savepoint: string;

  private constructor(
    readonly runner: QueryRunner,
    private readonly host: TransactionHost,
    private readonly release: () => unknown,
    readonly parent?: Transaction,
  ) {
    this.#root = parent ? parent.#root : this;
    this.#connection = parent ? parent.#connection : new Mutex();
    this.#gate = new Lock(
      host.waitTimeout,
      'a nested transaction, which may itself be waiting for this write',
    );
    this.#savepoint = parent ? `${parent.#savepoint}_` : 's';
  }

  static async begin(runner: QueryRunner, host: TransactionHost): Promise<Transaction> {
    try {
      await runner.startTransaction();
    } catch (error) {
      await runner.release();
      throw error;
    }
    return new Transaction(runner, host, () => runner.release());
  }

  /** What work that outlives it belongs to: itself unless it has committed, else what is around it. */
  get effective(): Transaction | undefined {
    return this.#state === 'committed' ? this.parent?.effective : this;
  }

  /** Opens a savepoint. Resolves to undefined if everything has committed in the meantime. */
  async nest(): Promise<Transaction | undefined> {
    const release = await this.#gate.acquire();
    if (this.#state === 'committed') {
      release();
      return this.parent?.nest();
    }
    const child = new Transaction(this.runner, this.host, release, this);
    try {
      await this.#exclusive(() => this.runner.query(`SAVEPOINT ${child.#savepoint}`));
    } catch (error) {
      release();
      throw error;
    }
    return child;
  }

  async query(sql: string, parameters: unknown[] = []): Promise<QueryResult> {
    const run = (): Promise<QueryResult | undefined> =>
      this.#exclusive(async () =>
        this.#state === 'committed' ? undefined : this.runner.query(sql, parameters, true),
      );
    const result = await (statementKind(sql).isRead ? run() : this.#gate.run(run));
    return result ?? this.parent?.query(sql, parameters) ?? this.host.standalone(sql, parameters);
  }

  /** Waits for the writes that have already been started. On failure, call `rollback`. */
  async commit(): Promise<void> {
    await this.#gate.run(() =>
      this.#exclusive(async () => {
        await (this.parent
          ? this.runner.query(`RELEASE SAVEPOINT ${this.#savepoint}`)
          : this.runner.commitTransaction());
        this.#state = 'committed';
      }),
    );
    await this.release();
  }

  async rollback(): Promise<void> {
    if (this.#state !== 'open') return;
    this.#state = 'rolled back';
    try {
      await this.#connection.runExclusive(async () => {
        if (!this.parent) return this.runner.rollbackTransaction();
        if (this.parent.#isOver()) return;
        await this.runner.query(`ROLLBACK TO SAVEPOINT ${this.#savepoint}`);
        await this.runner.query(`RELEASE SAVEPOINT ${this.#savepoint}`);
      });
    } catch (error) {
      // The caller has the error that caused the rollback. What is left must just never commit.
      this.#root.#failure ??= error;
    } finally {
      await this.release();
    }
  }

  #isOver(): boolean {
    return (
      this.#state === 'rolled back' ||
      this.#failure !== undefined ||
      (this.parent !== undefined && this.parent.#isOver())
    );
  }

  #exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#connection.runExclusive(async () => {
      // Running it anyway would commit it alone, as a stray half of the work that was undone.
      if (this.#isOver()) {
        const fix =
          'Await every query before the transaction ends, and let database errors propagate.';
        throw new TenonError(
          'TENON_TRANSACTION_ENDED',
          'This query belongs to a transaction that was rolled back.',
          fix,
          { cause: this.#root.#failure },
        );
      }
      try {
        return await work();
      } catch (error) {
        if (this.host.endsTransaction(error)) this.#root.#failure = error;
        throw error;
      }
    });
  }
}
