import { invalidQuery } from '../errors.js';
import { isNamed, namesOf } from '../engine/column-type.js';
import { allOf, col, nodeOf, type Operand } from './expression.js';
import type { Renderer } from './renderer.js';

/** New columns, by name. Text is a value here: a column is `col(name)`. */
export type Computed = Readonly<Record<string, Operand>>;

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

async function selectList(to: Renderer, picks: readonly (string | Computed)[]): Promise<string> {
  const items: string[] = [];
  for (const [name, operand] of picks.flatMap((pick) =>
    Object.entries(typeof pick === 'string' ? { [pick]: col(pick) } : pick),
  )) {
    const value = await to.expression(operand);
    // Under its own name, a misspelt column would be taken for that name.
    items.push(value === to.name(name) ? value : `${value} AS ${to.name(name)}`);
  }
  if (items.length === 0)
    throw invalidQuery('A frame would have no columns.', 'Name at least one.');
  return items.join(', ');
}

async function joinSql(
  to: Renderer,
  left: Frame,
  right: Frame,
  { on, how = 'inner', suffix = '_right' }: JoinOptions,
): Promise<string> {
  const pairs =
    typeof on === 'string' || Array.isArray(on)
      ? ([on].flat() as string[]).map((name) => [name, name] as const)
      : Object.entries(on);
  if (pairs.length === 0 || !Object.hasOwn(JOINS, how))
    throw invalidQuery(
      'A join has no columns, or an unknown "how".',
      `Give "on", and one of: ${Object.keys(JOINS).join(', ')}.`,
    );
  const condition = pairs
    .map(([own, other]) => `l.${to.name(own)} = r.${to.name(other)}`)
    .join(' AND ');
  const [from, other] = [await to.subquery(left), await to.subquery(right)];
  if (how === 'semi' || how === 'anti')
    return `SELECT * FROM ${from} l WHERE ${JOINS[how]} (SELECT 1 FROM ${other} r WHERE ${condition})`;
  const own = await to.columns(left);
  const items = own.map(({ name }) => {
    const match =
      how === 'right' || how === 'full'
        ? pairs.find(([key]) => isNamed(key)({ name }))?.[1]
        : undefined;
    return `${match === undefined ? `l.${to.name(name)}` : `coalesce(l.${to.name(name)}, r.${to.name(match)})`} AS ${to.name(name)}`;
  });
  for (const { name } of await to.columns(right))
    if (!pairs.some(([, key]) => isNamed(key)({ name })))
      items.push(
        `r.${to.name(name)} AS ${to.name(own.some(isNamed(name)) ? name + suffix : name)}`,
      );
  return `SELECT ${items.join(', ')} FROM ${from} l ${JOINS[how]} ${other} r ON ${condition}`;
}

/** DuckDB gives a sum of decimals 38 digits, and Spark fewer. So both make the same table. */
async function withWideSums(to: Renderer, grouped: Frame, computed: Computed): Promise<Frame> {
  const wider = (await to.columns(grouped)).flatMap(({ name, type }) => {
    const node = nodeOf(computed[name] ?? null);
    const isSum = node.kind === 'call' && node.name === 'sum';
    return isSum && type.kind === 'decimal' && type.precision < 38
      ? [[name, col(name).cast({ ...type, precision: 38 })] as const]
      : [];
  });
  return wider.length > 0 ? grouped.withColumns(Object.fromEntries(wider)) : grouped;
}

/**
 * Rows that have not been computed. Each method gives a new frame, and nothing runs until one is written or read.
 *
 * @example
 * orders.where(col('paid')).groupBy('day').aggregate({ revenue: col('total').sum() })
 */
export class Frame {
  /** @internal */
  readonly render: (to: Renderer) => string | Promise<string>;

  /** @internal */
  constructor(render: (to: Renderer) => string | Promise<string>) {
    this.render = render;
  }

  /** Keeps these columns alone: names, and records of new ones. */
  select(...picks: (string | Computed)[]): Frame {
    return new Frame(
      async (to) => `SELECT ${await selectList(to, picks)} FROM ${await to.subquery(this)} t`,
    );
  }

  /** Adds columns, or replaces those of the same names. */
  withColumns(computed: Computed): Frame {
    return new Frame(async (to) => {
      // Not as one record, which would put the names that are numbers first.
      const columns = await to.columns(this);
      const entries = Object.entries(computed);
      const kept = columns.map((column) => {
        const entry = entries.find(([name]) => isNamed(name)(column));
        return entry ? Object.fromEntries([entry]) : column.name;
      });
      const added = entries.filter(([name]) => !columns.some(isNamed(name)));
      return to.sql(this.select(...kept, Object.fromEntries(added)));
    });
  }

  drop(...names: string[]): Frame {
    return new Frame(async (to) => {
      const dropped = await to.require(this, names);
      return to.sql(
        this.select(
          ...namesOf((await to.columns(this)).filter((column) => !dropped.includes(column))),
        ),
      );
    });
  }

  /** Keeps the rows that meet all of the conditions. */
  where(...conditions: Operand[]): Frame {
    return new Frame(
      async (to) =>
        `SELECT * FROM ${await to.subquery(this)} t WHERE ${await to.expression(allOf(conditions))}`,
    );
  }

  join(other: Frame, options: JoinOptions): Frame {
    return new Frame((to) => joinSql(to, this, other, options));
  }

  /** With no names, the whole frame is one group. */
  groupBy(...names: string[]): { aggregate(computed: Computed): Frame } {
    const grouping = (to: Renderer): string =>
      names.length > 0 ? ` GROUP BY ${names.map((name) => `t.${to.name(name)}`).join(', ')}` : '';
    return {
      aggregate: (computed) =>
        new Frame(async (to) => {
          const grouped = rawFrame(
            `SELECT ${await selectList(to, [...names, computed])} FROM ${await to.subquery(this)} t${grouping(to)}`,
          );
          return to.sql(await withWideSums(to, grouped, computed));
        }),
    };
  }

  /** All their rows. Columns are matched by name, and one that a frame lacks is null there. */
  union(...others: Frame[]): Frame {
    return new Frame(async (to) => {
      const names: { name: string }[] = [];
      for (const frame of [this, ...others])
        names.push(...(await to.columns(frame)).filter(({ name }) => !names.some(isNamed(name))));
      const parts: string[] = [];
      for (const frame of [this, ...others]) {
        const own = await to.columns(frame);
        parts.push(
          await to.sql(
            frame.select(
              ...names.map(({ name }) => (own.some(isNamed(name)) ? name : { [name]: null })),
            ),
          ),
        );
      }
      return parts.join(' UNION ALL ');
    });
  }

  distinct(): Frame {
    return new Frame(async (to) => `SELECT DISTINCT * FROM ${await to.subquery(this)} t`);
  }

  /** A `-` before a name sorts it descending. Null comes last. A file keeps the order, and a table does not. */
  sort(...names: string[]): Frame {
    const key = (to: Renderer, name: string): string =>
      `${to.name(name.replace(/^-/, ''))}${name.startsWith('-') ? ' DESC' : ''} NULLS LAST`;
    return new Frame(
      async (to) =>
        `SELECT * FROM ${await to.subquery(this)} t ORDER BY ${names.map((name) => key(to, name)).join(', ')}`,
    );
  }

  limit(count: number): Frame {
    return new Frame(
      async (to) =>
        `SELECT * FROM ${await to.subquery(this)} t LIMIT ${await to.expression(count)}`,
    );
  }
}

/** SQL that Tenon has written itself. */
export const rawFrame = (text: string): Frame => new Frame(() => text);
