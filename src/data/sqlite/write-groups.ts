import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Lease, SqliteConnection } from './binding.js';

type Work = (connection: SqliteConnection) => Promise<unknown>;

interface Write {
  readonly work: Work;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Lone writes that wait for the writer together share one commit, and so one flush to disk, which is most
 * of what each costs. None resolves before that flush, and one that fails takes no other with it.
 */
export class WriteGroups {
  #waiting: Write[] = [];

  constructor(
    private readonly lease: () => Promise<Lease>,
    private readonly use: (lease: Lease, work: Work) => Promise<unknown>,
  ) {}

  write(work: Work): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ work, resolve, reject });
      if (this.#waiting.length === 1) void this.#flush();
    });
  }

  async #flush(): Promise<void> {
    let lease: Lease | undefined;
    let group: Write[] | undefined;
    try {
      lease = await this.lease();
      await nextTurn();
      group = this.#waiting.splice(0);
      if (group.length > 1 && (await this.#commitTogether(lease, group))) return;
      for (const { work, resolve, reject } of group) {
        await this.use(lease, work).then(resolve, reject);
      }
    } catch (error) {
      for (const { reject } of group ?? this.#waiting.splice(0)) reject(error);
    } finally {
      lease?.release();
    }
  }

  /**
   * Runs the writes in one transaction. Resolves to false, with nothing written, if one of them
   * fails.
   */
  async #commitTogether(lease: Lease, group: readonly Write[]): Promise<boolean> {
    const run = (sql: string): Promise<unknown> =>
      this.use(lease, (connection) => connection.exec(sql));
    const results: unknown[] = [];
    await run('BEGIN IMMEDIATE');
    try {
      for (const { work } of group) results.push(await this.use(lease, work));
      await run('COMMIT');
    } catch (error) {
      // ROLLBACK fails if SQLite has already rolled back by itself.
      await run('ROLLBACK').catch(() => undefined);
      const code = String((error as { code?: unknown }).code);
      const isDeferredConstraint = code.startsWith('SQLITE_CONSTRAINT');
      if (results.length < group.length || isDeferredConstraint) return false;
      throw error;
    }
    group.forEach(({ resolve }, index) => resolve(results[index]));
    return true;
  }
}
