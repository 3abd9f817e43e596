// The syntax tree of an expression, and the SQL that it becomes.
import type { ColumnType } from '../engine/column-type.js';
import type { Value } from '../engine/session.js';
import { paramOf, type Renderable, type Renderer } from './renderer.js';

export const DATE_PARTS = ['year', 'quarter', 'month', 'day', 'hour', 'minute'] as const;

export type Node =
  | { readonly kind: 'column'; readonly name: string }
  | { readonly kind: 'param'; readonly name: string }
  | { readonly kind: 'value'; readonly value: Value; readonly type?: ColumnType }
  | { readonly kind: 'sql'; readonly frame: Renderable }
  | { readonly kind: 'cast'; readonly args: readonly [Node]; readonly type: ColumnType }
  /** A call's name is that of an operator, or that of a function if it is in lower case. */
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Node[] };

/** Lists the node and every node below it. */
export const nodesIn = (node: Node): Node[] => [
  node,
  ...('args' in node ? node.args.flatMap(nodesIn) : []),
];

/** A parameter that is a list gives one literal for each item. */
function paramLiterals({ params, session }: Renderer, name: string): string[] {
  const { value = null, type } = paramOf(params, name);
  const itemType = type && 'item' in type ? type.item : type;
  return [value].flat().map((item) => session.literal(item as Value, itemType));
}

function callSql(name: string, args: readonly string[]): string {
  const [first = '', ...rest] = args;
  if (name === 'IN') return rest.length > 0 ? `(${first} IN (${rest.join(', ')}))` : 'false';
  if (name === 'NOT') return `(NOT ${first})`;
  if (name === 'IS NULL') return `(${first} IS NULL)`;
  if (name === 'COUNT DISTINCT') return `count(DISTINCT ${first})`;
  // Engines differ in the width of these, and so would the tables that they make.
  if (DATE_PARTS.some((part) => part === name)) return `CAST(${name}(${first}) AS INTEGER)`;
  return /^[a-z]/.test(name) ? `${name}(${args.join(', ')})` : `(${args.join(` ${name} `)})`;
}

export async function nodeSql(renderer: Renderer, node: Node): Promise<string> {
  const { session } = renderer;
  switch (node.kind) {
    case 'column':
      return session.name(node.name);
    case 'value':
      return session.literal(node.value, node.type);
    case 'param':
      return paramLiterals(renderer, node.name).join(', ') || 'SELECT NULL WHERE false';
    case 'sql':
      return renderer.subquery(node.frame);
    case 'cast':
      return session.cast(await nodeSql(renderer, node.args[0]), node.type);
    case 'call': {
      const args: string[] = [];
      for (const arg of node.args) args.push(await nodeSql(renderer, arg));
      return session.call?.(node.name, args) ?? callSql(node.name, args);
    }
  }
}
