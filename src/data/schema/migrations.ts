import type { QueryRunner } from 'typeorm';
import type { Database } from '../database.js';
import { alreadyInEffect, overtaken } from './adoption.js';
import { MigrationAttempt, migrationFailed } from './migration-attempt.js';
import { MigrationLog, type LogEntry } from './migration-log.js';

/** One migration, as the app and the database know it. */
export interface MigrationStatus {
  readonly name: string;
  /** `unknown` has been applied, but is not part of this app, as during a rolling deploy. */
  readonly state: 'applied' | 'pending' | 'unknown';
  readonly appliedAt: Date | undefined;
}

type Turn = (runner: QueryRunner, log: MigrationLog, entries: LogEntry[]) => Promise<string[]>;

/** Runs and reverts one database's migrations. */
export class Migrations {
  constructor(private readonly database: Database) {}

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
    return this.#inTurns(Infinity, async (runner, log, entries) => {
      const pending = migrations.filter(
        ({ name }) => !entries.some((entry) => entry.name === name),
      );
      const adopted =
        entries.length === 0
          ? await alreadyInEffect(migrations, runner, dialect)
          : plan.settings.synchronize
            ? await overtaken(migrations, pending, runner, dialect)
            : [];
      for (const { name } of adopted) await log.write(name);
      if (adopted.length > 0) return adopted.map(({ name }) => name);
      const next = migrations.find(
        ({ name }) => !entries.some((entry) => entry.name === name && !entry.progress),
      );
      if (next)
        await new MigrationAttempt(next, runner, dialect, log).take(
          'up',
          entries.find(({ name }) => name === next.name)?.progress,
        );
      return next ? [next.name] : [];
    });
  }

  /** Undoes the last ones that were applied, and resolves to their names. */
  revert(count: number): Promise<string[]> {
    const { plan, dialect } = this.database;
    return this.#inTurns(count, async (runner, log, entries) => {
      const { name, progress } = entries.at(-1) ?? {};
      if (name === undefined) return [];
      const last =
        plan.history.migrations.find((other) => other.name === name) ??
        migrationFailed(
          `The last migration, ${name}, is not part of this app.`,
          'Revert it from the version that has it.',
        );
      if (last.down.some((step) => step.op === 'run' && !step.code))
        migrationFailed(
          `The migration ${name} cannot be reverted.`,
          'Give each schema.run in it a second argument that undoes it.',
        );
      await new MigrationAttempt(last, runner, dialect, log).take('down', progress);
      return [name];
    });
  }

  /** The log is read afresh inside each transaction, since another instance may have just added to it. */
  #inTurns(most: number, turn: Turn): Promise<string[]> {
    const { database } = this;
    const { dialect } = database;
    return database.changeSchema(async (runner) => {
      const log = new MigrationLog(runner, dialect);
      const done: string[] = [];
      for (let before = -1; done.length < most && done.length > before;) {
        before = done.length;
        await dialect.schema.atomically(
          runner,
          async () => void done.push(...(await turn(runner, log, await log.read()))),
        );
      }
      return done;
    });
  }
}
