import { createHash } from 'node:crypto';
import type { QueryRunner } from 'typeorm';
import { HttpError, messageOf, TenonError } from '../../core/index.js';
import { ChangeJournal } from './change-journal.js';
import type { Snapshot } from './definitions.js';
import type { EditContext } from './edit-context.js';
import { addIndexConcurrently } from './indexes.js';
import { LOG_TABLE, type MigrationLog } from './migration-log.js';
import type { RecordedMigration } from './migration.js';
import { SchemaEditor } from './schema-editor.js';
import { subjectOf, type Step } from './steps.js';

export function throwMigrationFailed(message: string, fix: string, cause?: unknown): never {
  throw new TenonError('TENON_MIGRATION_FAILED', message, fix, { cause });
}

/** Unwraps the database's own error, which an error meant for clients hides. */
const causeOf = (error: unknown): unknown =>
  error instanceof HttpError ? (error.cause ?? error) : error;

export const reasonOf = (error: unknown): string => messageOf(causeOf(error));

/** Replaces the parts of a step that JSON would lose. */
function stepReplacer(_key: string, value: unknown): unknown {
  if (value instanceof Map) return [...value];
  return typeof value === 'function' ? String(value) : value;
}

/** Names a step so that it is recognised even after other steps have been put before it. */
function labelOf(step: Step): string {
  const json = JSON.stringify(step, stepReplacer);
  const hash = createHash('sha256').update(json).digest('hex').slice(0, 8);
  const subject = step.op === 'run' ? '' : subjectOf(step);
  return `${step.op}(${subject}) ${hash}`;
}

/** What an attempt needs of the run that it is part of. */
export interface AttemptParts extends Omit<EditContext, 'journal' | 'salt'> {
  readonly log: MigrationLog;
  /** Runs `work` with a second runner, which is in no transaction. */
  readonly withSecondRunner: (work: (runner: QueryRunner) => Promise<void>) => Promise<void>;
}

const wantsNoTransaction = (step: Step): boolean =>
  (step.op === 'run' && step.transaction === false) ||
  (step.op === 'addIndex' && step.concurrently === true);

/**
 * Runs or reverts one migration. Where DDL cannot be rolled back, each step is logged as it ends, so
 * that none is ever taken twice. After a failure there, the attempt's changes are undone only if every
 * one of them can be undone exactly.
 */
export class MigrationAttempt {
  readonly #journal = new ChangeJournal();
  readonly #editing: EditContext;
  readonly #steps: readonly Step[];
  readonly #target: Snapshot;
  /** The steps that this attempt has finished, each with the journal's size before it. */
  readonly #taken: { readonly label: string; readonly journalMark: number }[] = [];
  /** The journal's size before the work that is under way. */
  #journalMark = 0;

  /** `earlier` is the progress of an attempt that stopped midway. */
  constructor(
    private readonly migration: RecordedMigration,
    private readonly direction: 'up' | 'down',
    private readonly parts: AttemptParts,
    private readonly earlier: readonly string[] = [],
  ) {
    this.#editing = { ...parts, journal: this.#journal, salt: migration.name };
    this.#steps = migration[direction];
    this.#target = direction === 'up' ? migration.after : migration.before;
  }

  get #doneLabels(): string[] {
    return [...this.earlier, ...this.#taken.map(({ label }) => label)];
  }

