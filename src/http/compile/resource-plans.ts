import type { Container, ProviderSet } from '../../container/index.js';
import { isClass, type Class, type ProblemList } from '../../core/index.js';
import { RESOURCE_OPTIONS, type ResourceOptions, type SharedOptions } from '../declare/options.js';
import { joinPaths } from '../declare/path-template.js';
import { resourceMetadata } from '../declare/resource.js';
import { baseLevels, levelsOf, resourceName, type Level } from './levels.js';

/** What a resource hands down to its routes. */
export interface ResourcePlan {
  readonly target: Class;
  readonly name: string;
  /** The path, with the parents' paths and without the app's prefix. */
  readonly path: string;
  readonly options: SharedOptions;
  /**
   * What each enclosing resource declares, outermost first, and then what this resource declares.
   */
  readonly levels: readonly Level[];
  readonly tag: { readonly name: string; readonly description?: string };
  readonly providers: ProviderSet;
  /**
   * Returns the providers for the guards and middleware that are kept from `source`, if that
   * resource has local providers.
   */
  readonly providersFrom: (source: Class) => ProviderSet | undefined;
}

/** Guards add up from parent to child. Every other option is replaced. */
export function inherit<T extends SharedOptions>(parent: SharedOptions | undefined, child: T): T {
  const defined = Object.entries(child).filter(([, value]) => value !== undefined);
  const guards = [...(parent?.guards ?? []), ...(child.guards ?? [])];
  return { ...parent, ...(Object.fromEntries(defined) as T), guards };
}

/** Returns the whole path of a resource, without the app's prefix. */
export function resourcePath(target: object): string {
  const { path = '/', options } = resourceMetadata(target) ?? {};
  return joinPaths(options?.parent ? resourcePath(options.parent) : '', path);
}

export function planResources(
  classes: readonly Class[],
  container: Container,
  moduleOptions: readonly string[],
  problems: ProblemList,
): Map<unknown, ResourcePlan> {
  const plans = new Map<unknown, ResourcePlan>();

  const localProviders = new Map<unknown, ProviderSet>();

  /**
   * Returns a resource's local providers, or undefined if it has only the app's. It does not plan
   * the resource, because a base class need not be served itself.
   */
  const providersOf = (target: Class): ProviderSet | undefined => {
    const { providers = [], parent } = resourceMetadata(target)?.options ?? {};
    const outer = isClass(parent) ? providersOf(parent) : undefined;
    if (providers.length === 0) return outer;
    const set = localProviders.get(target) ?? container.local(providers, target.name, outer);
    localProviders.set(target, set);
    return set;
  };

  const plan = (target: unknown): ResourcePlan | undefined => {
    if (!isClass(target)) return undefined;
    const metadata = resourceMetadata(target);
    if (!metadata || plans.has(target)) return plans.get(target);
    const site = { class: target.name };
    problems.checkOptions(site, metadata.options, [...RESOURCE_OPTIONS, ...moduleOptions]);
    const {
      name: declaredName,
      description,
      parent: parentClass,
      providers = [],
      ...shared
    }: ResourceOptions = metadata.options;
    const parent = plan(parentClass);
    if ('parent' in metadata.options && !parent) {
      const fix =
        'Name a class that has @Resource. An undefined one often comes from an import cycle.';
      problems.at(site, 'TENON_INVALID_ROUTE', 'has a parent that is not a resource.', fix);
    }
    const name = declaredName ?? resourceName(target);
    const keptProviders = new Map<ProviderSet, ProviderSet>();
    const inherited = baseLevels(target).reduce(
      (outer, level) => inherit(outer, level.options),
      parent?.options,
    );
    const result = {
      target,
      name,
      path: resourcePath(target),
      options: inherit(inherited, shared),
      levels: levelsOf(target),
      tag: { name: name.charAt(0).toUpperCase() + name.slice(1), description },
      providers: providersOf(target) ?? container.local([], target.name),
      providersFrom(source: Class): ProviderSet | undefined {
        const outer = providersOf(source);
        if (outer && !keptProviders.has(outer)) {
          keptProviders.set(outer, container.local(providers, target.name, outer));
        }
        return outer && keptProviders.get(outer);
      },
    };
    container.relocate(target, result.providers);
    plans.set(target, result);
    return result;
  };

  classes.forEach(plan);
  return plans;
}
