import type {
  DataSource,
  DataSourceOptions,
  QueryResult,
  QueryRunner,
  ReplicationMode,
  Table as StoredTable,
} from 'typeorm';
import {
  BootError,
  HttpError,
  messageOf,
  type Logger,
  type OnDispose,
  type OnStart,
} from '../core/index.js';
import type { DatabaseHandle, DatabasePlan } from './database-handle.js';
import type { Dialect, DirectQuery, Outcome } from './dialect.js';
import { TransactionConflictError } from './errors.js';
import { discardConnection, guardRunner, type QueryObserver } from './guard-runner.js';
import { TableStore } from './repositories/table-store.js';
import type { LockWait } from './schema/lock-retries.js';
import { prepareSchema } from './schema/prepare-schema.js';
import { settingsPath } from './settings.js';
import { entitySchemaOf } from './tables/entity-schema.js';
import { loadSubscriber } from './tables/hydrate.js';
import type { Table } from './tables/table.js';
import { createDataSource } from './transactions/ambient-data-source.js';
import { Transactions } from './transactions/transactions.js';
import { CONFLICT_RETRIES } from './transactions/unit-of-work.js';
import { translateError } from './translate-error.js';

/**
 * The client waits this much longer than the server's time limit, so that the server's fires first.
 */
const SERVER_GRACE_MS = 1000;
const SCHEMA_LOCK_TIMEOUT_MS = 1000;

/** One database: its connections, its tables and its transactions. */
export class Database implements DatabaseHandle, OnStart, OnDispose {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly transactions: Transactions;
  storedTables: readonly StoredTable[] = [];
  #direct: DirectQuery | undefined;
  readonly #stores = new Map<Table, TableStore>();

  constructor(
    readonly plan: DatabasePlan,
    readonly logger: Logger,
    private readonly observe?: QueryObserver,
    readonly skipsAppSchema = false,
  ) {
    const { settings, dialect, options, catalog } = plan;
    this.dialect = dialect;
    this.transactions = new Transactions(this);
    const extra: unknown = { ...options.extra, ...(settings.options?.extra as object | undefined) };
    const entities = [...catalog.tables.map(entitySchemaOf), ...settings.entities];
    this.dataSource = createDataSource(
      { ...options, ...settings.options, extra, entities } as DataSourceOptions,
      this,
    );
    dialect.prepare?.(this.dataSource, settings);
  }

  async connect(): Promise<void> {
    if (this.dataSource.isInitialized) return;
    try {
      await this.#initialize();
      this.dataSource.subscribers.push(loadSubscriber(this.plan.catalog.tables));
      const reason = await this.dialect.findIncompatibility?.(this.dataSource);
      if (reason) throw new Error(reason);
      this.#direct = this.#createDirectQuery();
    } catch (cause) {
      const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
      const [, knownFix] = this.dialect.fixes?.find(([pattern]) => pattern.test(reason)) ?? [];
      const fix =
        knownFix ??
        `Check "${settingsPath(this.plan.name)}.url", and that the database is running.`;
      throw new BootError(
        [
          {
            code: 'TENON_DATABASE_UNREACHABLE',
            message: `The database cannot be opened: ${reason}`,
            fix,
          },
        ],
        { cause },
      );
    }
  }

  async #initialize(): Promise<void> {
    const { dataSource, dialect } = this;
    try {
      await dataSource.initialize();
    } catch (error) {
      if (!dialect.adaptTo?.(messageOf(error), this.plan.settings)) throw error;
      await dataSource.initialize();
    }
    await this.withRunner(async (runner) => dialect.inspect?.(runner));
  }

  async onStart(): Promise<void> {
    await this.connect();
    this.storedTables = await prepareSchema(this);
  }

  async onDispose(): Promise<void> {
    if (!this.dataSource.isInitialized) return;
    await this.transactions.abandon();
    await this.dataSource.destroy();
  }

  store(table: Table): TableStore {
    const store = this.#stores.get(table) ?? new TableStore(table, this);
    this.#stores.set(table, store);
    return store;
  }

  query(sql: string, parameters: unknown[]): Promise<Outcome> {
    const transaction = this.transactions.current();
    if (transaction) return transaction.query(sql, parameters, true);
    return this.#queryAlone(sql, parameters, CONFLICT_RETRIES);
  }

  /**
   * Runs a statement outside any transaction. If it loses a deadlock it has done nothing, so it is
   * run again.
   */
  #queryAlone(sql: string, parameters: unknown[], retries: number): Promise<Outcome> {
    // A subscriber other than Tenon's own may want to hear of each query.
    const outcome =
      this.#direct && this.dataSource.subscribers.length === 1
        ? this.#direct(sql, parameters)
        : this.standalone(sql, parameters);
    if (retries === 0 || sql.startsWith('SELECT')) return outcome;
    return outcome.catch((error: unknown) => {
      if (!(error instanceof TransactionConflictError)) throw error;
      return this.#queryAlone(sql, parameters, retries - 1);
    });
  }

  /**
   * Builds the fast path past TypeORM's runner. Returns undefined if the settings ask for something
   * that only that runner does.
   */
  #createDirectQuery(): DirectQuery | undefined {
    const { dialect, observe } = this;
    const { name: database, settings } = this.plan;
    const isLogged = ['logging', 'logger', 'maxQueryExecutionTime'].some(
      (key) => settings.options?.[key],
    );
    if (isLogged) return undefined;
    const direct = dialect.direct?.(this.dataSource, settings, this.#responseTimeoutMs);
    if (!direct) return undefined;
    const throwTranslated = (error: unknown): never => {
      throw error instanceof HttpError
        ? error
        : translateError(error, dialect.faultOf(error), this);
    };
    const run: DirectQuery = (sql, parameters) => direct(sql, parameters).catch(throwTranslated);
    if (!observe) return run;
    return (sql, parameters) =>
      observe({ database, system: dialect.name, sql }, () =>
        run(sql, parameters),
      ) as Promise<Outcome>;
  }

  standalone(sql: string, parameters: unknown[]): Promise<QueryResult> {
    return this.withRunner((runner) => runner.query(sql, parameters, true));
  }

  async withRunner<T>(
    work: (runner: QueryRunner) => Promise<T>,
    runner = this.createRunner(),
  ): Promise<T> {
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }

  changeSchema<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    return this.withRunner(
      async (runner) => {
        try {
          return await this.dialect.schema.exclusively(runner, () => work(runner), this.#lockWait);
        } finally {
          await discardConnection(runner, this.dialect);
        }
      },
      this.createRunner('master', false),
    );
  }

  atomically<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
    return this.dialect.schema.atomically(runner, work, this.#lockWait);
  }

  get #responseTimeoutMs(): number {
    return this.plan.settings.statementTimeout + SERVER_GRACE_MS;
  }

  /** The wait is well under `waitTimeout`, so no request times out behind a schema change. */
  get #lockWait(): LockWait {
    return {
      timeoutMs: Math.ceil(Math.min(SCHEMA_LOCK_TIMEOUT_MS, this.plan.settings.waitTimeout / 4)),
      onFirstRetry: () =>
        this.logger.warn(
          'A schema change is waiting for a table that another transaction is using',
        ),
    };
  }

  createRunner(mode: ReplicationMode = 'master', isLimited = true): QueryRunner {
    const { dialect } = this;
    return guardRunner(this.dataSource.driver.createQueryRunner(mode), {
      database: this.plan.name,
      observe: this.observe,
      dialect,
      responseTimeoutMs: isLimited && dialect.discard ? this.#responseTimeoutMs : undefined,
      translate: (error, fault) => translateError(error, fault, this),
    });
  }
}
