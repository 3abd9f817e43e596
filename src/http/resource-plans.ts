import type { Container, ProviderSet } from '../container/index.js';
import { isClass, lineage, type Class, type ProblemList } from '../core/index.js';
import { RESOURCE_OPTIONS, type ResourceOptions, type SharedOptions } from './options.js';
import { joinPaths } from './path-template.js';
import type { Level } from './pipeline/pipeline.js';
import { resourceMetadata } from './resource.js';

/** What a resource hands down to its routes. */
export interface ResourcePlan {
  readonly target: Class;
  readonly name: string;
  /** With its parents' paths, without the app's prefix. */
  readonly path: string;
  readonly options: SharedOptions;
  /** What each resource around it declares, outermost first, and then what it does. */
  readonly levels: readonly Level[];
  readonly tag: { readonly name: string; readonly description?: string };
  readonly providers: ProviderSet;
}

/** Guards add up from parent to child. Every other option is replaced. */
export function inherit<T extends SharedOptions>(parent: SharedOptions | undefined, own: T): T {
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  const guards = [...(parent?.guards ?? []), ...(own.guards ?? [])];
  return { ...parent, ...(Object.fromEntries(given) as T), guards };
}

export function resourceName(target: Class): string {
  const stem = target.name.replace(/(?<=.)(Resource|Controller)$/, '');
  return resourceMetadata(target)?.options.name ?? stem.charAt(0).toLowerCase() + stem.slice(1);
}

/** The whole path of a resource, without the app's prefix. */
export function resourcePath(target: object): string {
  const { path = '/', options } = resourceMetadata(target) ?? {};
  return joinPaths(options?.parent ? resourcePath(options.parent) : '', path);
}

const PROTECTIONS = ['auth', 'permissions', 'anyPermission', 'guards', 'middleware', 'rateLimit'];

/** A subclass serves its base classes' routes, so it keeps what protects them. */
function protectionsOf(target: Class): Level[] {
  return lineage(target)
    .slice(1)
    .toReversed()
    .filter(resourceMetadata)
    .map((base) => ({
      name: `${resourceName(base)}.*`,
      options: Object.fromEntries(
        Object.entries(resourceMetadata(base)?.options ?? {}).filter(([key]) =>
          PROTECTIONS.includes(key),
        ),
      ),
    }));
}

export function planResources(
  classes: readonly Class[],
  container: Container,
  moduleOptions: readonly string[],
  problems: ProblemList,
): Map<unknown, ResourcePlan> {
  const plans = new Map<unknown, ResourcePlan>();

  const plan = (target: unknown): ResourcePlan | undefined => {
    if (!isClass(target)) return undefined;
    const metadata = resourceMetadata(target);
    if (!metadata || plans.has(target)) return plans.get(target);
    const site = { class: target.name };
    problems.checkOptions(site, metadata.options, [...RESOURCE_OPTIONS, ...moduleOptions]);
    const {
      name: given,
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
    const name = given ?? resourceName(target);
    const kept = protectionsOf(target);
    const result = {
      target,
      name,
      path: resourcePath(target),
      options: inherit(
        kept.reduce((outer, level) => inherit(outer, level.options), parent?.options),
        shared,
      ),
      levels: [...(parent?.levels ?? []), ...kept, { name: `${name}.*`, options: shared }],
      tag: { name: name.charAt(0).toUpperCase() + name.slice(1), description },
      providers: container.local(providers, target.name, parent?.providers),
    };
    container.relocate(target, result.providers);
    plans.set(target, result);
    return result;
  };

  classes.forEach(plan);
  return plans;
}
