import { isNamed } from '../engine/column-type.js';
import { invalidQuery } from '../errors.js';
import type { Renderable, Renderer } from './renderer.js';

const JOINS = {
  inner: 'JOIN',
  left: 'LEFT JOIN',
  right: 'RIGHT JOIN',
  full: 'FULL JOIN',
  semi: 'EXISTS',
  anti: 'NOT EXISTS',
} as const;

/** Options of `Frame.join`. */
export interface JoinOptions {
  /** The columns that both sides have, or a map from the left side's names to the right side's. */
  readonly on: string | readonly string[] | Readonly<Record<string, string>>;
  /**
   * The kind of join. Defaults to `inner`. `semi` keeps the rows that have a match, and `anti`
   * those that have none.
   */
  readonly how?: keyof typeof JOINS;
  /** The suffix for the right side's columns whose names are taken. Defaults to `_right`. */
  readonly suffix?: string;
}

export async function joinSql(
  renderer: Renderer,
  left: Renderable,
  right: Renderable,
  { on, how = 'inner', suffix = '_right' }: JoinOptions,
): Promise<string> {
  const pairs =
    typeof on === 'string' || Array.isArray(on)
      ? ([on].flat() as string[]).map((name) => [name, name] as const)
      : Object.entries(on);
  if (pairs.length === 0 || !Object.hasOwn(JOINS, how)) {
    throw invalidQuery(
      'A join has no columns, or an unknown "how".',
      `Give "on", and one of: ${Object.keys(JOINS).join(', ')}.`,
    );
  }
  const onLeft = (name: string): string => `l.${renderer.name(name)}`;
  const onRight = (name: string): string => `r.${renderer.name(name)}`;
  const condition = pairs
    .map(([leftKey, rightKey]) => `${onLeft(leftKey)} = ${onRight(rightKey)}`)
    .join(' AND ');
  const leftSql = await renderer.subquery(left);
  const rightSql = await renderer.subquery(right);
  if (how === 'semi' || how === 'anti') {
    return `SELECT * FROM ${leftSql} l WHERE ${JOINS[how]} (SELECT 1 FROM ${rightSql} r WHERE ${condition})`;
  }

  const leftColumns = await renderer.columns(left);
  const mayLackLeft = how === 'right' || how === 'full';
  const items = leftColumns.map(({ name }) => {
    const [, rightKey] = pairs.find(([leftKey]) => isNamed(leftKey)({ name })) ?? [];
    const value =
      mayLackLeft && rightKey !== undefined
        ? `coalesce(${onLeft(name)}, ${onRight(rightKey)})`
        : onLeft(name);
    return `${value} AS ${renderer.name(name)}`;
  });
  for (const { name } of await renderer.columns(right)) {
    if (pairs.some(([, rightKey]) => isNamed(rightKey)({ name }))) continue;
    const alias = leftColumns.some(isNamed(name)) ? name + suffix : name;
    items.push(`${onRight(name)} AS ${renderer.name(alias)}`);
  }
  return `SELECT ${items.join(', ')} FROM ${leftSql} l ${JOINS[how]} ${rightSql} r ON ${condition}`;
}
