import { createHash } from 'node:crypto';
import type { QueryRunner } from 'typeorm';
import { HttpError, messageOf, TenonError } from '../../core/index.js';
import type { Dialect } from '../dialect.js';
import { LOG_TABLE, type MigrationLog } from './migration-log.js';
import type { RecordedMigration } from './migration.js';
import { SchemaEditor } from './schema-editor.js';
import type { Step } from './steps.js';

/** Undoing one of these would not bring back what it has deleted or changed. */
const ONE_WAY: readonly Step['op'][] = ['dropTable', 'dropColumn', 'run'];

export function migrationFailed(message: string, fix: string, cause?: unknown): never {
  throw new TenonError('TENON_MIGRATION_FAILED', message, fix, { cause });
}

/** The database's own words, which an error meant for clients keeps to itself. */
export const reasonOf = (error: unknown): string =>
  messageOf(error instanceof HttpError ? (error.cause ?? error) : error);

/** Names a step so that it is known again after others have been put before it. */
function labelOf(step: Step): string {
  const json = JSON.stringify(step, (_, value: unknown) =>
    value instanceof Map ? [...value] : typeof value === 'function' ? String(value) : value,
  );
  const subject =
    step.op === 'run' ? '' : [step.table, ...('column' in step ? [step.column] : [])].join('.');
  return `${step.op}(${subject}) ${createHash('sha256').update(json).digest('hex').slice(0, 8)}`;
}

/**
 * Runs or reverts one migration. Where DDL cannot be rolled back, each step is logged as it ends, so
 * that none is ever taken twice, and after a failure the steps are undone if that loses nothing.
 */
export class MigrationAttempt {
  readonly #editor: SchemaEditor;

  constructor(
    private readonly migration: RecordedMigration,
    private readonly runner: QueryRunner,
    dialect: Dialect,
    private readonly log: MigrationLog,
  ) {
    this.#editor = new SchemaEditor(runner, dialect, migration.name);
  }

  /** `earlier` is the progress of an attempt that stopped midway. */
  async take(direction: 'up' | 'down', earlier: readonly string[] = []): Promise<void> {
    const { migration, runner, log } = this;
    const { name, [direction]: steps } = migration;
    const labels = steps.map(labelOf);
    const standing = this.#match(labels, earlier);
    const done = [...earlier];
    try {
      for (const [position, label] of labels.entries()) {
        if (standing.has(position)) continue;
        await this.#editor.take(steps, position);
        done.push(label);
        if (!runner.isTransactionActive) await log.write(name, done);
      }
      await this.#editor.addForeignKeys(
        steps,
        direction === 'up' ? migration.after : migration.before,
      );
    } catch (error) {
      const isUndone =
        runner.isTransactionActive ||
        (earlier.length === 0 && (await this.#undo(direction, done.length)));
      const state = isUndone
        ? 'It has changed nothing.'
        : `These steps stand, and are skipped next time: ${done.join(', ')}.`;
      migrationFailed(
        `The migration ${name} failed: ${reasonOf(error)}`,
        `${state} Correct the migration or the data, and run it again.`,
        error,
      );
    }
    await (direction === 'up' ? log.write(name) : log.remove(name));
  }

  #match(labels: readonly string[], earlier: readonly string[]): Set<number> {
    const standing = new Set<number>();
    for (const label of earlier) {
      const position = labels.findIndex((other, index) => other === label && !standing.has(index));
      const fix = `Put that step back and finish as before. Or undo ${earlier.join(', ')} by hand, and delete its row from ${LOG_TABLE}.`;
      if (position < 0)
        migrationFailed(
          `The migration ${this.migration.name} stopped midway, and its step ${label} is no longer part of it.`,
          fix,
        );
      standing.add(position);
    }
    return standing;
  }

  async #undo(direction: 'up' | 'down', count: number): Promise<boolean> {
    const { name, up, inverses, before } = this.migration;
    if (direction === 'down' || up.slice(0, count).some(({ op }) => ONE_WAY.includes(op)))
      return count === 0;
    try {
      await this.#editor.apply(inverses.slice(0, count).reverse().flat(), before);
      await this.#editor.addForeignKeys(up, before);
      await this.log.remove(name);
      return true;
    } catch {
      return false;
    }
  }
}
