import type { QueryRunner } from 'typeorm';
import { BootError, ProblemList } from '../../core/index.js';
import type { Database } from '../database.js';
import type { Dialect } from '../dialect.js';
import { hasRows } from './data-loss.js';
import type { Snapshot } from './definitions.js';
import { diffSchemas } from './diff.js';
import { reasonOf } from './migration-attempt.js';
import { SchemaEditor } from './schema-editor.js';
import type { Step, StepOf } from './steps.js';
import { readTables, snapshotOf } from './stored-schema.js';

/** Another length of a string, or more digits, is the same type. The editor checks that the values fit. */
const isRetyped = ({ from, definition: to }: StepOf<'alterColumn'>): boolean =>
  from.type !== to.type || from.scale !== to.scale || (from.precision ?? 0) > (to.precision ?? 0);

/** What the step would do to stored data, and the step of a migration that could do it instead. */
async function objection(
  step: Step,
  runner: QueryRunner,
  dialect: Dialect,
): Promise<[predicate: string, fix: string] | undefined> {
  if (!('column' in step)) return undefined;
  const call = (op: string, ...more: string[]): string =>
    `schema.${op}(${[`'${step.table}'`, `'${step.column}'`, ...more].join(', ')})`;
  const has = (test: string): Promise<boolean> =>
    hasRows(runner, step.table, `${dialect.quote(step.column)} ${test}`);
  if (step.op === 'dropColumn' && (await has('IS NOT NULL'))) {
    return [
      'holds data, and synchronize would drop it.',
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
  if (!('definition' in step) || step.definition.nullable || step.definition.default !== undefined)
    return undefined;
  if (!(await (step.op === 'addColumn' ? hasRows(runner, step.table) : has('IS NULL'))))
    return undefined;
  return [
    'is now required, but some rows have no value for it.',
    `Give the field a "default", or write a migration that fills it in before ${call('alterColumn', '...')}.`,
  ];
}

async function stepsTowards(
  wanted: Snapshot,
  runner: QueryRunner,
  dialect: Dialect,
): Promise<Step[]> {
  return diffSchemas(
    snapshotOf(await readTables(runner, dialect, [...wanted.keys()]), wanted, dialect),
    wanted,
  );
}

/** Brings the tables into line with `wanted`, or rejects with a `BootError` before changing any. */
export async function synchronize(database: Database, wanted: Snapshot): Promise<void> {
  const { dialect } = database;
  if ((await database.withRunner((runner) => stepsTowards(wanted, runner, dialect))).length === 0)
    return;
  const change = async (runner: QueryRunner): Promise<void> => {
    // Compared again, since another instance may have had the lock first.
    const steps = await stepsTowards(wanted, runner, dialect);
    const problems = new ProblemList();
    for (const step of steps) {
      const [predicate, fix] = (await objection(step, runner, dialect)) ?? [];
      if (fix && 'column' in step)
        problems.report({
          code: 'TENON_SCHEMA_MISMATCH',
          message: `The column ${step.table}.${step.column} ${predicate}`,
          fix,
          member: step.column,
        });
    }
    problems.throwIfAny();
    await new SchemaEditor(runner, dialect, '').apply(steps, wanted);
  };
  try {
    await database.changeSchema((runner) =>
      dialect.schema.atomically(runner, () => change(runner)),
    );
  } catch (cause) {
    if (cause instanceof BootError) throw cause;
    const message = `The tables cannot be brought into line with the models: ${reasonOf(cause)}`;
    throw new BootError(
      [
        {
          code: 'TENON_SCHEMA_MISMATCH',
          message,
          fix: 'Correct the data, or write a migration that does.',
        },
      ],
      { cause },
    );
  }
}
