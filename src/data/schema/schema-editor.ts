import type { Table as StoredTable } from 'typeorm';
import { alterColumn } from './alter-column.js';
import { columnSql, createTableSql } from './column-sql.js';
import { hasRows } from './data-loss.js';
import { needsValue, type Snapshot } from './definitions.js';
import { checkDependents } from './dependents.js';
import type { EditContext } from './edit-context.js';
import {
  addCascadingKeys,
  addMissingKeys,
  dropForeignKey,
  dropKeysToTable,
} from './foreign-keys.js';
import { addIndex, dropIndex } from './indexes.js';
import { runStep } from './run-step.js';
import { tablesIn, type Step, type StepOf, type TableStep } from './steps.js';
import { foreignKeyOf, readTable } from './stored-schema.js';

function changesKeys(step: TableStep, stored: StoredTable): boolean {
  if (step.op === 'renameTable' || step.op === 'dropTable') return true;
  if (!('column' in step)) return false;
  return (
    foreignKeyOf(stored, step.column) !== undefined ||
    stored.findColumnByName(step.column)?.isPrimary === true
  );
}

/** Takes a list of steps on a database. A step whose result is already there is skipped. */
export class SchemaEditor {
  #verify: (() => Promise<void>) | undefined;

  /** `target` is the schema that the steps lead to. */
  constructor(
    private readonly context: EditContext,
    private readonly steps: readonly Step[],
    private readonly target: Snapshot,
  ) {}

  async takeAll(): Promise<void> {
    await this.begin();
    for (const position of this.steps.keys()) await this.take(position);
    await this.finish();
  }

  async begin(): Promise<void> {
    const { runner, dialect, isFromScratch } = this.context;
    const dropsTables = !isFromScratch && this.steps.some(({ op }) => op === 'dropTable');
    this.#verify = await dialect.schema.watch?.(runner, dropsTables);
  }

  /** `onDone` is called once the step has been taken, inside the step's own transaction if it has one. */
  async take(position: number, onDone = (): Promise<void> => Promise.resolve()): Promise<void> {
    const { context, steps, target } = this;
    const step = steps[position];
    if (step?.op === 'run') {
      if (step.transaction !== false) await addCascadingKeys(context, steps, position, target);
      await runStep(context, step, { tables: [...target.keys(), ...tablesIn(steps)], onDone });
    } else if (step) {
      const stored = await readTable(context.runner, context.dialect, step.table);
      if (stored && changesKeys(step, stored)) {
        await context.dialect.schema.beforeKeysChange?.(context.runner);
      }
      await this.#change(step, stored, steps.slice(position + 1));
      await onDone();
    }
  }

  async finish(): Promise<void> {
    await addMissingKeys(this.context, this.steps, this.target);
    await this.#verify?.();
  }

