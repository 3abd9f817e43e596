// The two fluent builders share a file because each takes the other: a frame is filtered by
// expressions, and an expression can hold a frame as a subquery.
import { isNamed, namesOf, type ColumnType } from '../engine/column-type.js';
import type { Value } from '../engine/session.js';
import { invalidQuery } from '../errors.js';
import { joinSql, type JoinOptions } from './join.js';
import { nodeSql, type Node } from './nodes.js';
import type { Renderer } from './renderer.js';

/** An expression, a piece of `sql`, or a value. */
export type Operand = Expression | Frame | Value;

function isValue(value: unknown): value is Value {
  return (
    value === null ||
    ['string', 'number', 'bigint', 'boolean'].includes(typeof value) ||
    value instanceof Date ||
    value instanceof Uint8Array
  );
}

export function nodeOf(operand: Operand): Node {
  if (operand instanceof Expression) return operand.node;
  if (isValue(operand)) return { kind: 'value', value: operand };
  if (typeof (operand as Partial<Frame> | undefined)?.render === 'function') {
    return { kind: 'sql', frame: operand };
  }
  throw invalidQuery(
    `A query cannot hold ${typeof operand === 'object' ? 'an object' : typeof operand}.`,
    'Give a value, null, col(), param() or a frame.',
  );
}

export const call = (name: string, ...operands: readonly Operand[]): Expression =>
  new Expression({ kind: 'call', name, args: operands.map(nodeOf) });

/** A computation on columns, parameters and values. `col` and `param` begin one. */
export class Expression {
  /** @internal */
  readonly node: Node;

  /** @internal */
  constructor(node: Node) {
    this.node = node;
  }

  /** With null, it is `isNull`. */
  eq(other: Operand): Expression {
    return other === null ? this.isNull() : call('=', this, other);
  }
  ne(other: Operand): Expression {
    return other === null ? this.isNull().not() : call('<>', this, other);
  }
  gt(other: Operand): Expression {
    return call('>', this, other);
  }
  gte(other: Operand): Expression {
    return call('>=', this, other);
  }
  lt(other: Operand): Expression {
    return call('<', this, other);
  }
  lte(other: Operand): Expression {
    return call('<=', this, other);
  }
  /** Both ends are included. */
  between(low: Operand, high: Operand): Expression {
    return this.gte(low).and(this.lte(high));
  }
  /** Takes values, or a parameter that is a list. */
  in(values: readonly Operand[] | Expression): Expression {
    return new Expression({
      kind: 'call',
      name: 'IN',
      args: [this, ...[values].flat()].map(nodeOf),
    });
  }
  like(pattern: Operand): Expression {
    return call('LIKE', this, pattern);
  }
  isNull(): Expression {
    return call('IS NULL', this);
  }
  and(...others: Operand[]): Expression {
    return call('AND', this, ...others);
  }
  or(...others: Operand[]): Expression {
    return call('OR', this, ...others);
  }
  not(): Expression {
    return call('NOT', this);
  }

  plus(other: Operand): Expression {
    return call('+', this, other);
  }
  minus(other: Operand): Expression {
    return call('-', this, other);
  }
  times(other: Operand): Expression {
    return call('*', this, other);
  }
  dividedBy(other: Operand): Expression {
    return call('/', this, other);
  }
  /** The first of these that is not null. */
  coalesce(...others: Operand[]): Expression {
    return call('coalesce', this, ...others);
  }
  /** As SQL casts, which rounds a number that does not fit. */
  cast(type: ColumnType): Expression {
    return new Expression({ kind: 'cast', args: [this.node], type });
  }

  /** The parts of an instant are those in UTC. */
  year(): Expression {
    return call('year', this);
  }
  quarter(): Expression {
    return call('quarter', this);
  }
  month(): Expression {
    return call('month', this);
  }
  day(): Expression {
    return call('day', this);
  }
  hour(): Expression {
    return call('hour', this);
  }
  minute(): Expression {
    return call('minute', this);
  }

  sum(): Expression {
    return call('sum', this);
  }
  avg(): Expression {
    return call('avg', this);
  }
  min(): Expression {
    return call('min', this);
  }
  max(): Expression {
    return call('max', this);
  }
  /** Of the values that are not null. */
  count(): Expression {
    return call('count', this);
  }
  countDistinct(): Expression {
    return call('COUNT DISTINCT', this);
  }
}

/**
 * A column, by its name. In `sql`, this is how a name that is not fixed gets in.
 *
 * @example
 * fromTable('raw.orders').where(col('year').eq(param('date').year()))
 */
export const col = (name: string): Expression => new Expression({ kind: 'column', name });

/** A field of the pipeline's `params`, with its type. */
export const param = (name: string): Expression => new Expression({ kind: 'param', name });

/** A value that the engine gave as text, with the type that it had. */
export const typed = (value: Value, type: ColumnType): Expression =>
  new Expression({ kind: 'value', value, type });

export const allOf = (conditions: readonly Operand[]): Expression =>
  call('AND', true, ...conditions);

export const expressionSql = (renderer: Renderer, operand: Operand): Promise<string> =>
  nodeSql(renderer, nodeOf(operand));

