import { hasHook, type ProblemList } from '../core/index.js';
import type { Edge, GraphNode } from './graph-node.js';

/** Prints "A -> B (constructor parameter 1) -> C", which points at the parameter of A to change. */
function printChain(start: GraphNode, edges: readonly Edge[]): string {
  const steps = edges.map(({ node, via }, index) =>
    via && index === 0 ? `${node.label} (${via})` : node.label,
  );
  return [start.label, ...steps].join(' -> ');
}

/** Sorts the nodes so that each comes after its dependencies, and reports any cycles. */
function sortNodes(nodes: readonly GraphNode[], problems: ProblemList): GraphNode[] {
  const sorted = new Set<GraphNode>();
  const path: Edge[] = [];
  const visit = (edge: Edge): void => {
    const { node } = edge;
    if (sorted.has(node)) return;
    const start = path.findIndex((step) => step.node === node);
    if (start >= 0) {
      const cycle = [...path.slice(start + 1), edge];
      problems.report({
        code: 'TENON_CIRCULAR_DEPENDENCY',
        message: `${node.label} depends on itself:\n${printChain(node, cycle)}`,
        fix: 'Move what they share into a third class, or pass one to the method that needs it.',
        class: node.label,
        member: cycle[0]?.via,
      });
      return;
    }
    path.push(edge);
    node.edges.forEach(visit);
    path.pop();
    sorted.add(node);
  };
  for (const node of nodes) visit({ node, via: undefined });
  return [...sorted];
}

function reportCaptive(node: GraphNode, chain: readonly Edge[], problems: ProblemList): void {
  const scoped = chain.at(-1)?.node.label ?? '';
  const rescope =
    node.kind === 'class' ? `Make ${node.label} @Scoped()` : 'Give it lifetime: "scoped"';
  problems.report({
    code: 'TENON_CAPTIVE_DEPENDENCY',
    message: `${node.label} is a singleton but reaches the scoped ${scoped}:\n${printChain(node, chain)}`,
    fix: `${rescope}, or pass ${scoped} to the method that needs it.`,
    class: node.label,
    member: chain[0]?.via,
  });
}

const NEST_HOOKS = {
  onModuleInit: 'onStart',
  onApplicationBootstrap: 'onStart',
  onModuleDestroy: 'onStop',
  onApplicationShutdown: 'onStop',
};

function checkHooks({ target, label, lifetime }: GraphNode, problems: ProblemList): void {
  if (target === undefined) return;
  for (const [nestHook, tenonHook] of Object.entries(NEST_HOOKS)) {
    if (nestHook in target.prototype && !(tenonHook in target.prototype)) {
      problems.at(
        { class: label, member: nestHook },
        'TENON_UNUSED_HOOK',
        "is Nest's hook, and would never run.",
        `Name it ${tenonHook}().`,
      );
    }
  }
  if (lifetime === 'singleton') return;
  for (const hook of ['onStart', 'onStop'] as const) {
    if (!hasHook(target.prototype, hook)) continue;
    problems.at(
      { class: label, member: hook },
      'TENON_UNUSED_HOOK',
      `would never run, because ${label} is ${lifetime}.`,
      'Move the hook to a singleton. For clean-up at the end of a scope, use onDispose().',
    );
  }
}

/** Settles each `auto` lifetime, reports what cannot work, and returns the start order. */
export function checkGraph(nodes: readonly GraphNode[], problems: ProblemList): GraphNode[] {
  const sorted = sortNodes(nodes, problems);
  /** Maps each node that needs a scope to the chain of edges that leads to a scoped node. */
  const chainToScoped = new Map<GraphNode, Edge[]>();
  for (const node of sorted) {
    const chains = node.edges.flatMap((edge) => {
      const rest = chainToScoped.get(edge.node);
      return rest ? [[edge, ...rest]] : [];
    });
    const [chain] = chains;
    if (node.lifetime === 'singleton') {
      for (const captive of chains) reportCaptive(node, captive, problems);
    } else if (node.lifetime === 'scoped') {
      chainToScoped.set(node, []);
    } else if (chain) {
      chainToScoped.set(node, chain);
    }
    if (node.lifetime === 'auto') node.lifetime = chain ? 'scoped' : 'singleton';
    checkHooks(node, problems);
  }
  return sorted;
}