  async #change(
    step: TableStep,
    stored: StoredTable | undefined,
    laterSteps: readonly Step[],
  ): Promise<void> {
    const { context } = this;
    if (!stored) {
      if (step.op === 'createTable') return this.#createTable(step);
      const isDone =
        step.op === 'dropTable' ||
        (step.op === 'renameTable' && (await context.runner.hasTable(step.to)));
      if (isDone) return;
      throw new Error(`The table ${step.table} does not exist.`);
    }
    switch (step.op) {
      case 'createTable':
        return;
      case 'dropTable':
        return this.#dropTable(step, stored, laterSteps);
      case 'renameTable':
        return this.#renameTable(step, stored, laterSteps);
      case 'addColumn':
        return this.#addColumn(step, stored);
      case 'alterColumn':
        return alterColumn(context, step, stored);
      case 'dropColumn':
        return this.#dropColumn(step, stored, laterSteps);
      case 'renameColumn':
        return this.#renameColumn(step, stored, laterSteps);
      case 'addIndex':
        return addIndex(context, step, stored);
      case 'dropIndex':
        return dropIndex(context, step, stored);
    }
  }

  async #createTable({ table, columns }: StepOf<'createTable'>): Promise<void> {
    const { runner, dialect, journal } = this.context;
    await runner.query(createTableSql(dialect, table, columns));
    journal.record(`the table ${table} was created`, async () => {
      if (await hasRows(runner, table)) throw new Error(`Something has written to ${table}.`);
      await runner.query(`DROP TABLE ${dialect.quote(table)}`);
    });
  }

  async #dropTable(
    { table }: StepOf<'dropTable'>,
    stored: StoredTable,
    laterSteps: readonly Step[],
  ): Promise<void> {
    const { runner, dialect, journal } = this.context;
    await checkDependents(this.context, { table, isDrop: true }, stored, laterSteps);
    await dropKeysToTable(this.context, table, laterSteps);
    await runner.query(`DROP TABLE ${dialect.quote(table)}`);
    journal.record(`the table ${table} was dropped`);
  }

  async #renameTable(
    { table, to }: StepOf<'renameTable'>,
    stored: StoredTable,
    laterSteps: readonly Step[],
  ): Promise<void> {
    const { dialect, journal } = this.context;
    await checkDependents(this.context, { table, isDrop: false }, stored, laterSteps);
    const rename = (from: string, name: string): Promise<unknown> =>
      this.#alter(from, `RENAME TO ${dialect.quote(name)}`);
    // SQLite ignores case in names, and so would find the new name taken by the table itself.
    const needsTemporaryName =
      dialect.name === 'sqlite' && table.toLowerCase() === to.toLowerCase();
    if (needsTemporaryName) await rename(table, 'tenon_renamed');
    await rename(needsTemporaryName ? 'tenon_renamed' : table, to);
    journal.record(`the table ${table} was renamed to ${to}`, () => rename(to, table));
  }

  async #addColumn(step: StepOf<'addColumn'>, stored: StoredTable): Promise<void> {
    const { runner, dialect, journal } = this.context;
    const { table, column, definition, isRestored } = step;
    if (stored.findColumnByName(column)) return;
    const lacksValues = needsValue(definition) && (await hasRows(runner, table));
    // MariaDB would fill the existing rows with zeros and empty text.
    if (lacksValues && !isRestored) {
      throw new Error(
        `${table}.${column} is new and required, but the table has rows. Give it a default, or make it nullable.`,
      );
    }
    const added = lacksValues ? { ...definition, nullable: true } : definition;
    await this.#alter(table, `ADD COLUMN ${columnSql(dialect, column, added)}`);
    journal.record(`the column ${table}.${column} was added`, () =>
      this.#alter(table, `DROP COLUMN ${dialect.quote(column)}`),
    );
  }

  async #dropColumn(
    { table, column }: StepOf<'dropColumn'>,
    stored: StoredTable,
    laterSteps: readonly Step[],
  ): Promise<void> {
    const { context } = this;
    if (!stored.findColumnByName(column)) return;
    await checkDependents(context, { table, column, isDrop: true }, stored, laterSteps);
    const key = foreignKeyOf(stored, column);
    if (key) await dropForeignKey(context, table, key.name);
    await this.#alter(table, `DROP COLUMN ${context.dialect.quote(column)}`);
    context.journal.record(`the column ${table}.${column} was dropped`);
  }

  async #renameColumn(
    { table, column, to }: StepOf<'renameColumn'>,
    stored: StoredTable,
    laterSteps: readonly Step[],
  ): Promise<void> {
    const { dialect, journal } = this.context;
    if (!stored.findColumnByName(column) && stored.findColumnByName(to)) return;
    await checkDependents(this.context, { table, column, isDrop: false }, stored, laterSteps);
    const rename = (from: string, name: string): Promise<unknown> =>
      this.#alter(table, `RENAME COLUMN ${dialect.quote(from)} TO ${dialect.quote(name)}`);
    await rename(column, to);
    journal.record(`the column ${table}.${column} was renamed to ${to}`, () => rename(to, column));
  }

  #alter(table: string, action: string): Promise<unknown> {
    const { runner, dialect } = this.context;
    return runner.query(`ALTER TABLE ${dialect.quote(table)} ${action}`);
  }
}
