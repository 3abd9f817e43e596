import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect.js';
import type { ColumnDefinition } from './definitions.js';
import type { StepOf } from './steps.js';

const EXACT = ['integer', 'bigint', 'decimal'];
/** Every database writes these as the text that they have on the wire. */
const BECOME_TEXT = ['integer', 'bigint', 'uuid'];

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
    (EXACT.includes(from) && EXACT.includes(to)) ||
    (to === 'string' && BECOME_TEXT.includes(from)) ||
    (from === 'integer' && to === 'number')
  );
}

/** The digits that an exact type has before the point, as a bound on its size. */
export function boundOf({ type, precision = 0, scale = 0 }: ColumnDefinition): bigint {
  return type === 'decimal'
    ? 10n ** BigInt(precision - scale)
    : 2n ** (type === 'integer' ? 53n : 63n);
}

async function wouldLoseValues(
  runner: QueryRunner,
  dialect: Dialect,
  step: StepOf<'alterColumn'>,
): Promise<boolean> {
  const { table, column, definition: to } = step;
  const sql = dialect.quote(column);
  if (to.length !== undefined) {
    return hasRows(
      runner,
      table,
      `${dialect.name === 'sqlite' ? `length(${sql})` : `CHAR_LENGTH(CONCAT(${sql}))`} > ${to.length}`,
    );
  }
  if (step.from.type === 'integer' && to.type === 'number') {
    return hasRows(runner, table, `ABS(${sql}) > ${boundOf(step.from)}`);
  }
  if (!EXACT.includes(to.type) || !EXACT.includes(step.from.type)) return false;
  return (
    (await dialect.schema.convertNumbers?.(runner, step).then((isExact) => !isExact)) ??
    hasRows(
      runner,
      table,
      `ABS(${sql}) >= ${boundOf(to)} OR ROUND(${sql}, ${to.scale ?? 0}) <> ${sql}`,
    )
  );
}

/** Throws unless every value in the column would survive the change. */
export async function checkAlteration(
  runner: QueryRunner,
  dialect: Dialect,
  step: StepOf<'alterColumn'>,
): Promise<void> {
  const { table, column, from, definition } = step;
  const has = (test: string): Promise<boolean> =>
    hasRows(runner, table, `${dialect.quote(column)} ${test}`);
  const instead = 'Add a new column, copy the values with schema.run, then drop the old one.';
  if (!canConvert(from, definition) && (await has('IS NOT NULL'))) {
    throw new Error(
      `${table}.${column} holds values, and a ${from.type} is not converted to a ${definition.type}. ${instead}`,
    );
  }
  if (await wouldLoseValues(runner, dialect, step)) {
    throw new Error(
      `${table}.${column} holds values that its new type could change or cut short. ${instead}`,
    );
  }
  if (!definition.nullable && definition.default === undefined && (await has('IS NULL'))) {
    throw new Error(
      `${table}.${column} becomes required, but some rows have no value in it. Give it a default, or fill them in first.`,
    );
  }
}
