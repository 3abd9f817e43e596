import type { DatabaseHandle } from '../database-handle.js';
import { alreadyInEffect, hasAnyTable, overtaken } from './adoption.js';
import { MigrationAttempt, migrationFailed, type AttemptParts } from './migration-attempt.js';
import { MigrationLog, type LogEntry } from './migration-log.js';
import { recordTakenOver, sparingTakenOver } from './taken-over.js';

/** One migration, as the app and the database know it. */
export interface MigrationStatus {
  readonly name: string;
  /** `unknown` has been applied, but is not part of this app, as during a rolling deploy. */
  readonly state: 'applied' | 'pending' | 'unknown';
  readonly appliedAt: Date | undefined;
}

/** One transaction of a run. It resolves to the migrations that it finished, or to undefined if none was left. */
type Turn = (parts: AttemptParts, entries: LogEntry[]) => Promise<string[] | undefined>;

/** Runs and reverts one database's migrations. */
export class Migrations {
  constructor(private readonly database: DatabaseHandle) {}

  async status(): Promise<MigrationStatus[]> {
    const { plan, dialect } = this.database;
    const names = plan.history.migrations.map(({ name }) => name);
    const applied = (
      await this.database.withRunner((runner) => new MigrationLog(runner, dialect).read())
    ).filter(({ progress }) => !progress);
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

  /** Resolves to the names of those that this call applied. */
  async run(): Promise<string[]> {
    if (!(await this.status()).some(({ state }) => state === 'pending')) return [];
    const { plan, dialect } = this.database;
    const { migrations } = plan.history;
    let isFromScratch: boolean | undefined;
    return this.#inTurns(Infinity, async (parts, entries) => {
      const { runner, log } = parts;
      isFromScratch ??= entries.length === 0 && !(await hasAnyTable(migrations, runner, dialect));
      const pending = migrations.filter(
        ({ name }) => !entries.some((entry) => entry.name === name),
      );
      const adopted =
        entries.length === 0
          ? await alreadyInEffect(migrations, runner, dialect)
          : plan.settings.synchronize
            ? await overtaken(migrations, pending, runner, dialect)
            : [];
      for (const migration of adopted) {
        // Those that synchronize has overtaken were made by Tenon after all.
        if (entries.length === 0) await recordTakenOver(migration, parts);
        await log.write(migration.name);
      }
      if (adopted.length > 0) return adopted.map(({ name }) => name);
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

  /** Undoes the last ones that were applied, and resolves to their names. */
  revert(count: number): Promise<string[]> {
    const { plan } = this.database;
    return this.#inTurns(count, async (parts, entries) => {
      const { name, progress } = entries.at(-1) ?? {};
      if (name === undefined) return undefined;
      const last =
        plan.history.migrations.find((other) => other.name === name) ??
        migrationFailed(
          `The last migration, ${name}, is not part of this app.`,
          'Revert it from the version that has it.',
        );
      if (last.down.some((step) => step.op === 'run' && !step.code)) {
        migrationFailed(
          `The migration ${name} cannot be reverted.`,
          'Give each schema.run in it a second argument that undoes it.',
        );
      }
      const attempt = new MigrationAttempt(
        await sparingTakenOver(last, parts),
        'down',
        parts,
        progress,
      );
      return (await attempt.run()) ? [name] : [];
    });
  }

  /** The log is read afresh inside each transaction, since another instance may have just added to it. */
  #inTurns(most: number, turn: Turn): Promise<string[]> {
    const { database } = this;
    const { dialect, logger, plan } = database;
    const withSecondRunner: AttemptParts['withSecondRunner'] = (work) => {
      if (plan.settings.poolSize === 1) {
        throw new Error('A step outside the transaction needs a "poolSize" of at least 2.');
      }
      return database.changeSchema(work);
    };
    return database.changeSchema(async (runner) => {
      const log = new MigrationLog(runner, dialect);
      const parts = { runner, dialect, logger, log, withSecondRunner, isFromScratch: false };
      const done: string[] = [];
      while (done.length < most) {
        const finished = await database.atomically(runner, async () =>
          turn(parts, await log.read()),
        );
        if (!finished) break;
        done.push(...finished);
      }
      return done;
    });
  }
}
