import { randomUUID } from 'node:crypto';
import {
  currentRequestId,
  ExecutionContext,
  Injector,
  TenonError,
  tokenName,
  type Class,
  type InjectionToken,
  type Logger,
  type ProblemList,
  type Provider,
  type Teardown,
} from '../core/index.js';
import { DependencyMap, type Dependencies } from './dependency-map.js';
import { checkGraph } from './graph-checks.js';
import type { GraphNode } from './graph-node.js';
import { Graph } from './graph.js';
import { Instances } from './instances.js';
import { componentMetadata } from './lifetimes.js';
import { isWaiting, unbox } from './pending.js';
import { ProviderSet } from './provider-set.js';
import type { Requirement } from './requirement.js';

/** A compiled requirement. Calling it gives the instance, or a `Pending` while it is being made. */
export type Dependency = () => unknown;

/** Calls `use` with the instances, at once unless an async factory is still running. */
export function whenReady<R>(values: unknown[], use: (instances: unknown[]) => R): R | Promise<R> {
  if (!values.some(isWaiting)) return use(values.map(unbox));
  const waits = values.filter(isWaiting).map(({ done }) => done);
  return Promise.all(waits).then(() => use(values.map(unbox)));
}

/** One app's container: declare providers, `require` what plans need, `compile`, then `start`. */
export class Container extends Injector {
  readonly #graph: Graph;
  readonly #instances = new Instances();
  readonly #rootNodes = new Map<InjectionToken, GraphNode[]>();
  readonly #localSets: ProviderSet[] = [];
  readonly #dependencyMap = new DependencyMap();
  #owner: Class | undefined;
  #startOrder: GraphNode[] = [];

  constructor(
    private readonly problems: ProblemList,
    private readonly logger: Logger,
    fallback: (token: InjectionToken) => Provider | undefined,
  ) {
    super();
    this.#graph = new Graph(problems, fallback);
  }

  /** Adds app-wide providers, which replace those of earlier calls. */
  provide(providers: readonly Provider[], origin: string): void {
    this.#graph.root.add(providers, origin);
  }

  /** Adds listed or discovered classes, under their own name and under what they provide. */
  addComponents(classes: readonly Class[]): void {
    const providers = classes.flatMap((useClass): Provider[] => {
      const { provides, multi } = componentMetadata(useClass)?.options ?? {};
      return provides ? [useClass, { provide: provides, useClass, multi }] : [useClass];
    });
    this.provide(providers, 'the components');
  }

  /**
   * Adds local providers. Only requirements that are resolved from the returned set can see them.
   */
  local(providers: readonly Provider[], origin: string, parent = this.#graph.root): ProviderSet {
    if (providers.length === 0) return parent;
    const set = new ProviderSet(this.problems, parent);
    set.add(providers, origin);
    this.#localSets.push(set);
    return set;
  }

  /** Lets the constructor of `target` see local providers. Call it before any `require`. */
  relocate(target: Class, set: ProviderSet): void {
    this.#graph.relocate(target, set);
  }

  require(requirement: Requirement, from = this.#graph.root): Dependency {
    const node = this.#graph.require(requirement, from);
    if (!requirement.isInternal) {
      this.#dependencyMap.record(this.#owner?.name ?? requirement.site.class, node);
    }
    let singleton: unknown;
    return () => {
      // An `auto` lifetime is settled only after this, so it is read at each call.
      if (node.lifetime !== 'singleton') return this.#instances.get(node);
      return (singleton ??= this.#instances.get(node));
    };
  }

  /**
   * Checks the whole graph, and constructs nothing. The tokens in `first` start before the rest,
   * and stop after them.
   */
  compile(first: readonly InjectionToken[]): void {
    const { root } = this.#graph;
    for (const set of [root, ...this.#localSets]) {
      for (const token of set.tokens) this.#graph.find(token, set);
    }
    for (const token of root.tokens) this.#rootNodes.set(token, this.#graph.find(token, root));
    const leading = first.flatMap((token) => this.#rootNodes.get(token) ?? []);
    this.#startOrder = checkGraph([...leading, ...this.#graph.nodes], this.problems);
  }

  /** Runs `work`, and records what it requires as dependencies of `owner`, for `describe`. */
  onBehalfOf<T>(owner: Class | undefined, work: () => T): T {
    this.#owner = owner;
    try {
      return work();
    } finally {
      this.#owner = undefined;
    }
  }

  /** Returns what the classes and tokens inject, directly or indirectly. */
  describe(roots: readonly InjectionToken[]): Dependencies {
    return this.#dependencyMap.from(roots.flatMap((token) => this.#rootNodes.get(token) ?? []));
  }

  /** Starts the singletons, or only those that `only` needs. */
  async start(teardown: Teardown, only?: InjectionToken): Promise<void> {
    const needed = new Set(only ? [this.#nodeFor(only)] : this.#startOrder);
    // A loop over a Set also visits what is added on the way, so this finds indirect dependencies.
    for (const { edges } of needed) {
      for (const { node } of edges) needed.add(node);
    }
    for (const node of this.#startOrder) this.#instances.bind(node);
    for (const node of this.#startOrder) {
      if (node.lifetime === 'singleton' && needed.has(node)) {
        await this.#instances.start(node, teardown);
      }
    }
  }

  get<T>(token: InjectionToken<T>): T {
    const value = this.#instances.get(this.#nodeFor(token));
    if (!isWaiting(value)) return unbox(value) as T;
    throw new TenonError(
      'TENON_ASYNC_DEPENDENCY',
      `${tokenName(token)} waits for an async factory.`,
      'Use "await app.resolve(token)" instead of app.get(token).',
    );
  }

  async resolve<T>(token: InjectionToken<T>): Promise<T> {
    return whenReady([this.#instances.get(this.#nodeFor(token))], ([value]) => value as T);
  }

  async runInScope<T>(work: () => T | Promise<T>): Promise<T> {
    const context = new ExecutionContext(currentRequestId() ?? randomUUID(), this.logDisposeError);
    try {
      return await context.run(work);
    } finally {
      await context.end();
    }
  }

  readonly logDisposeError = (err: unknown): void => {
    this.logger.error({ err }, 'onDispose() failed');
  };

  #nodeFor(token: InjectionToken): GraphNode {
    const [node, ...others] = this.#rootNodes.get(token) ?? [];
    if (node && others.length === 0) return node;
    const name = tokenName(token);
    if (node) {
      throw new TenonError(
        'TENON_AMBIGUOUS_DEPENDENCY',
        `${name} has several providers.`,
        'Inject them with @InjectAll.',
      );
    }
    throw new TenonError(
      'TENON_MISSING_DEPENDENCY',
      `${name} is not part of this app.`,
      'List it in "components" or "providers".',
    );
  }
}
