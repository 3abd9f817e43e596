import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect.js';
import type { ColumnDefinition } from './definitions.js';
import type { StepOf } from './steps.js';

const NUMERIC = ['integer', 'bigint', 'decimal'];
/** Every database writes these as the text that they have on the wire. */
const BECOME_TEXT = ['integer', 'bigint', 'uuid', 'string'];
/** Where SQLite's two forms of a decimal meet. */
const EXACT_DIGITS = 15;

export async function hasRows(
  runner: QueryRunner,
  table: string,
  condition = '1 = 1',
): Promise<boolean> {
  const sql = `SELECT 1 FROM ${runner.dataSource.driver.escape(table)} WHERE ${condition} LIMIT 1`;
  return (await runner.query(sql, [], true)).records.length > 0;
}

/** The condition on values that the new type could not hold, or that the databases would convert differently. */
function unfit(
  sql: string,
  from: ColumnDefinition,
  to: ColumnDefinition,
  dialect: Dialect,
): string | undefined {
  if (to.type === 'string' && BECOME_TEXT.includes(from.type)) {
    const length = dialect.name === 'sqlite' ? `length(${sql})` : `CHAR_LENGTH(CONCAT(${sql}))`;
    return to.length === undefined ? undefined : `${length} > ${to.length}`;
  }
  if (!NUMERIC.includes(from.type) || !NUMERIC.includes(to.type))
    return from.type === to.type ? undefined : `${sql} IS NOT NULL`;
  const { scale = 0, precision } = to;
  if (from.type === to.type && (from.scale ?? 0) === scale)
    return precision === undefined ? undefined : `ABS(${sql}) >= 1e${precision - scale}`;
  if (from.type !== 'decimal' && to.type !== 'decimal')
    return to.type === 'integer' ? `ABS(${sql}) > ${Number.MAX_SAFE_INTEGER}` : '1 = 0';
  const digits = Math.min(
    (precision ?? Infinity) - scale,
    EXACT_DIGITS - Math.max(scale, from.scale ?? 0),
  );
  return `ABS(${sql}) >= 1e${digits} OR ROUND(${sql}, ${scale}) <> ${sql}`;
}

/** Throws unless every value in the column would survive the change. */
export async function checkAlteration(
  runner: QueryRunner,
  dialect: Dialect,
  { table, column, from, definition }: StepOf<'alterColumn'>,
): Promise<void> {
  const sql = dialect.quote(column);
  const condition = unfit(sql, from, definition, dialect);
  if (condition !== undefined && (await hasRows(runner, table, condition))) {
    throw new Error(
      `${table}.${column} holds values that its new type could change or cut short. Add a new column, copy them with schema.run, then drop the old one.`,
    );
  }
  if (
    !definition.nullable &&
    definition.default === undefined &&
    (await hasRows(runner, table, `${sql} IS NULL`))
  ) {
    throw new Error(
      `${table}.${column} becomes required, but some rows have no value in it. Give it a default, or fill them in first.`,
    );
  }
}
