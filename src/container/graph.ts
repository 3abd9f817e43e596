import {
  asCallable,
  isClass,
  tokenName,
  type Class,
  type InjectionToken,
  type Lifetime,
  type ProblemList,
  type Provider,
} from '../core/index.js';
import { attachmentsOf } from './attachments.js';
import { createNode, valueNode, type GraphNode } from './graph-node.js';
import { componentMetadata, type ComponentMetadata } from './lifetimes.js';
import { ProviderSet, type ProviderObject } from './provider-set.js';
import { constructorRequirements, type Requirement } from './requirement.js';

/** A new node, and the requirements that its edges will be made from. */
interface NodePlan {
  readonly node: GraphNode;
  readonly requirements: readonly (Requirement | undefined)[];
}

/** An alias or a list only passes on the instances of other nodes. */
const PASS_THROUGH = { lifetime: 'transient', kind: 'borrowed' } as const;
const UNDECORATED: ComponentMetadata = { lifetimes: ['singleton'], options: {} };

/** Follows requirements from provider to provider, and reports those that lead nowhere. */
export class Graph {
  readonly root: ProviderSet;
  /** Every node, in the order in which they were first needed. */
  readonly nodes: GraphNode[] = [];
  readonly #built = new Map<ProviderSet, Map<ProviderObject, GraphNode>>();

  readonly #homes = new Map<Class, ProviderSet>();

  constructor(
    private readonly problems: ProblemList,
    private readonly fallback: (token: InjectionToken) => Provider | undefined,
  ) {
    this.root = new ProviderSet(problems);
  }

  /** Lets the constructor of `target` see the local providers of `set`. */
  relocate(target: Class, set: ProviderSet): void {
    this.#homes.set(target, set);
  }

  /** Returns the nodes for a token, from the nearest set that provides it. */
  find(token: InjectionToken, from: ProviderSet): GraphNode[] {
    for (let set: ProviderSet | undefined = from; set; set = set.parent) {
      const home = set;
      const providers = home.get(token);
      if (providers) return providers.map((provider) => this.#nodeOf(provider, home));
    }
    const implicitProvider =
      isClass(token) && componentMetadata(token) ? token : this.fallback(token);
    if (implicitProvider === undefined) return [];
    this.root.add([implicitProvider], 'a module');
    return this.root.get(token) ? this.find(token, this.root) : [];
  }

  require(requirement: Requirement | undefined, from: ProviderSet): GraphNode {
    if (requirement?.token === undefined) return this.#add(valueNode('undefined', undefined));
    const { site, token } = requirement;
    const name = tokenName(token);
    const nodes = this.find(token, from);
    if (requirement.all) {
      const edges = nodes.map((node) => ({ via: undefined, node }));
      const create = (values: unknown[]): unknown => values;
      return this.#add(createNode({ label: `${name}[]`, ...PASS_THROUGH, create }, edges));
    }
    if (nodes.length > 1) {
      const predicate = `needs one ${name}, but ${nodes.length} are provided.`;
      this.problems.at(site, 'TENON_AMBIGUOUS_DEPENDENCY', predicate, `Use @InjectAll(${name}).`);
    } else if (nodes.length === 0 && !requirement.optional) {
      const decorate = isClass(token)
        ? `Decorate ${name} with @Singleton(), @Scoped() or @Transient(), add`
        : 'Add';
      const fix = `${decorate} { provide: ${name}, ... } to "providers", or mark the parameter @Optional().`;
      this.problems.at(
        site,
        'TENON_MISSING_DEPENDENCY',
        `needs ${name}, which nothing provides.`,
        fix,
      );
    }
    return nodes[0] ?? this.require(undefined, from);
  }

  #add(node: GraphNode): GraphNode {
    this.nodes.push(node);
    return node;
  }

  #nodeOf(provider: ProviderObject, home: ProviderSet): GraphNode {
    const built = this.#built.get(home) ?? new Map<ProviderObject, GraphNode>();
    this.#built.set(home, built);
    const known = built.get(provider);
    if (known) return known;
    const { node, requirements } = this.#plan(provider, home);
    // The node is registered before its edges are followed, so that a cycle ends here.
    built.set(provider, this.#add(node));
    const from = (node.target && this.#homes.get(node.target)) ?? home;
    for (const requirement of requirements) {
      node.edges.push({ via: requirement?.site.member, node: this.require(requirement, from) });
    }
    return node;
  }

  #plan(provider: ProviderObject, home: ProviderSet): NodePlan {
    const label = tokenName(provider.provide);
    const requirementFor = (token: InjectionToken | undefined, member: string): Requirement => {
      const site = { class: label, member };
      if (token !== undefined) return { site, token };
      const fix = 'Name a token there. An undefined one often comes from an import cycle.';
      this.problems.at(site, 'TENON_UNTYPED_DEPENDENCY', 'names no token.', fix);
      return { site, token };
    };
    const alias = (token: InjectionToken, member: string): NodePlan => ({
      node: createNode({ label, ...PASS_THROUGH, create: ([value]) => value }),
      requirements: [requirementFor(token, member)],
    });
    if ('useValue' in provider) {
      return { node: valueNode(label, provider.useValue), requirements: [] };
    }
    if ('useExisting' in provider) return alias(provider.useExisting, 'useExisting');
    if ('useFactory' in provider) {
      const { useFactory, inject = [], lifetime = 'singleton', dispose } = provider;
      const factory = asCallable(useFactory);
      const create = (values: unknown[]): unknown => factory(...values);
      const count = Math.max(inject.length, useFactory.length);
      return {
        node: createNode({ label, lifetime, kind: 'factory', create, dispose }),
        requirements: Array.from({ length: count }, (_, index) =>
          requirementFor(inject[index], `inject[${index}]`),
        ),
      };
    }
    const { useClass, lifetime } = provider;
    // A singleton that also stands for an abstract class must not be made, or started, twice.
    const isShared = home === this.root && !lifetime && componentMetadata(useClass) !== undefined;
    if (isShared && useClass !== provider.provide) return alias(useClass, 'useClass');
    return this.#planClass(useClass, lifetime);
  }

  #planClass(target: Class, providerLifetime?: Lifetime): NodePlan {
    const { lifetimes, options } = componentMetadata(target) ?? UNDECORATED;
    const site = { class: target.name };
    this.problems.checkOptions(site, options, ['args', 'provides', 'multi']);
    if (lifetimes.length > 1) {
      const predicate = `is marked ${lifetimes.join(' and ')}.`;
      this.problems.at(site, 'TENON_INVALID_COMPONENT', predicate, 'Keep one lifetime decorator.');
    }
    const args = options.args ?? [];
    const parameters = constructorRequirements(target, args.length, this.problems);
    const attachments = attachmentsOf(target);
    // The constructor's parameter types are known only through the requirements made from them.
    const Target = target as new (...args: unknown[]) => object;
    const create = (values: unknown[]): unknown => {
      const instance = new Target(...args, ...values.slice(0, parameters.length));
      attachments.forEach(({ attach }, index) =>
        asCallable(attach)(instance, values[parameters.length + index]),
      );
      return instance;
    };
    const attached = attachments.map(({ member, token }) => ({
      site: { ...site, member },
      token: token(target),
    }));
    const lifetime = providerLifetime ?? lifetimes[0] ?? 'auto';
    return {
      node: createNode({ label: target.name, lifetime, kind: 'class', create, target }),
      requirements: [...parameters, ...attached],
    };
  }
}
