import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { databaseUnavailable } from '../errors.js';
import { Lock } from '../lock.js';
import type { SqliteBinding, SqliteConnection } from './binding.js';

export const IN_MEMORY = ':memory:';

/** With the writer, they leave one of libuv's four threads for files and DNS. */
const READERS = 2;

/** SQLite does not apply the busy timeout when two processes both switch a new file to WAL. */
async function enableWal(connection: SqliteConnection, deadline: number): Promise<void> {
  try {
    await connection.exec('PRAGMA journal_mode = WAL');
  } catch (error) {
    if ((error as { code?: string }).code !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
    await sleep(20);
    await enableWal(connection, deadline);
  }
}

/** One writer, which transactions and lone writes queue for, and readers that never wait for it. */
export class SqliteConnections {
  readonly #readers: { connection: SqliteConnection; load: number }[];
  readonly #lock: Lock;
  #closed = false;

  private constructor(
    readonly writer: SqliteConnection,
    readers: readonly SqliteConnection[],
    waitTimeout: number,
  ) {
    this.#readers = readers.map((connection) => ({ connection, load: 0 }));
    this.#lock = new Lock(waitTimeout, "SQLite's writer, which a long transaction is holding");
  }

  static async open(
    binding: SqliteBinding,
    file: string,
    waitTimeout: number,
  ): Promise<SqliteConnections> {
    const opened: SqliteConnection[] = [];
    const connect = async (pragmas: string): Promise<SqliteConnection> => {
      const connection = await binding(file);
      opened.push(connection);
      await connection.exec(`PRAGMA busy_timeout = ${waitTimeout}; ${pragmas}`);
      return connection;
    };
    try {
      if (file !== IN_MEMORY) await mkdir(dirname(file), { recursive: true });
      const writer = await connect('PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL');
      // A second connection to ":memory:" would be a second database.
      if (file !== IN_MEMORY) {
        await enableWal(writer, Date.now() + waitTimeout);
        while (opened.length <= READERS) await connect('PRAGMA query_only = ON');
      }
      return new SqliteConnections(writer, opened.slice(1), waitTimeout);
    } catch (error) {
      await Promise.allSettled(opened.map((connection) => connection.close()));
      throw error;
    }
  }

  /** Resolves, in turn, to the function that gives the writer back. */
  acquireWriter(): Promise<() => void> {
    return this.#lock.acquire();
  }

  write<T>(work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
    return this.#lock.run(() => this.use(this.writer, work));
  }

  async read<T>(work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
    const [reader] = this.#readers.toSorted((a, b) => a.load - b.load);
    if (!reader) return this.write(work);
    reader.load++;
    try {
      return await this.use(reader.connection, work);
    } finally {
      reader.load--;
    }
  }

  async use<T>(
    connection: SqliteConnection,
    work: (connection: SqliteConnection) => Promise<T>,
  ): Promise<T> {
    if (this.#closed) throw databaseUnavailable(new Error('The database has been closed.'));
    return work(connection);
  }

  /** A transaction that is still open is rolled back. The writer goes last, and folds the WAL in. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#readers.map(({ connection }) => connection.close()));
    await this.writer.close();
  }
}
