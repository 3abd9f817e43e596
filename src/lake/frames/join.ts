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
  /** Columns that both sides have, or the right side's name for each of the left's. */
  readonly on: string | readonly string[] | Readonly<Record<string, string>>;
  /** `inner` by default. `semi` keeps the rows that have a match, and `anti` those that have none. */
  readonly how?: keyof typeof JOINS;
  /** Added to the right side's columns whose names are taken. `_right` by default. */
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
  const condition = pairs
    .map(([own, other]) => `l.${renderer.name(own)} = r.${renderer.name(other)}`)
    .join(' AND ');
  const from = await renderer.subquery(left);
  const other = await renderer.subquery(right);
  if (how === 'semi' || how === 'anti') {
    return `SELECT * FROM ${from} l WHERE ${JOINS[how]} (SELECT 1 FROM ${other} r WHERE ${condition})`;
  }
  const own = await renderer.columns(left);
  const items = own.map(({ name }) => {
    const match =
      how === 'right' || how === 'full'
        ? pairs.find(([key]) => isNamed(key)({ name }))?.[1]
        : undefined;
    return `${match === undefined ? `l.${renderer.name(name)}` : `coalesce(l.${renderer.name(name)}, r.${renderer.name(match)})`} AS ${renderer.name(name)}`;
  });
  for (const { name } of await renderer.columns(right)) {
    if (!pairs.some(([, key]) => isNamed(key)({ name }))) {
      items.push(
        `r.${renderer.name(name)} AS ${renderer.name(own.some(isNamed(name)) ? name + suffix : name)}`,
      );
    }
  }
  return `SELECT ${items.join(', ')} FROM ${from} l ${JOINS[how]} ${other} r ON ${condition}`;
}
