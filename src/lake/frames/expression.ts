import { invalidQuery } from '../errors.js';
import type { ColumnType } from '../engine/column-type.js';
import type { Frame } from './frame.js';

/** What can stand in a query as a value. */
export type Value = string | number | bigint | boolean | Date | Uint8Array | null;

/** An expression, a piece of `sql`, or a value. */
export type Operand = Expression | Frame | Value;

export const DATE_PARTS = ['year', 'quarter', 'month', 'day', 'hour', 'minute'] as const;

export type Node =
  | { readonly kind: 'column'; readonly name: string }
  | { readonly kind: 'param'; readonly name: string }
  | { readonly kind: 'value'; readonly value: Value; readonly type?: ColumnType }
  | { readonly kind: 'sql'; readonly frame: Frame }
  | { readonly kind: 'cast'; readonly args: readonly [Node]; readonly type: ColumnType }
  /** The name of an operator, or in lower case of a function. */
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Node[] };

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
  if (typeof (operand as Partial<Frame> | undefined)?.render === 'function')
    return { kind: 'sql', frame: operand };
  throw invalidQuery(
    `A query cannot hold ${typeof operand === 'object' ? 'an object' : typeof operand}.`,
    'Give a value, null, col(), param() or a frame.',
  );
}

export const call = (name: string, ...operands: readonly Operand[]): Expression =>
  new Expression({ kind: 'call', name, args: operands.map(nodeOf) });

/** The node and all below it. */
export const nodesIn = (node: Node): Node[] => [
  node,
  ...('args' in node ? node.args.flatMap(nodesIn) : []),
];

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
