import { Container } from 'inversify';
import {
  asCallable,
  currentContext,
  hasHook,
  isThenable,
  Teardown,
  TenonError,
} from '../core/index.js';
import type { GraphNode } from './graph-node.js';
import { boxIfThenable, isWaiting, Pending, unbox } from './pending.js';

type Owner = Pick<Teardown, 'defer'>;

/** Makes, keeps and ends the instances of a checked graph, through inversify bindings. */
export class Instances {
  readonly #container = new Container();
  readonly #started = new Set<unknown>();
  /**
   * The app's teardown while a singleton is being made, so that its transients live as long as the
   * app.
   */
  #owner: Owner | undefined;

  bind(node: GraphNode): void {
    const builderId = node.lifetime === 'scoped' ? Symbol(node.label) : node.id;
    const binding = this.#container.bind(builderId).toResolvedValue(
      (...dependencies: unknown[]) => this.#build(node, dependencies),
      node.edges.map((edge) => edge.node.id),
    );
    if (node.lifetime === 'singleton') binding.inSingletonScope();
    else binding.inTransientScope();
    if (node.lifetime === 'scoped') {
      this.#container.bind(node.id).toDynamicValue(() => this.#scoped(node, builderId));
    }
  }

  /** Returns the instance, or a `Pending` for it. */
  get(node: GraphNode): unknown {
    return this.#container.get(node.id);
  }

  /** Makes and starts one singleton, and adds its stop and dispose hooks to `teardown`. */
  async start(node: GraphNode, teardown: Teardown): Promise<void> {
    let result: unknown;
    this.#owner = teardown;
    try {
      result = this.get(node);
    } finally {
      this.#owner = undefined;
    }
    if (isWaiting(result)) await result.done;
    const instance = unbox(result);
    if (node.kind === 'borrowed' || this.#started.has(instance)) return;
    this.#started.add(instance);
    if (hasHook(instance, 'onStart')) await instance.onStart();
    if (hasHook(instance, 'onStop')) teardown.defer(() => instance.onStop());
  }

  // A child container per request would cost 87 µs, and inversify's own request scope lasts for one
  // `get` only. So scoped instances live in the execution context, behind a dynamic binding.
  #scoped(node: GraphNode, builderId: symbol): unknown {
    const context = currentContext();
    if (context === undefined || context.ended) {
      throw new TenonError(
        'TENON_NO_SCOPE',
        `${node.label} is scoped, and ${context ? 'its scope has ended' : 'there is no scope here'}.`,
        'Use it during a request, or inside app.runInScope().',
      );
    }
    const { instances } = context;
    const known = instances.get(node.id);
    if (known !== undefined || instances.has(node.id)) return known;
    const result = this.#container.get(builderId);
    instances.set(node.id, result);
    return result;
  }

  #build(node: GraphNode, dependencies: unknown[]): unknown {
    const owner = this.#owner ?? currentContext();
    if (!dependencies.some(isWaiting)) return create(node, dependencies, owner);
    const ready = Promise.all(dependencies.filter(isWaiting).map(({ done }) => done));
    return new Pending(ready.then(() => create(node, dependencies, owner)));
  }
}

function create(node: GraphNode, dependencies: unknown[], owner: Owner | undefined): unknown {
  const values = dependencies.map(unbox);
  const result = node.create(values);
  // A factory that only chooses among its dependencies does not own the one it returns.
  if (node.kind === 'borrowed' || values.includes(result)) return boxIfThenable(result);
  if (node.kind === 'factory' && isThenable(result)) {
    return new Pending(result.then((value) => registerDisposal(node, value, owner)));
  }
  return boxIfThenable(registerDisposal(node, result, owner));
}

function registerDisposal(
  { dispose }: GraphNode,
  instance: unknown,
  owner: Owner | undefined,
): unknown {
  if (dispose) owner?.defer(() => asCallable(dispose)(instance));
  else if (hasHook(instance, 'onDispose')) owner?.defer(() => instance.onDispose());
  return instance;
}
