import type { Row } from '../repositories/query.js';

export const MAX_CACHED_STATEMENTS = 200;

/** All that Tenon needs from a SQLite library. Its errors carry `code`, such as `SQLITE_BUSY`. */
export interface SqliteConnection {
  /** Whether it runs statements on the main thread, so that two never overlap. */
  readonly isBlocking: boolean;
  /**
   * Runs a statement, and resolves to its rows. `reuse` keeps the prepared statement for the next
   * call.
   */
  all(sql: string, parameters: unknown[], reuse: boolean): Promise<Row[]>;
  run(
    sql: string,
    parameters: unknown[],
    reuse: boolean,
  ): Promise<{ changes: number; lastId: number }>;
  /** Runs one or more statements that take no parameters. */
  exec(sql: string): Promise<void>;
  /** Makes the statement that is running fail, if there is one. */
  interrupt(): void;
  close(): Promise<void>;
}

/** Opens a connection. `busyTimeoutMs` is how long a statement waits for another process's lock. */
export type SqliteBinding = (file: string, busyTimeoutMs: number) => Promise<SqliteConnection>;

/** A connection that one user has to itself until `release`. */
export interface Lease {
  readonly connection: SqliteConnection;
  release(): void;
}
