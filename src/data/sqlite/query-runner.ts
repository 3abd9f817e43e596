import { QueryRunnerAlreadyReleasedError, type QueryResult } from 'typeorm';
import type { AbstractSqliteDriver } from 'typeorm/driver/sqlite-abstract/AbstractSqliteDriver.js';
import { AbstractSqliteQueryRunner } from 'typeorm/driver/sqlite-abstract/AbstractSqliteQueryRunner.js';
import type { IsolationLevel } from 'typeorm/driver/types/IsolationLevel.js';
import { Broadcaster } from 'typeorm/subscriber/Broadcaster.js';
import { statementKind } from '../sql/statement-kind.js';
import type { Lease } from './binding.js';
import type { SqliteConnections } from './connections.js';
import { execute, toBindable } from './execute.js';

/**
 * A query runner that, unlike TypeORM's own, is not shared, and holds the writer for as long as its
 * transaction lasts.
 */
export class SqliteQueryRunner extends AbstractSqliteQueryRunner {
  private lease: Lease | undefined;
  private isReading = false;
  private isMigrating = false;

  constructor(
    driver: AbstractSqliteDriver,
    private readonly connections: SqliteConnections,
  ) {
    super();
    this.driver = driver;
    this.dataSource = driver.dataSource;
    this.broadcaster = new Broadcaster(this);
  }

  override async query<T>(sql: string, values: unknown[] = [], structured = false): Promise<T> {
    if (this.isReleased) throw new QueryRunnerAlreadyReleasedError();
    // A deferred transaction that later needs to write fails at once if another process has written.
    const text = sql === 'BEGIN TRANSACTION' && !this.isReading ? 'BEGIN IMMEDIATE' : sql;
    const kind = statementKind(text);
    const parameters = toBindable(values);
    const { logger } = this.dataSource;
    logger.logQuery(text, parameters, this);
    await this.broadcaster.broadcast('BeforeQuery', text, parameters);
    const { connections, lease: heldLease } = this;
    const lease =
      heldLease ?? (await (kind.isRead ? connections.leaseReader() : connections.leaseWriter()));
    const started = performance.now();
    let result: QueryResult | undefined;
    let failure: unknown;
    try {
      result = await connections.use(lease, !this.isMigrating, (connection) =>
        execute(connection, text, parameters, kind),
      );
      return (structured ? result : result.raw) as T;
    } catch (error) {
      failure = error;
      logger.logQueryError(error as Error, text, parameters, this);
      throw error;
    } finally {
      if (!heldLease) lease.release();
      await this.broadcaster.broadcast(
        'AfterQuery',
        text,
        parameters,
        result !== undefined,
        performance.now() - started,
        result?.raw,
        failure,
      );
    }
  }

  /** Starts a transaction that reads one snapshot on a reader, and so holds up no writer. */
  async startReading(): Promise<void> {
    this.lease = await this.connections.leaseReader();
    this.isReading = true;
    await this.startTransaction();
  }

  /** Whatever level is asked for, SQLite gives the strictest. */
  override async startTransaction(_level?: IsolationLevel): Promise<void> {
    this.lease ??= await this.connections.leaseWriter();
    try {
      await super.startTransaction();
    } catch (error) {
      this.isTransactionActive = this.transactionDepth > 0;
      this.releaseLeaseIfIdle();
      throw error;
    }
  }

  override async commitTransaction(): Promise<void> {
    await super.commitTransaction();
    this.releaseLeaseIfIdle();
  }

  override async rollbackTransaction(): Promise<void> {
    const isOutermost = this.transactionDepth === 1;
    try {
      await super.rollbackTransaction();
    } finally {
      // ROLLBACK fails only when SQLite has already rolled back by itself.
      if (isOutermost) {
        this.isTransactionActive = false;
        this.transactionDepth = 0;
      }
      this.releaseLeaseIfIdle();
    }
  }

  /** A table is changed by copying and dropping it, which must not set off cascades. */
  override async beforeMigration(): Promise<void> {
    this.lease ??= await this.connections.leaseWriter();
    this.isMigrating = true;
    await this.query('PRAGMA foreign_keys = OFF');
  }

  override async afterMigration(): Promise<void> {
    try {
      await this.query('PRAGMA foreign_keys = ON');
    } finally {
      this.isMigrating = false;
      this.releaseLeaseIfIdle();
    }
  }

  override async release(): Promise<void> {
    if (this.isTransactionActive) {
      this.transactionDepth = 1;
      await this.rollbackTransaction().catch(() => undefined);
    }
    if (this.isMigrating) await this.afterMigration();
    await super.release();
    this.isReleased = true;
  }

  private releaseLeaseIfIdle(): void {
    if (this.isTransactionActive || this.isMigrating) return;
    this.lease?.release();
    this.lease = undefined;
  }
}
