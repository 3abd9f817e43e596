import type { DatabaseHandle } from '../database-handle.js';
import { alreadyInEffect, doneBySynchronize, hasAnyTable } from './adoption.js';
import { MigrationAttempt, throwMigrationFailed, type AttemptParts } from './migration-attempt.js';
import { MigrationLog, type LogEntry } from './migration-log.js';
import type { RecordedMigration } from './migration.js';
import { recordTakenOver, withoutTakenOverDrops } from './taken-over.js';

/** One migration, as the app and the database know it. */
export interface MigrationStatus {
  readonly name: string;
  /**
   * An `unknown` migration has been applied, but is not part of this app, as during a rolling
   * deploy.
   */
  readonly state: 'applied' | 'pending' | 'unknown';
  readonly appliedAt: Date | undefined;
}

/**
 * The work of one transaction of a run. It resolves to the names of the migrations that it
 * finished, or to undefined if none was left.
 */
type TransactionWork = (parts: AttemptParts, entries: LogEntry[]) => Promise<string[] | undefined>;

/** Runs and reverts one database's migrations. */
export class Migrations {
  constructor(private readonly database: DatabaseHandle) {}

  async status(): Promise<MigrationStatus[]> {
    const { plan, dialect } = this.database;
    const names = plan.history.migrations.map(({ name }) => name);
    const entries = await this.database.withRunner((runner) =>
      new MigrationLog(runner, dialect).read(),
    );
    const applied = entries.filter(({ progress }) => !progress);
    return [
      ...applied.map(({ name, appliedAt }) => ({
        name,
        state: names.includes(name) ? ('applied' as const) : ('unknown' as const),
        appliedAt,
      })),
      ...names
        .filter((name) => !applied.some((row) => row.name === name))
        .map((name) => ({ name, state: 'pending' as const, appliedAt: undefined })),
    ];
  }

  /** Applies the pending migrations, and resolves to the names of those that this call applied. */
  async run(): Promise<string[]> {
    const statuses = await this.status();
    if (!statuses.some(({ state }) => state === 'pending')) return [];
    const { plan, dialect } = this.database;
    const { migrations } = plan.history;
    let isFromScratch: boolean | undefined;
    return this.#inTransactions(Infinity, async (parts, entries) => {
      const { runner } = parts;
      isFromScratch ??= entries.length === 0 && !(await hasAnyTable(migrations, runner, dialect));
      const adopted = await this.#adopt(parts, entries);
      if (adopted.length > 0) return adopted;
      const next = migrations.find(
        ({ name }) => !entries.some((entry) => entry.name === name && !entry.progress),
      );
      if (!next) return undefined;
      const { progress } = entries.find(({ name }) => name === next.name) ?? {};
      if (!progress) await recordTakenOver(next, parts);
      const attempt = new MigrationAttempt(next, 'up', { ...parts, isFromScratch }, progress);
      return (await attempt.run()) ? [next.name] : [];
    });
  }

  /** Undoes the last `count` migrations that were applied, and resolves to their names. */
  revert(count: number): Promise<string[]> {
    const { plan } = this.database;
    return this.#inTransactions(count, async (parts, entries) => {
      const { name, progress } = entries.at(-1) ?? {};
      if (name === undefined) return undefined;
      const last =
        plan.history.migrations.find((candidate) => candidate.name === name) ??
        throwMigrationFailed(
          `The last migration, ${name}, is not part of this app.`,
          'Revert it from the version that has it.',
        );
      if (last.down.some((step) => step.op === 'run' && !step.code)) {
        throwMigrationFailed(
          `The migration ${name} cannot be reverted.`,
          'Give each schema.run in it a second argument that undoes it.',
        );
      }
      const migration = await withoutTakenOverDrops(last, parts);
      const attempt = new MigrationAttempt(migration, 'down', parts, progress);
      return (await attempt.run()) ? [name] : [];
    });
  }

  /** Logs the migrations whose work the database already shows, and resolves to their names. */
  async #adopt(parts: AttemptParts, entries: readonly LogEntry[]): Promise<string[]> {
    const { runner, dialect, log } = parts;
    const { history, settings } = this.database.plan;
    const { migrations } = history;
    let adopted: RecordedMigration[] = [];
    if (entries.length === 0) {
      adopted = await alreadyInEffect(migrations, runner, dialect);
    } else if (settings.synchronize) {
      const pending = migrations.filter(
        ({ name }) => !entries.some((entry) => entry.name === name),
      );
      adopted = await doneBySynchronize(migrations, pending, runner, dialect);
    }
    for (const migration of adopted) {
      // What synchronize has made ahead of a migration is Tenon's own, and so is not taken over.
      if (entries.length === 0) await recordTakenOver(migration, parts);
      await log.write(migration.name);
    }
    return adopted.map(({ name }) => name);
  }

  /**
   * Runs one transaction after another, until `limit` migrations are done or none is left. The log is
   * read afresh inside each transaction, since another instance may have just added to it.
   */
  #inTransactions(limit: number, work: TransactionWork): Promise<string[]> {
    const { database } = this;
    const { dialect, logger, plan } = database;
    const withSecondRunner: AttemptParts['withSecondRunner'] = (outsideWork) => {
      if (plan.settings.poolSize === 1) {
        throw new Error('A step outside the transaction needs a "poolSize" of at least 2.');
      }
      return database.changeSchema(outsideWork);
    };
    return database.changeSchema(async (runner) => {
      const log = new MigrationLog(runner, dialect);
      const parts = { runner, dialect, logger, log, withSecondRunner, isFromScratch: false };
      const done: string[] = [];
      while (done.length < limit) {
        const finished = await database.atomically(runner, async () =>
          work(parts, await log.read()),
        );
        if (!finished) break;
        done.push(...finished);
      }
      return done;
    });
  }
}
