import { setTimeout as sleep } from 'node:timers/promises';
import type { Database, Statement } from 'better-sqlite3';
import { optionalPeer } from '../../core/index.js';
import type { Row } from '../repositories/query.js';
import { statementKind } from '../sql/statement-kind.js';
import { CACHED_STATEMENTS, type SqliteBinding, type SqliteConnection } from './binding.js';

const LONGEST_PAUSE = 20;

/** As `sqlite3` binds them. This library takes no boolean or date, and would make 1 the real number 1.0. */
function bindable(value: unknown): unknown {
  if (typeof value === 'number') return (value | 0) === value ? BigInt(value) : value;
  if (typeof value === 'boolean') return BigInt(value);
  return value instanceof Date ? value.getTime() : value;
}

/** A snapshot that has gone stale stays so, however long one waits. */
const isLocked = (error: unknown): boolean =>
  /^SQLITE_BUSY(?!_SNAPSHOT)/.test(String((error as { code?: unknown }).code));

class BetterSqlite3Connection implements SqliteConnection {
  readonly isBlocking = true;
  readonly #statements = new Map<string, Statement<unknown[], Row>>();

  constructor(
    private readonly database: Database,
    private readonly busyTimeout: number,
  ) {}

  all(sql: string, parameters: unknown[], reuse: boolean): Promise<Row[]> {
    return this.#patiently(() => {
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
    return this.#patiently(() => {
      const { changes, lastInsertRowid } = this.#prepare(sql, reuse).run(parameters.map(bindable));
      return { changes, lastId: Number(lastInsertRowid) };
    });
  }

  async exec(sql: string): Promise<void> {
    if (!statementKind(sql).isScript) return this.#patiently(() => void this.database.exec(sql));
    // Half of a script may have run, so it cannot be tried again.
    this.database.pragma(`busy_timeout = ${this.busyTimeout}`);
    try {
      this.database.exec(sql);
    } finally {
      this.database.pragma('busy_timeout = 0');
    }
  }

  interrupt(): void {
    // A statement has ended before any other code runs.
  }

  close(): Promise<void> {
    this.database.close();
    return Promise.resolve();
  }

  #prepare(sql: string, reuse: boolean): Statement<unknown[], Row> {
    const known = this.#statements.get(sql);
    if (known) return known;
    const statement = this.database.prepare<unknown[], Row>(sql);
    if (reuse) this.#statements.set(sql, statement);
    if (this.#statements.size > CACHED_STATEMENTS) {
      this.#statements.delete(this.#statements.keys().next().value ?? '');
    }
    return statement;
  }

  /** SQLite's own wait for another process's lock would hold up every request of this one. */
  async #patiently<T>(work: () => T): Promise<T> {
    for (let waited = 0, pause = 1; ; waited += pause, pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      try {
        return work();
      } catch (error) {
        if (!isLocked(error) || waited >= this.busyTimeout) throw error;
      }
      await sleep(pause);
    }
  }
}

export async function loadBetterSqlite3(): Promise<SqliteBinding> {
  const { default: Library } = await optionalPeer(
    'better-sqlite3@12',
    'This SQLite binding',
    () => import('better-sqlite3'),
  );
  return (file, busyTimeout) =>
    Promise.resolve(new BetterSqlite3Connection(new Library(file, { timeout: 0 }), busyTimeout));
}
