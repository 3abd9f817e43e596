import type { QueryRunner } from 'typeorm';
import { BootError, ProblemList, type Logger } from '../../core/index.js';
import type { DatabaseHandle } from '../database-handle.js';
import type { Dialect } from '../dialect.js';
import { ChangeJournal } from './change-journal.js';
import { hasRows } from './data-loss.js';
import { tidy, type Snapshot } from './definitions.js';
import { reasonOf } from './migration-attempt.js';
import { SchemaEditor } from './schema-editor.js';
import { tablesIn, type Step, type StepOf } from './steps.js';
import { planSynchronize, type SynchronizePlan } from './synchronize-plan.js';

/** Another length of a string, or more digits, is the same type. The editor checks that the values fit. */
const isRetyped = ({ from, definition: to }: StepOf<'alterColumn'>): boolean =>
  from.type !== to.type || from.scale !== to.scale || (from.precision ?? 0) > (to.precision ?? 0);

/** What the step would do to stored data, and the step of a migration that could do it instead. */
async function objection(
  step: Step,
  omitted: readonly string[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<[predicate: string, fix: string] | undefined> {
  if (!('column' in step)) return undefined;
  const call = (op: string, ...more: string[]): string =>
    `schema.${op}(${[`'${step.table}'`, `'${step.column}'`, ...more].join(', ')})`;
  const has = (test: string): Promise<boolean> =>
    hasRows(runner, step.table, `${dialect.quote(step.column)} ${test}`);
  const becomesNullable =
    step.op === 'alterColumn' && step.from.nullable !== step.definition.nullable;
  const isOmitted = omitted.includes(`${step.table}.${step.column}`);
  if (isOmitted && !becomesNullable) return undefined;
  if (isOmitted && (await has('IS NOT NULL'))) {
    return [
      'holds data and is required, but no model has it, so no row could be added.',
      `Put its field back, or write a migration with ${call('dropColumn')} or ${call('renameColumn', '...')}.`,
    ];
  }
  if (step.op === 'alterColumn' && (step.from.primary || step.definition.primary)) {
    return [
      'is a primary key that would change.',
      'Drop the table, or write a migration that copies its rows into a new one.',
    ];
  }
  if (step.op === 'alterColumn' && isRetyped(step) && (await has('IS NOT NULL'))) {
    return [
      'holds data, and synchronize would give it another type.',
      `Put its field back, or write a migration with ${call('alterColumn', '...')}.`,
    ];
  }
  if (
    !('definition' in step) ||
    step.definition.nullable ||
    step.definition.default !== undefined
  ) {
    return undefined;
  }
  if (!(await (step.op === 'addColumn' ? hasRows(runner, step.table) : has('IS NULL')))) {
    return undefined;
  }
  return [
    'is now required, but some rows have no value for it.',
    `Give the field a "default", or write a migration that fills it in before ${call('alterColumn', '...')}.`,
  ];
}

function describe(step: Exclude<Step, { op: 'run' }>): string {
  const { op, table } = step;
  if ('index' in step) return `${op} ${table} (${step.index.columns.join(', ')})`;
  const subject = 'column' in step ? `${table}.${step.column}` : table;
  if ('definition' in step) return `${op} ${subject} ${JSON.stringify(tidy(step.definition))}`;
  return 'to' in step ? `${op} ${subject} to ${step.to}` : `${op} ${subject}`;
}

/** A change to a table that was already there is news. The making of a new one is only detail. */
function report({ steps, omitted, warnings }: SynchronizePlan, logger: Logger): void {
  const created = tablesIn(steps.filter(({ op }) => op === 'createTable'));
  for (const step of steps) {
    if (step.op === 'run') continue;
    logger[created.includes(step.table) ? 'debug' : 'info'](`Synchronized: ${describe(step)}`);
  }
  if (omitted.length > 0) {
    logger.info(`No model has these columns, and synchronize keeps them: ${omitted.join(', ')}`);
  }
  for (const warning of warnings) logger.warn(warning);
}

async function change(
  { dialect, logger }: DatabaseHandle,
  wanted: Snapshot,
  runner: QueryRunner,
): Promise<SynchronizePlan> {
  // Planned again, since another instance may have had the lock first.
  const plan = await planSynchronize(wanted, runner, dialect);
  const problems = new ProblemList();
  for (const step of plan.steps) {
    const [predicate, fix] = (await objection(step, plan.omitted, runner, dialect)) ?? [];
    if (fix && 'column' in step) {
      problems.report({
        code: 'TENON_SCHEMA_MISMATCH',
        message: `The column ${step.table}.${step.column} ${predicate}`,
        fix,
        member: step.column,
      });
    }
  }
  for (const { table, column } of problems.size === 0 ? plan.perhapsRenamed : []) {
    if (await hasRows(runner, table, `${dialect.quote(column)} IS NOT NULL`)) {
      problems.report({
        code: 'TENON_SCHEMA_MISMATCH',
        message: `The column ${table}.${column} holds data that no model has, and a new field looks like its new name.`,
        fix: `Put its field back, or write a migration with schema.renameColumn('${table}', '${column}', ...), or with schema.addColumn if the field is another.`,
        member: column,
      });
    }
  }
  problems.throwIfAny();
  const journal = new ChangeJournal();
  const editing = { runner, dialect, logger, journal, salt: '', isFromScratch: false };
  try {
    await new SchemaEditor(editing, plan.steps, plan.target).takeAll();
  } catch (error) {
    if (!runner.isTransactionActive && !(await journal.undoTo(0))) {
      logger.warn(
        `Synchronize has failed, and these changes stand: ${journal.since(0).join('; ')}`,
      );
    }
    throw error;
  }
  return plan;
}

/** Brings the tables into line with `wanted`, or rejects with a `BootError`. */
export async function synchronize(database: DatabaseHandle, wanted: Snapshot): Promise<void> {
  const { dialect, logger } = database;
  const plan = await database.withRunner((runner) => planSynchronize(wanted, runner, dialect));
  if (plan.steps.length === 0) return report(plan, logger);
  try {
    const done = await database.changeSchema((runner) =>
      database.atomically(runner, () => change(database, wanted, runner)),
    );
    report(done, logger);
  } catch (cause) {
    if (cause instanceof BootError) throw cause;
    const reason = reasonOf(cause);
    const message = `The tables cannot be brought into line with the models: ${reason}`;
    const fix = /permission denied|command denied|must be owner/.test(reason)
      ? 'Run "tenon migrate run" as a role that may change tables. It makes the tenon_* tables too.'
      : 'Correct the data, or write a migration that does.';
    throw new BootError([{ code: 'TENON_SCHEMA_MISMATCH', message, fix }], { cause });
  }
}
