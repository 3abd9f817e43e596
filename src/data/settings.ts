/** The `database` settings. */
export interface DatabaseSettings {
  /** `sqlite:./app.db`, or `sqlite::memory:`. */
  readonly url: string;
  /** Creates missing tables and columns at boot. It never drops or retypes one that holds data. */
  readonly synchronize?: boolean;
  /** The SQLite library. */
  readonly binding?: 'sqlite3';
  /** How long to wait for a connection or a lock before a 503, in milliseconds. 10,000 by default. */
  readonly waitTimeout?: number;
}

export const DEFAULT_WAIT_TIMEOUT = 10_000;