/** New columns, by name. Text is a value here: a column is `col(name)`. */
export type Computed = Readonly<Record<string, Operand>>;

async function selectList(
  renderer: Renderer,
  picks: readonly (string | Computed)[],
): Promise<string> {
  const items: string[] = [];
  for (const [name, operand] of picks.flatMap((pick) =>
    Object.entries(typeof pick === 'string' ? { [pick]: col(pick) } : pick),
  )) {
    const value = await expressionSql(renderer, operand);
    // Under its own name, a misspelt column would be taken for that name.
    items.push(value === renderer.name(name) ? value : `${value} AS ${renderer.name(name)}`);
  }
  if (items.length === 0) {
    throw invalidQuery('A frame would have no columns.', 'Name at least one.');
  }
  return items.join(', ');
}

/** DuckDB gives a sum of decimals 38 digits, and Spark fewer. So both make the same table. */
async function withWideSums(
  renderer: Renderer,
  grouped: Frame,
  computed: Computed,
): Promise<Frame> {
  const wider = (await renderer.columns(grouped)).flatMap(({ name, type }) => {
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
  readonly render: (renderer: Renderer) => string | Promise<string>;

  /** @internal */
  constructor(render: (renderer: Renderer) => string | Promise<string>) {
    this.render = render;
  }

  /** Keeps these columns alone: names, and records of new ones. */
  select(...picks: (string | Computed)[]): Frame {
    return new Frame(
      async (renderer) =>
        `SELECT ${await selectList(renderer, picks)} FROM ${await renderer.subquery(this)} t`,
    );
  }

  /** Adds columns, or replaces those of the same names. */
  withColumns(computed: Computed): Frame {
    return new Frame(async (renderer) => {
      // Not as one record, which would put the names that are numbers first.
      const columns = await renderer.columns(this);
      const entries = Object.entries(computed);
      const kept = columns.map((column) => {
        const entry = entries.find(([name]) => isNamed(name)(column));
        return entry ? Object.fromEntries([entry]) : column.name;
      });
      const added = entries.filter(([name]) => !columns.some(isNamed(name)));
      return renderer.sql(this.select(...kept, Object.fromEntries(added)));
    });
  }

  drop(...names: string[]): Frame {
    return new Frame(async (renderer) => {
      const dropped = await renderer.require(this, names);
      return renderer.sql(
        this.select(
          ...namesOf((await renderer.columns(this)).filter((column) => !dropped.includes(column))),
        ),
      );
    });
  }

  /** Keeps the rows that meet all of the conditions. */
  where(...conditions: Operand[]): Frame {
    return new Frame(
      async (renderer) =>
        `SELECT * FROM ${await renderer.subquery(this)} t WHERE ${await expressionSql(renderer, allOf(conditions))}`,
    );
  }

  join(other: Frame, options: JoinOptions): Frame {
    return new Frame((renderer) => joinSql(renderer, this, other, options));
  }

  /** With no names, the whole frame is one group. */
  groupBy(...names: string[]): { aggregate(computed: Computed): Frame } {
    const grouping = (renderer: Renderer): string =>
      names.length > 0
        ? ` GROUP BY ${names.map((name) => `t.${renderer.name(name)}`).join(', ')}`
        : '';
    return {
      aggregate: (computed) =>
        new Frame(async (renderer) => {
          const grouped = rawFrame(
            `SELECT ${await selectList(renderer, [...names, computed])} FROM ${await renderer.subquery(this)} t${grouping(renderer)}`,
          );
          return renderer.sql(await withWideSums(renderer, grouped, computed));
        }),
    };
  }

  /** All their rows. Columns are matched by name, and one that a frame lacks is null there. */
  union(...others: Frame[]): Frame {
    return new Frame(async (renderer) => {
      const names: { name: string }[] = [];
      for (const frame of [this, ...others]) {
        names.push(
          ...(await renderer.columns(frame)).filter(({ name }) => !names.some(isNamed(name))),
        );
      }
      const parts: string[] = [];
      for (const frame of [this, ...others]) {
        const own = await renderer.columns(frame);
        parts.push(
          await renderer.sql(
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
    return new Frame(
      async (renderer) => `SELECT DISTINCT * FROM ${await renderer.subquery(this)} t`,
    );
  }

  /** A `-` before a name sorts it descending. Null comes last. A file keeps the order, and a table does not. */
  sort(...names: string[]): Frame {
    const key = (renderer: Renderer, name: string): string =>
      `${renderer.name(name.replace(/^-/, ''))}${name.startsWith('-') ? ' DESC' : ''} NULLS LAST`;
    return new Frame(
      async (renderer) =>
        `SELECT * FROM ${await renderer.subquery(this)} t ORDER BY ${names.map((name) => key(renderer, name)).join(', ')}`,
    );
  }

  limit(count: number): Frame {
    return new Frame(
      async (renderer) =>
        `SELECT * FROM ${await renderer.subquery(this)} t LIMIT ${await expressionSql(renderer, count)}`,
    );
  }
}

/** SQL that Tenon has written itself. */
export const rawFrame = (text: string): Frame => new Frame(() => text);
