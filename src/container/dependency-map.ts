import type { GraphNode } from './graph-node.js';

/** Part of the dependency graph, for people to read. Edges name nodes by their index. */
export interface Dependencies {
  readonly nodes: readonly { readonly name: string; readonly lifetime: string }[];
  readonly edges: readonly { readonly from: number; readonly to: number }[];
}

/** Remembers what methods inject and which guards they have, since no constructor shows that. */
export class DependencyMap {
  readonly #byClass = new Map<string | undefined, GraphNode[]>();

  record(owner: string | undefined, node: GraphNode): void {
    const nodes = this.#byClass.get(owner) ?? [];
    this.#byClass.set(owner, nodes);
    nodes.push(node);
  }

  /** Only the roots' factories are followed: the others are the insides of Tenon's own services. */
  from(roots: readonly GraphNode[]): Dependencies {
    const indexes = new Map([...new Set(roots)].map((node, index) => [node, index]));
    const edges: { from: number; to: number }[] = [];
    for (const [node, from] of indexes) {
      const own = node.edges
        .filter(({ via, node: next }) =>
          node.kind === 'class'
            ? via?.startsWith('constructor')
            : roots.includes(node) || (node.kind === 'given' && next.kind === 'class'),
        )
        .map((edge) => edge.node);
      const used = (node.target && this.#byClass.get(node.target.name)) ?? [];
      for (const next of new Set([...own, ...used])) {
        if (next === node || next.label === 'undefined') continue;
        const to = indexes.get(next) ?? indexes.size;
        indexes.set(next, to);
        edges.push({ from, to });
      }
    }
    const lifetimeOf = (node: GraphNode): string => {
      const [alias] = node.kind === 'given' && node.edges.length === 1 ? node.edges : [];
      return alias ? lifetimeOf(alias.node) : node.lifetime;
    };
    const nodes = [...indexes.keys()].map((node) => ({
      name: node.label,
      lifetime: lifetimeOf(node),
    }));
    return { nodes, edges };
  }
}
