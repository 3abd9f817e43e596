import type { QueryRunner } from 'typeorm';
import { BootError, ProblemList, type Logger } from '../../core/index.js';
import type { DatabaseHandle } from '../database-handle.js';
import type { Dialect } from '../dialect.js';
import { ChangeJournal } from './change-journal.js';
import { hasRows } from './data-loss.js';
import { needsValue, normalizeColumn, type Snapshot } from './definitions.js';
import { reasonOf } from './migration-attempt.js';
import { SchemaEditor } from './schema-editor.js';
import { subjectOf, tablesIn, type Step, type StepOf, type TableStep } from './steps.js';
import { planSynchronize, type SynchronizePlan } from './synchronize-plan.js';

/** Another length of a string, or more digits, is the same type. The editor checks that the values fit. */
const isRetyped = ({ from, definition: to }: StepOf<'alterColumn'>): boolean =>
  from.type !== to.type || from.scale !== to.scale || (from.precision ?? 0) > (to.precision ?? 0);

/** Says how the step would harm stored data, and which step of a migration could do it instead. */
async function findHarm(
  step: Step,
  omitted: readonly string[],
  runner: QueryRunner,
  dialect: Dialect,
): Promise<[predicate: string, fix: string] | undefined> {
  if (!('column' in step)) return undefined;
  const call = (op: string, ...extraArguments: string[]): string =>
    `schema.${op}(${[`'${step.table}'`, `'${step.column}'`, ...extraArguments].join(', ')})`;
  const hasRowsThat = (test: string): Promise<boolean> =>
    hasRows(runner, step.table, `${dialect.quote(step.column)} ${test}`);
  const becomesNullable =
    step.op === 'alterColumn' && step.from.nullable !== step.definition.nullable;
  const isOmitted = omitted.includes(`${step.table}.${step.column}`);
  if (isOmitted && !becomesNullable) return undefined;
  if (isOmitted && (await hasRowsThat('IS NOT NULL'))) {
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
  if (step.op === 'alterColumn' && isRetyped(step) && (await hasRowsThat('IS NOT NULL'))) {
    return [
      'holds data, and synchronize would give it another type.',
      `Put its field back, or write a migration with ${call('alterColumn', '...')}.`,
    ];
  }
  if (!('definition' in step) || !needsValue(step.definition)) return undefined;
  const lacksValues =
    step.op === 'addColumn' ? hasRows(runner, step.table) : hasRowsThat('IS NULL');
  if (!(await lacksValues)) return undefined;
  return [
    'is now required, but some rows have no value for it.',
    `Give the field a "default", or write a migration that fills it in before ${call('alterColumn', '...')}.`,
  ];
}

function describe(step: TableStep): string {
  const { op, table } = step;
  if ('index' in step) return `${op} ${table} (${step.index.columns.join(', ')})`;
  const subject = subjectOf(step);
  if ('definition' in step) {
    return `${op} ${subject} ${JSON.stringify(normalizeColumn(step.definition))}`;
  }
  return 'to' in step ? `${op} ${subject} to ${step.to}` : `${op} ${subject}`;
}

/**
 * Logs the plan. A change to an existing table is logged as info, and a new table only as debug.
 */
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

/** Throws a `BootError` that lists each step of the plan that would harm stored data. */
async function checkPlan(
  plan: SynchronizePlan,
  runner: QueryRunner,
  dialect: Dialect,
): Promise<void> {
  const problems = new ProblemList();
  for (const step of plan.steps) {
    const [predicate, fix] = (await findHarm(step, plan.omitted, runner, dialect)) ?? [];
    if (fix && 'column' in step) {
      problems.report({
        code: 'TENON_SCHEMA_MISMATCH',
        message: `The column ${step.table}.${step.column} ${predicate}`,
        fix,
        member: step.column,
      });
    }
  }
  problems.throwIfAny();
  for (const { table, column } of plan.perhapsRenamed) {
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
}

async function applyChanges(
  { dialect, logger }: DatabaseHandle,
  wanted: Snapshot,
  runner: QueryRunner,
): Promise<SynchronizePlan> {
  // The plan is made again, since another instance may have had the lock first.
  const plan = await planSynchronize(wanted, runner, dialect);
  await checkPlan(plan, runner, dialect);
  const journal = new ChangeJournal();
  const context = { runner, dialect, logger, journal, salt: '', isFromScratch: false };
  try {
    await new SchemaEditor(context, plan.steps, plan.target).takeAll();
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
      database.atomically(runner, () => applyChanges(database, wanted, runner)),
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
