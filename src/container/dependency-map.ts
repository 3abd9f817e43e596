import type { Edge, GraphNode } from './graph-node.js';

/** Part of the dependency graph, for people to read. Edges name nodes by their index. */
export interface Dependencies {
  readonly nodes: readonly { readonly name: string; readonly lifetime: string }[];
  readonly edges: readonly { readonly from: number; readonly to: number }[];
}

/** Returns the dependencies that are worth showing. `isRoot` says that the node was asked for. */
function shownDependencies(node: GraphNode, isRoot: boolean): GraphNode[] {
  const isShown = (edge: Edge): boolean => {
    if (node.kind === 'class') return edge.via?.startsWith('constructor') ?? false;
    // Only the roots' factories are followed. The others are the insides of Tenon's own services.
    return isRoot || (node.kind === 'borrowed' && edge.node.kind === 'class');
  };
  return node.edges.filter(isShown).map((edge) => edge.node);
}

/** Returns a node's lifetime, which for an alias is that of its target. */
function lifetimeOf(node: GraphNode): string {
  const [alias] = node.kind === 'borrowed' && node.edges.length === 1 ? node.edges : [];
  return alias ? lifetimeOf(alias.node) : node.lifetime;
}

/** Remembers what methods inject and which guards they have, since no constructor shows that. */
export class DependencyMap {
  readonly #byClass = new Map<string | undefined, GraphNode[]>();

  record(owner: string | undefined, node: GraphNode): void {
    const nodes = this.#byClass.get(owner) ?? [];
    this.#byClass.set(owner, nodes);
    nodes.push(node);
  }

  /** Returns the part of the graph that can be reached from `roots`. */
  from(roots: readonly GraphNode[]): Dependencies {
    const indexes = new Map([...new Set(roots)].map((node, index) => [node, index]));
    const edges: { from: number; to: number }[] = [];
    for (const [node, from] of indexes) {
      const injected = shownDependencies(node, roots.includes(node));
      const recorded = (node.target && this.#byClass.get(node.target.name)) ?? [];
      for (const next of new Set([...injected, ...recorded])) {
        if (next === node || next.label === 'undefined') continue;
        const to = indexes.get(next) ?? indexes.size;
        indexes.set(next, to);
        edges.push({ from, to });
      }
    }

    const nodes = [...indexes.keys()].map((node) => ({
      name: node.label,
      lifetime: lifetimeOf(node),
    }));
    return { nodes, edges };
  }
}