  /**
   * Runs the remaining steps. Resolves to false if its work must be committed before a new attempt
   * can go on.
   */
  async run(): Promise<boolean> {
    const { log } = this.parts;
    const { name } = this.migration;
    const remaining = this.#remainingSteps();
    try {
      if (!(await this.#takeSteps(remaining))) {
        await log.write(name, this.#doneLabels);
        return false;
      }
    } catch (error) {
      const state = await this.#recover(error);
      throwMigrationFailed(
        `The migration ${name} failed: ${reasonOf(error)}`,
        `${state} Correct the migration or the data, and run it again.`,
        // A time-out among the causes would have the migration tried again from its start.
        this.#journal.hasCommitted ? undefined : error,
      );
    }
    await (this.direction === 'up' ? log.write(name) : log.remove(name));
    return true;
  }

  async #takeSteps(remaining: ReadonlyMap<number, Step>): Promise<boolean> {
    const { runner, dialect, log } = this.parts;
    const editor = new SchemaEditor(this.#editing, this.#steps, this.#target);
    await editor.begin();
    for (const [position, step] of remaining) {
      const label = labelOf(step);
      const isOutside = dialect.schema.liftLimits !== undefined && wantsNoTransaction(step);
      if (isOutside && this.#taken.length > 0) return false;
      if (isOutside) {
        await this.#takeOutside(position, step);
      } else {
        await editor.take(position, async () => {
          if (!runner.isTransactionActive) {
            await log.write(this.migration.name, [...this.#doneLabels, label]);
          }
        });
      }
      this.#taken.push({ label, journalMark: this.#journalMark });
      this.#journalMark = this.#journal.size;
      if (isOutside) return false;
    }
    await editor.finish();
    return true;
  }

  /**
   * Takes a step outside the transaction, on a second runner. The first runner's transaction holds
   * nothing but the lock that keeps other instances out.
   */
  async #takeOutside(position: number, step: Step): Promise<void> {
    // A statement with parameters keeps its snapshot until the next, and building an index waits for that.
    await this.parts.runner.query('SELECT 1');
    await this.parts.withSecondRunner(async (runner) => {
      const context = { ...this.#editing, runner };
      await context.dialect.schema.liftLimits?.(runner);
      if (step.op === 'addIndex') return addIndexConcurrently(context, step);
      this.#journal.hasCommitted = true;
      await new SchemaEditor(context, this.#steps, this.#target).take(position);
    });
  }

  /** Returns the steps that no earlier attempt has finished, by their positions. */
  #remainingSteps(): Map<number, Step> {
    const { migration, direction, earlier } = this;
    const remaining = new Map(this.#steps.entries());
    for (const label of earlier) {
      const [position] = [...remaining].find(([, step]) => labelOf(step) === label) ?? [];
      if (position !== undefined) {
        remaining.delete(position);
        continue;
      }
      const byHand = `Or undo ${earlier.join(', ')} by hand, and delete its row from ${LOG_TABLE}.`;
      const isUp = direction === 'up';
      if (migration[isUp ? 'down' : 'up'].some((step) => labelOf(step) === label)) {
        throwMigrationFailed(
          `The migration ${migration.name} stopped midway while it was being ${isUp ? 'reverted' : 'applied'}.`,
          isUp ? 'Finish reverting it first.' : `Finish running it first. ${byHand}`,
        );
      }
      throwMigrationFailed(
        `The migration ${migration.name} stopped midway, and its step ${label} is no longer part of it.`,
        `Put that step back and finish as before. ${byHand}`,
      );
    }
    return remaining;
  }

  /** Undoes what it can, and resolves to sentences that say which changes remain. */
  async #recover(error: unknown): Promise<string> {
    const journal = this.#journal;
    const { runner, dialect } = this.parts;
    let partial: string[] = [];
    if (runner.isTransactionActive) {
      this.#taken.length = 0;
      if (journal.hasCommitted) partial = ['whatever was done outside the transaction'];
    } else {
      if (dialect.faultOf(causeOf(error))?.kind === 'disconnected') {
        journal.record('whatever the statement that lost its connection did');
      }
      await this.#undo();
      partial = journal.since(this.#journalMark);
    }
    const done = this.#doneLabels;
    const sentences = [
      done.length > 0 && `These steps stand, and are skipped next time: ${done.join(', ')}.`,
      partial.length > 0 &&
        `This stands of work that was not finished, and that runs again next time: ${partial.join('; ')}.`,
    ];
    return sentences.filter(Boolean).join(' ') || 'It has changed nothing.';
  }

  /**
   * Undoes the unfinished step. If every earlier change is reversible, it undoes the finished steps
   * too, the latest first.
   */
  async #undo(): Promise<void> {
    const journal = this.#journal;
    let isUndone = (await journal.undoTo(this.#journalMark)) && journal.isReversible;
    for (const { journalMark } of this.#taken.toReversed()) {
      if (!isUndone) break;
      const size = journal.size;
      isUndone = await journal.undoTo(journalMark);
      if (!isUndone && journal.size === size) break;
      this.#taken.pop();
      this.#journalMark = journalMark;
      await this.#logProgress();
    }
  }

  #logProgress(): Promise<void> {
    const { log } = this.parts;
    const { name } = this.migration;
    if (this.#doneLabels.length > 0) return log.write(name, this.#doneLabels);
    return this.direction === 'up' ? log.remove(name) : log.write(name);
  }
}
