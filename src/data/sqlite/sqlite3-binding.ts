import sqlite3, { type Database, type Statement } from 'sqlite3';
import type { Row } from '../repositories/query.js';
import { MAX_CACHED_STATEMENTS, type SqliteBinding, type SqliteConnection } from './binding.js';

function fromCallback<T>(
  start: (done: (error: Error | null, value?: T) => void) => unknown,
): Promise<T> {
  return new Promise((resolve, reject) => {
    start((error, value) => (error ? reject(error) : resolve(value as T)));
  });
}

class Sqlite3Connection implements SqliteConnection {
  readonly isBlocking = false;
  /** The cached statements, in order of their last use. */
  readonly #statements = new Map<string, Promise<Statement>>();
  #isClosing = false;

  constructor(private readonly database: Database) {}

  all(sql: string, parameters: unknown[], reuse: boolean): Promise<Row[]> {
    return this.#use(sql, reuse, (statement) =>
      fromCallback((done) => statement.all<Row>(parameters, done)),
    );
  }

  run(
    sql: string,
    parameters: unknown[],
    reuse: boolean,
  ): Promise<{ changes: number; lastId: number }> {
    return this.#use(sql, reuse, (statement) =>
      fromCallback((done) =>
        statement.run(parameters, function (error) {
          done(error, { changes: this.changes, lastId: this.lastID });
        }),
      ),
    );
  }

  exec(sql: string): Promise<void> {
    return fromCallback((done) => this.database.exec(sql, done));
  }

  interrupt(): void {
    if (!this.#isClosing) this.database.interrupt();
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    await Promise.all([...this.#statements.keys()].map((sql) => this.#evict(sql)));
    await fromCallback((done) => this.database.close(done));
  }

  async #use<T>(
    sql: string,
    reuse: boolean,
    work: (statement: Statement) => Promise<T>,
  ): Promise<T> {
    const prepared = this.#statements.get(sql) ?? this.#prepare(sql);
    this.#statements.delete(sql);
    this.#statements.set(sql, prepared);
    if (this.#statements.size > MAX_CACHED_STATEMENTS) {
      void this.#evict(this.#statements.keys().next().value ?? '');
    }
    let keep = false;
    try {
      const result = await work(await prepared);
      keep = reuse;
      return result;
    } finally {
      // A statement that failed as busy stays active, and would hold back the next COMMIT.
      if (!keep) await this.#evict(sql);
    }
  }

  #prepare(sql: string): Promise<Statement> {
    return fromCallback((done) => {
      const statement = this.database.prepare(sql, (error) => done(error, statement));
    });
  }

  /** The library queues the finalisation behind the calls that are already under way. */
  async #evict(sql: string): Promise<void> {
    const prepared = this.#statements.get(sql);
    this.#statements.delete(sql);
    const statement = await prepared?.catch(() => undefined);
    if (statement) await fromCallback((done) => statement.finalize(done));
  }
}

export const openSqlite3: SqliteBinding = async (file, busyTimeoutMs) => {
  const opened = await fromCallback<Database>((done) => {
    const database: Database = new sqlite3.Database(file, (error) => done(error, database));
  });
  opened.configure('busyTimeout', busyTimeoutMs);
  return new Sqlite3Connection(opened);
};
