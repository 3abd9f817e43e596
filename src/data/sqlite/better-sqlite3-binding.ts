import { setTimeout as sleep } from 'node:timers/promises';
import type { Database, Statement } from 'better-sqlite3';
import { optionalPeer } from '../../core/index.js';
import type { Row } from '../repositories/query.js';
import { statementKind } from '../sql/statement-kind.js';
import { MAX_CACHED_STATEMENTS, type SqliteBinding, type SqliteConnection } from './binding.js';

const LONGEST_PAUSE_MS = 20;

/**
 * Converts a value to what `sqlite3` would bind. This library takes no boolean or date, and would
 * make 1 the real number 1.0.
 */
function bindable(value: unknown): unknown {
  if (typeof value === 'number') return (value | 0) === value ? BigInt(value) : value;
  if (typeof value === 'boolean') return BigInt(value);
  return value instanceof Date ? value.getTime() : value;
}

/** Whether waiting can help. A snapshot that has gone stale stays so, however long one waits. */
const isLocked = (error: unknown): boolean =>
  /^SQLITE_BUSY(?!_SNAPSHOT)/.test(String((error as { code?: unknown }).code));

class BetterSqlite3Connection implements SqliteConnection {
  readonly isBlocking = true;
  readonly #statements = new Map<string, Statement<unknown[], Row>>();

  constructor(
    private readonly database: Database,
    private readonly busyTimeoutMs: number,
  ) {}

  all(sql: string, parameters: unknown[], reuse: boolean): Promise<Row[]> {
    return this.#retryWhileBusy(() => {
      const statement = this.#prepare(sql, reuse);
      if (statement.reader) return statement.all(parameters.map(bindable));
      statement.run(parameters.map(bindable));
      return [];
    });
  }

  run(
    sql: string,
    parameters: unknown[],
    reuse: boolean,
  ): Promise<{ changes: number; lastId: number }> {
    return this.#retryWhileBusy(() => {
      const { changes, lastInsertRowid } = this.#prepare(sql, reuse).run(parameters.map(bindable));
      return { changes, lastId: Number(lastInsertRowid) };
    });
  }

  async exec(sql: string): Promise<void> {
    if (!statementKind(sql).isScript) {
      return this.#retryWhileBusy(() => void this.database.exec(sql));
    }
    // Half of a script may have run, so it cannot be tried again.
    this.database.pragma(`busy_timeout = ${this.busyTimeoutMs}`);
    try {
      this.database.exec(sql);
    } finally {
      this.database.pragma('busy_timeout = 0');
    }
  }

  interrupt(): void {
    // There is nothing to interrupt, since a statement ends before any other code runs.
  }

  close(): Promise<void> {
    this.database.close();
    return Promise.resolve();
  }

  #prepare(sql: string, reuse: boolean): Statement<unknown[], Row> {
    const cached = this.#statements.get(sql);
    if (cached) return cached;
    const statement = this.database.prepare<unknown[], Row>(sql);
    if (reuse) this.#statements.set(sql, statement);
    if (this.#statements.size > MAX_CACHED_STATEMENTS) {
      this.#statements.delete(this.#statements.keys().next().value ?? '');
    }
    return statement;
  }

  /** Retries while another process holds the lock. SQLite's own wait would block the event loop. */
  async #retryWhileBusy<T>(work: () => T): Promise<T> {
    let waitedMs = 0;
    for (let pauseMs = 1; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
      try {
        return work();
      } catch (error) {
        if (!isLocked(error) || waitedMs >= this.busyTimeoutMs) throw error;
      }
      await sleep(pauseMs);
      waitedMs += pauseMs;
    }
  }
}

export async function loadBetterSqlite3(): Promise<SqliteBinding> {
  const { default: Library } = await optionalPeer(
    'better-sqlite3@12',
    'This SQLite binding',
    () => import('better-sqlite3'),
  );
  return (file, busyTimeoutMs) =>
    Promise.resolve(new BetterSqlite3Connection(new Library(file, { timeout: 0 }), busyTimeoutMs));
}
