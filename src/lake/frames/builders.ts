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

  /** Tests for equality. With null, it is the same as `isNull`. */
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
  /** Tests whether the value is in a range. Both ends are included. */
  between(low: Operand, high: Operand): Expression {
    return this.gte(low).and(this.lte(high));
  }
  /** Tests whether the value is one of these values, or is in a parameter that is a list. */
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
  /** Gives the first of this value and the others that is not null. */
  coalesce(...others: Operand[]): Expression {
    return call('coalesce', this, ...others);
  }
  /** Casts as SQL does, which rounds a number that does not fit. */
  cast(type: ColumnType): Expression {
    return new Expression({ kind: 'cast', args: [this.node], type });
  }

  /** Gives the year. The year and the other parts of an instant are those in UTC. */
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
  /** Counts the values that are not null. */
  count(): Expression {
    return call('count', this);
  }
  countDistinct(): Expression {
    return call('COUNT DISTINCT', this);
  }
}

/**
 * Refers to a column by its name. Use it in `sql` for a name that is not fixed.
 *
 * @example
 * fromTable('raw.orders').where(col('year').eq(param('date').year()))
 */
export const col = (name: string): Expression => new Expression({ kind: 'column', name });

/** Refers to a field of the pipeline's `params`, with its type. */
export const param = (name: string): Expression => new Expression({ kind: 'param', name });

/** Restores the type of a value that the engine gave as text. */
export const typedValue = (value: Value, type: ColumnType): Expression =>
  new Expression({ kind: 'value', value, type });

export const allOf = (conditions: readonly Operand[]): Expression =>
  call('AND', true, ...conditions);

export const expressionSql = (renderer: Renderer, operand: Operand): Promise<string> =>
  nodeSql(renderer, nodeOf(operand));

/** New columns, by name. A string here is a value, so refer to a column with `col(name)`. */
export type Computed = Readonly<Record<string, Operand>>;

async function selectList(
  renderer: Renderer,
  picks: readonly (string | Computed)[],
): Promise<string> {
  const items: string[] = [];
  const entries = picks.flatMap((pick) =>
    Object.entries(typeof pick === 'string' ? { [pick]: col(pick) } : pick),
  );
  for (const [name, operand] of entries) {
    const value = await expressionSql(renderer, operand);
    // A column gets no alias of its own name, since a misspelt one would be taken for that alias.
    items.push(value === renderer.name(name) ? value : `${value} AS ${renderer.name(name)}`);
  }
  if (items.length === 0) {
    throw invalidQuery('A frame would have no columns.', 'Name at least one.');
  }
  return items.join(', ');
}

/**
 * Widens each sum of decimals to 38 digits. DuckDB does so by itself and Spark does not, and both
 * must make the same table.
 */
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

  /** Keeps only these columns. Each pick is a column's name, or a record of new columns. */
  select(...picks: (string | Computed)[]): Frame {
    return new Frame(
      async (renderer) =>
        `SELECT ${await selectList(renderer, picks)} FROM ${await renderer.subquery(this)} t`,
    );
  }

  /** Adds columns, or replaces those of the same names. */
  withColumns(computed: Computed): Frame {
    return new Frame(async (renderer) => {
      const columns = await renderer.columns(this);
      const entries = Object.entries(computed);
      // Each column is a pick of its own, since one record would put the names that are numbers first.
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
      const kept = (await renderer.columns(this)).filter((column) => !dropped.includes(column));
      return renderer.sql(this.select(...namesOf(kept)));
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

  /** Groups the rows by these columns. With no names, the whole frame is one group. */
  groupBy(...names: string[]): { aggregate(computed: Computed): Frame } {
    const grouping = (renderer: Renderer): string =>
      names.length > 0
        ? ` GROUP BY ${names.map((name) => `t.${renderer.name(name)}`).join(', ')}`
        : '';
    return {
      aggregate: (computed) =>
        new Frame(async (renderer) => {
          const items = await selectList(renderer, [...names, computed]);
          const source = await renderer.subquery(this);
          const grouped = rawFrame(`SELECT ${items} FROM ${source} t${grouping(renderer)}`);
          return renderer.sql(await withWideSums(renderer, grouped, computed));
        }),
    };
  }

  /**
   * Appends the rows of other frames. Columns are matched by name, and one that a frame lacks is
   * null there.
   */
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
        const columns = await renderer.columns(frame);
        const picks = names.map(({ name }) =>
          columns.some(isNamed(name)) ? name : { [name]: null },
        );
        parts.push(await renderer.sql(frame.select(...picks)));
      }
      return parts.join(' UNION ALL ');
    });
  }

  distinct(): Frame {
    return new Frame(
      async (renderer) => `SELECT DISTINCT * FROM ${await renderer.subquery(this)} t`,
    );
  }

  /**
   * Sorts by these columns, descending where a name begins with `-`. Null comes last. A file keeps
   * the order, and a table does not.
   */
  sort(...names: string[]): Frame {
    const key = (renderer: Renderer, name: string): string =>
      `${renderer.name(name.replace(/^-/, ''))}${name.startsWith('-') ? ' DESC' : ''} NULLS LAST`;
    return new Frame(async (renderer) => {
      const source = await renderer.subquery(this);
      const keys = names.map((name) => key(renderer, name));
      return `SELECT * FROM ${source} t ORDER BY ${keys.join(', ')}`;
    });
  }

  limit(count: number): Frame {
    return new Frame(
      async (renderer) =>
        `SELECT * FROM ${await renderer.subquery(this)} t LIMIT ${await expressionSql(renderer, count)}`,
    );
  }
}

/** Wraps SQL that Tenon has written itself. */
export const rawFrame = (text: string): Frame => new Frame(() => text);
