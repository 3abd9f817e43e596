import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect.js';
import { needsValue, type ColumnDefinition } from './definitions.js';
import type { StepOf } from './steps.js';

const EXACT_TYPES = ['integer', 'bigint', 'decimal'];
/** Every database writes these as the text that they have on the wire. */
const CONVERTIBLE_TO_TEXT = ['integer', 'bigint', 'uuid'];

export async function hasRows(
  runner: QueryRunner,
  table: string,
  condition = '1 = 1',
): Promise<boolean> {
  const sql = `SELECT 1 FROM ${runner.dataSource.driver.escape(table)} WHERE ${condition} LIMIT 1`;
  return (await runner.query(sql, [], true)).records.length > 0;
}

/** Whether all the databases would convert values in the same way. */
export function canConvert(
  { type: from }: ColumnDefinition,
  { type: to }: ColumnDefinition,
): boolean {
  return (
    from === to ||
    (EXACT_TYPES.includes(from) && EXACT_TYPES.includes(to)) ||
    (to === 'string' && CONVERTIBLE_TO_TEXT.includes(from)) ||
    (from === 'integer' && to === 'number')
  );
}

/** Returns the exclusive upper bound on the magnitude of an exact type's values. */
export function boundOf({ type, precision = 0, scale = 0 }: ColumnDefinition): bigint {
  if (type === 'decimal') return 10n ** BigInt(precision - scale);
  return type === 'integer' ? 2n ** 53n : 2n ** 63n;
}

async function wouldLoseValues(
  runner: QueryRunner,
  dialect: Dialect,
  step: StepOf<'alterColumn'>,
): Promise<boolean> {
  const { table, column, definition: to } = step;
  const sql = dialect.quote(column);
  if (to.length !== undefined) {
    const length = dialect.name === 'sqlite' ? `length(${sql})` : `CHAR_LENGTH(CONCAT(${sql}))`;
    return hasRows(runner, table, `${length} > ${to.length}`);
  }
  if (step.from.type === 'integer' && to.type === 'number') {
    return hasRows(runner, table, `ABS(${sql}) > ${boundOf(step.from)}`);
  }
  if (!EXACT_TYPES.includes(to.type) || !EXACT_TYPES.includes(step.from.type)) return false;
  if (dialect.schema.convertNumbers) return !(await dialect.schema.convertNumbers(runner, step));
  const isTooLarge = `ABS(${sql}) >= ${boundOf(to)}`;
  const isTooPrecise = `ROUND(${sql}, ${to.scale ?? 0}) <> ${sql}`;
  return hasRows(runner, table, `${isTooLarge} OR ${isTooPrecise}`);
}

/** Throws unless every value in the column would survive the change. */
export async function checkAlteration(
  runner: QueryRunner,
  dialect: Dialect,
  step: StepOf<'alterColumn'>,
): Promise<void> {
  const { table, column, from, definition } = step;
  const hasRowsThat = (test: string): Promise<boolean> =>
    hasRows(runner, table, `${dialect.quote(column)} ${test}`);
  const advice = 'Add a new column, copy the values with schema.run, then drop the old one.';
  if (!canConvert(from, definition) && (await hasRowsThat('IS NOT NULL'))) {
    throw new Error(
      `${table}.${column} holds values, and a ${from.type} is not converted to a ${definition.type}. ${advice}`,
    );
  }
  if (await wouldLoseValues(runner, dialect, step)) {
    throw new Error(
      `${table}.${column} holds values that its new type could change or cut short. ${advice}`,
    );
  }
  if (needsValue(definition) && (await hasRowsThat('IS NULL'))) {
    throw new Error(
      `${table}.${column} becomes required, but some rows have no value in it. Give it a default, or fill them in first.`,
    );
  }
}
