import { Types, type Column } from '../column-type.js';
import type { Row } from '../session.js';
import { asTexts, convert } from './convert.js';
import type { Dialect } from './dialect.js';

const keepExact = (_: string, value: unknown): unknown =>
  typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))
    ? String(value)
    : value;

/**
 * Returns a query for these rows. They are one piece of JSON, which an engine parses far quicker
 * than as many literals.
 */
export function values(dialect: Dialect, columns: readonly Column[], rows: readonly Row[]): string {
  const fields = columns.map(({ type }, index) => ({ name: `c${index}`, type: asTexts(type) }));
  const json = JSON.stringify(
    rows.map((row) =>
      Object.fromEntries(columns.map((column, index) => [`c${index}`, row[column.name]])),
    ),
    keepExact,
  );
  const conversion = { dialect, owner: 'The data' };
  const items = columns.map((column, index) => {
    const value = convert(`given.c${index}`, asTexts(column.type), column, conversion);
    return `${value} AS ${dialect.name(column.name)}`;
  });
  const list = dialect.fromJson(dialect.text(json), Types.list(Types.struct(fields)));
  return `SELECT ${items.join(', ')} FROM (SELECT ${dialect.unnest(list)} AS given)`;
}
