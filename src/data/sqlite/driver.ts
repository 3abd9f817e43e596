import type { DataSource, QueryRunner } from 'typeorm';
import { AbstractSqliteDriver } from 'typeorm/driver/sqlite-abstract/AbstractSqliteDriver.js';
import type { ColumnMetadata } from 'typeorm/metadata/ColumnMetadata.js';
import type { Outcome } from '../dialect.js';
import { databaseUnavailable } from '../errors.js';
import { statementKind } from '../sql/statement-kind.js';
import type { SqliteConnections } from './connections.js';
import { execute, toBindable } from './execute.js';
import { SqliteQueryRunner } from './query-runner.js';

/** `sqlite3` reads every integer as a double, which is not exact past 2^53. */
export const asText = (column: string): string => `CAST(${column} AS TEXT)`;

/**
 * TypeORM 1 has no driver for `sqlite3`, and the one it has for `better-sqlite3` runs all
 * concurrent transactions on one connection, where they commit and undo each other's work.
 */
export class SqliteDriver extends AbstractSqliteDriver {
  #connections: SqliteConnections | undefined;

  constructor(
    dataSource: DataSource,
    private readonly open: () => Promise<SqliteConnections>,
  ) {
    super(dataSource);
  }

  override async connect(): Promise<void> {
    this.#connections = await this.open();
  }

  override async disconnect(): Promise<void> {
    await this.#connections?.close();
  }

  createQueryRunner(): QueryRunner {
    return new SqliteQueryRunner(this, this.#opened());
  }

  /** Runs one of a repository's statements outside any transaction. */
  query(sql: string, parameters: unknown[]): Promise<Outcome> {
    const kind = statementKind(sql);
    return this.#opened().runAlone(kind.isRead, (connection) =>
      execute(connection, sql, toBindable(parameters), kind),
    );
  }

  #opened(): SqliteConnections {
    if (this.#connections) return this.#connections;
    throw databaseUnavailable(new Error('The database is not open yet.'));
  }

  /**
   * Reads a bigint as text. This method is the query builder's only hook around a selected column.
   */
  override wrapWithJsonFunction(value: string, column: ColumnMetadata, isWrite = false): string {
    return column.type === 'bigint' && !isWrite
      ? asText(value)
      : super.wrapWithJsonFunction(value, column, isWrite);
  }
}
