import type {
  DataSource,
  DataSourceOptions,
  QueryResult,
  QueryRunner,
  ReplicationMode,
  Table as StoredTable,
} from 'typeorm';
import type { Logger } from '../core/index.js';
import type { Dialect, Outcome } from './dialect.js';
import type { History } from './schema/migration.js';
import type { Settings } from './settings.js';
import type { Catalog } from './tables/catalog.js';

/** All that the boot knows of one database before it is opened. */
export interface DatabasePlan {
  readonly name: string;
  readonly settings: Settings;
  readonly dialect: Dialect;
  readonly options: DataSourceOptions;
  readonly catalog: Catalog;
  readonly history: History;
}

/** What transactions, schema changes and table stores need of the `Database` that owns them. */
export interface DatabaseHandle {
  readonly plan: DatabasePlan;
  readonly dialect: Dialect;
  readonly dataSource: DataSource;
  readonly logger: Logger;
  /** If true, the boot makes Tenon's own tables, and neither changes nor checks the app's. */
  readonly skipsAppSchema: boolean;
  /** The tables as the database described them at boot. */
  readonly storedTables: readonly StoredTable[];

  /** Runs one statement, in the calling code's transaction if it has one. A failure does not spoil that transaction. */
  query(sql: string, parameters: unknown[]): Promise<Outcome>;
  /** Runs one statement outside any transaction. */
  standalone(sql: string, parameters: unknown[]): Promise<QueryResult>;
  /** Creates a query runner outside any transaction. The caller must release it. */
  createRunner(mode?: ReplicationMode, isLimited?: boolean): QueryRunner;
  /** Runs `work` with a new query runner, and releases the runner afterwards. */
  withRunner<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T>;
  /** Runs `work` with a runner that only one instance of the app has at a time, and that has no time limit. */
  changeSchema<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T>;
  /** Runs `work` on a runner of `changeSchema` as one transaction, as far as the database's DDL allows. */
  atomically<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T>;
}
