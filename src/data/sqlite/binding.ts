import type { Row } from '../query.js';

/** All that Tenon needs from a SQLite library. Its errors carry `code`, such as `SQLITE_BUSY`. */
export interface SqliteConnection {
  /** `reuse` keeps the prepared statement for the next call. */
  all(sql: string, parameters: unknown[], reuse: boolean): Promise<Row[]>;
  run(
    sql: string,
    parameters: unknown[],
    reuse: boolean,
  ): Promise<{ changes: number; lastId: number }>;
  /** Runs one or more statements that take no parameters. */
  exec(sql: string): Promise<void>;
  close(): Promise<void>;
}

export type SqliteBinding = (file: string) => Promise<SqliteConnection>;
