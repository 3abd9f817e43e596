import type { Class, Lifetime } from '../core/index.js';

export interface Edge {
  /** How the dependency is asked for, such as "constructor parameter 1". */
  readonly via: string | undefined;
  readonly node: GraphNode;
}

/** One thing the container can make. */
export interface GraphNode {
  /** The inversify service identifier, which is unique to this app. */
  readonly id: symbol;
  readonly label: string;
  /** `auto` becomes singleton or scoped once the graph is whole. */
  lifetime: Lifetime | 'auto';
  /**
   * A `borrowed` value belongs to someone else, so its hooks are not run and it is never awaited.
   */
  readonly kind: 'class' | 'factory' | 'borrowed';
  readonly edges: Edge[];
  readonly create: (dependencies: unknown[]) => unknown;
  readonly target?: Class;
  readonly dispose?: (value: never) => unknown;
}

export function createNode(node: Omit<GraphNode, 'id' | 'edges'>, edges: Edge[] = []): GraphNode {
  return { id: Symbol(node.label), edges, ...node };
}

export function valueNode(label: string, value: unknown): GraphNode {
  return createNode({ label, lifetime: 'singleton', kind: 'borrowed', create: () => value });
}
