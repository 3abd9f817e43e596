import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { databaseUnavailable } from '../errors.js';
import { Lock } from '../lock.js';
import type { Settings } from '../settings.js';
import type { Lease, SqliteBinding, SqliteConnection } from './binding.js';
import { WriteGroups } from './write-groups.js';

export const IN_MEMORY = ':memory:';

const WAL_RETRY_MS = 20;
const MIN_WAL_WAIT_MS = 5000;

/** SQLite does not apply the busy timeout when two processes both switch a new file to WAL. */
async function enableWal(connection: SqliteConnection, deadline: number): Promise<void> {
  try {
    await connection.exec('PRAGMA journal_mode = WAL');
  } catch (error) {
    if ((error as { code?: string }).code !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
    await sleep(WAL_RETRY_MS);
    await enableWal(connection, deadline);
  }
}

/** One writer, which transactions and lone writes queue for, and readers that never wait for it. */
export class SqliteConnections {
  readonly #readers: SqliteConnection[] = [];
  readonly #idle: SqliteConnection[] = [];
  readonly #writerLock: Lock;
  readonly #readerLock: Lock;
  readonly #groups = new WriteGroups(
    () => this.leaseWriter(),
    (lease, work) => this.use(lease, true, work),
  );
  #closed = false;

  private constructor(
    private readonly writer: SqliteConnection,
    /**
     * An in-memory database has no readers, since a second connection would be a second database.
     */
    private readonly openReader: (() => Promise<SqliteConnection>) | undefined,
    private readonly settings: Settings,
  ) {
    this.#writerLock = new Lock(
      settings.waitTimeout,
      "SQLite's writer, which a long transaction is holding",
    );
    this.#readerLock = new Lock(
      settings.waitTimeout,
      'a connection to read with',
      settings.poolSize,
    );
  }

  static async open(
    binding: SqliteBinding,
    file: string,
    settings: Settings,
  ): Promise<SqliteConnections> {
    const connect = async (isWriter: boolean): Promise<SqliteConnection> => {
      const connection = await binding(file, settings.waitTimeout);
      try {
        await connection.exec(
          isWriter
            ? 'PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL'
            : 'PRAGMA query_only = ON',
        );
        if (isWriter && file !== IN_MEMORY) {
          await enableWal(connection, Date.now() + Math.max(settings.waitTimeout, MIN_WAL_WAIT_MS));
        }
        return connection;
      } catch (error) {
        await connection.close();
        throw error;
      }
    };
    if (file !== IN_MEMORY) await mkdir(dirname(file), { recursive: true });
    return new SqliteConnections(
      await connect(true),
      file === IN_MEMORY ? undefined : () => connect(false),
      settings,
    );
  }

  async leaseWriter(): Promise<Lease> {
    return { connection: this.writer, release: await this.#writerLock.acquire() };
  }

  async leaseReader(): Promise<Lease> {
    if (!this.openReader || this.#closed) return this.leaseWriter();
    const unlock = await this.#readerLock.acquire();
    try {
      const connection = this.#idle.pop() ?? (await this.openReader());
      if (!this.#readers.includes(connection)) this.#readers.push(connection);
      const release = (): void => {
        this.#idle.push(connection);
        unlock();
      };
      return { connection, release };
    } catch (error) {
      unlock();
      throw databaseUnavailable(error);
    }
  }

  /** Runs one statement that is in no transaction. */
  runAlone<T>(isRead: boolean, work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
    if (isRead) {
      // A blocking statement ends before the next can start, so an idle reader needs no lease.
      const [idle] = this.#idle;
      return idle?.isBlocking && !this.#closed ? work(idle) : this.#withReader(work);
    }
    return this.openReader ? (this.#groups.write(work) as Promise<T>) : this.#withReader(work);
  }

  /** Runs `work` on a leased reader. An in-memory database leases its writer instead. */
  async #withReader<T>(work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
    const lease = await this.leaseReader();
    try {
      return await this.use(lease, true, work);
    } finally {
      lease.release();
    }
  }

  /** Runs one statement, and interrupts it if it takes too long. */
  async use<T>(
    { connection }: Lease,
    isLimited: boolean,
    work: (connection: SqliteConnection) => Promise<T>,
  ): Promise<T> {
    if (this.#closed) throw databaseUnavailable(new Error('The database has been closed.'));
    // The interrupt is repeated, because it does nothing to a statement that is still waiting for a
    // thread.
    const timer =
      isLimited && !connection.isBlocking
        ? setInterval(() => connection.interrupt(), this.settings.statementTimeout)
        : undefined;
    try {
      return await work(connection);
    } finally {
      clearInterval(timer);
    }
  }

  /**
   * Closes every connection, which rolls back an open transaction. The writer goes last, and
   * checkpoints the WAL.
   */
  async close(): Promise<void> {
    this.#closed = true;
    for (const connection of [...this.#readers, this.writer]) {
      connection.interrupt();
      await connection.close();
    }
  }
}
