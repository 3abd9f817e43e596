import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, QueryResult, QueryRunner, ReplicationMode } from 'typeorm';
import { BootError, messageOf, type OnDispose, type OnStart } from '../core/index.js';
import { createDataSource } from './ambient-data-source.js';
import type { Dialect } from './dialect.js';
import { entitySchemaOf } from './entity-schema.js';
import { DEFAULT_WAIT_TIMEOUT, type DatabaseSettings } from './settings.js';
import { synchronize } from './synchronize.js';
import type { Table } from './table.js';
import { Transaction, type TransactionHost } from './transaction.js';
import { translateError } from './translate-error.js';
import { UnitOfWork } from './unit-of-work.js';

/** The innermost transaction of the calling code, for each database that it has one in. */
const ambient = new AsyncLocalStorage<ReadonlyMap<Database, Transaction>>();

/** One database: its connections, its tables and its transactions. */
export class Database extends UnitOfWork implements TransactionHost, OnStart, OnDispose {
  readonly dataSource: DataSource;
  readonly waitTimeout: number;

  constructor(
    private readonly settings: DatabaseSettings,
    readonly dialect: Dialect,
    tables: readonly Table[],
  ) {
    super();
    this.waitTimeout = settings.waitTimeout ?? DEFAULT_WAIT_TIMEOUT;
    this.dataSource = createDataSource(
      { ...dialect.options(settings), entities: tables.map(entitySchemaOf) },
      this,
    );
    dialect.prepare(this.dataSource, settings);
  }

  async onStart(): Promise<void> {
    try {
      await this.dataSource.initialize();
    } catch (cause) {
      const message = `The database cannot be opened: ${messageOf(cause)}`;
      throw new BootError(
        [{ code: 'TENON_DATABASE_UNREACHABLE', message, fix: 'Check "database.url".' }],
        { cause },
      );
    }
    if (this.settings.synchronize) await synchronize(this.dataSource);
  }

  async onDispose(): Promise<void> {
    if (this.dataSource.isInitialized) await this.dataSource.destroy();
  }

  current(): Transaction | undefined {
    return ambient.getStore()?.get(this)?.effective;
  }

  async run<T>(work: () => T | Promise<T>): Promise<T> {
    const transaction =
      (await this.current()?.nest()) ?? (await Transaction.begin(this.createRunner(), this));
    try {
      const result = await ambient.run(new Map(ambient.getStore()).set(this, transaction), work);
      await transaction.commit();
      return result;
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
  }

  /** Runs one statement, in the calling code's transaction if it has one. */
  query(sql: string, parameters: unknown[]): Promise<QueryResult> {
    return this.current()?.query(sql, parameters) ?? this.standalone(sql, parameters);
  }

  async standalone(sql: string, parameters: unknown[]): Promise<QueryResult> {
    const runner = this.createRunner();
    try {
      return await runner.query(sql, parameters, true);
    } finally {
      await runner.release();
    }
  }

  createRunner(mode: ReplicationMode = 'master'): QueryRunner {
    const runner = this.dataSource.driver.createQueryRunner(mode);
    const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>;
    const translate = (error: unknown): never => {
      throw translateError(error, this.dialect.faultOf(error), this.dataSource);
    };
    return Object.assign(runner, {
      query: (...args: unknown[]) => query(...args).catch(translate),
    });
  }

  endsTransaction(error: unknown): boolean {
    const fault = this.dialect.faultOf((error as Partial<Error> | undefined)?.cause ?? error);
    return fault?.kind === 'unavailable' && fault.endsTransaction;
  }
}
