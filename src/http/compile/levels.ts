// The levels of a route are the resources around it and the route itself. Protections add up over them.
import { isClass, lineage, type Class } from '../../core/index.js';
import type { ResourceOptions, RouteOptions, SharedOptions } from '../declare/options.js';
import { resourceMetadata } from '../declare/resource.js';

/** The options that one resource or route itself declares. */
export interface Level {
  readonly name: string;
  readonly options: SharedOptions;
  /** Whether the level protects a route that is not nested in it, as a base class does. */
  readonly isKept?: boolean;
  /**
   * The resource that declares the level. The level's guards and middleware may need its local
   * providers.
   */
  readonly source?: Class;
}

/** Levels that a route keeps from elsewhere: `outside` its resource's own, and `inside` them. */
export interface KeptLevels {
  readonly outside?: readonly Level[];
  readonly inside?: readonly Level[];
}

/**
 * Returns the levels that a route keeps because a base class of its resource has protected the same
 * operation.
 */
export type InheritedLevels = (
  resource: Class,
  route: { readonly method: string; readonly path: string; readonly options: RouteOptions },
) => Level[];

const ACCESS = ['auth', 'permissions', 'anyPermission'];
const PROTECTIONS = [...ACCESS, 'guards', 'middleware', 'rateLimit'];

export function resourceName(target: Class): string {
  const stem = target.name.replace(/(?<=.)(Resource|Controller)$/, '');
  return resourceMetadata(target)?.options.name ?? stem.charAt(0).toLowerCase() + stem.slice(1);
}

/** Returns a kept copy of the level, with only these options. */
function keep(level: Level, keys: readonly string[]): Level {
  const entries = Object.entries(level.options).filter(([key]) => keys.includes(key));
  return { ...level, options: Object.fromEntries(entries), isKept: true };
}

const isOpen = ({ options }: Level): boolean =>
  [false, 'optional'].includes((options as { auth?: string | boolean }).auth ?? true);

/**
 * Returns the protections that are in force after these levels. A protection that one of them lifts
 * is gone. So is the `false` that lifted it, which must not lift anything else where these levels
 * are kept.
 */
export function keptLevels(levels: readonly Level[]): Level[] {
  const lastOpen = levels.findLastIndex(isOpen);
  const lastUnlimited = levels.findLastIndex(({ options }) => options.rateLimit === false);
  return levels.map((level, index) =>
    keep(level, [
      ...(index > lastOpen ? ACCESS : []),
      ...(index > lastUnlimited ? ['rateLimit'] : []),
      'guards',
      'middleware',
    ]),
  );
}

function declaredLevel(target: Class): Level {
  const {
    name: _name,
    description: _description,
    parent: _parent,
    providers: _providers,
    ...options
  }: ResourceOptions = resourceMetadata(target)?.options ?? {};
  return { name: `${resourceName(target)}.*`, options, source: target };
}

function parentLevels(target: Class): Level[] {
  const parent: unknown = resourceMetadata(target)?.options.parent;
  return isClass(parent) && resourceMetadata(parent) ? levelsOf(parent) : [];
}

/** A subclass serves its base classes' routes, so it keeps what protects them, whether they declare it or their parents do. */
export function baseLevels(target: Class): Level[] {
  return lineage(target)
    .slice(1)
    .toReversed()
    .filter(resourceMetadata)
    .flatMap((base) => [...keptLevels(parentLevels(base)), keep(declaredLevel(base), PROTECTIONS)]);
}

/**
 * Lists the levels of a resource, outermost first. An open base class does not lift what a new
 * parent asks for.
 */
export function levelsOf(target: Class): Level[] {
  const parents = parentLevels(target);
  const bases = baseLevels(target);
  const isNewParent = parents.some(({ source }) => !bases.some((base) => base.source === source));
  if (!isNewParent) return [...parents, ...bases, declaredLevel(target)];
  const openings = bases.map((level) =>
    keep(level, [
      ...(isOpen(level) ? ['auth'] : []),
      ...(level.options.rateLimit === false ? ['rateLimit'] : []),
    ]),
  );
  return [...openings, ...parents, ...keptLevels(bases), declaredLevel(target)];
}

/** Lists all that protects a resource, for a route elsewhere that must keep that protection. */
export const protectionLevels = (target: Class): Level[] => keptLevels(levelsOf(target));

/** A guard or middleware that is both kept and declared, as under a parent that two classes share, runs once. */
export function withoutRepeats(levels: readonly Level[]): Level[] {
  return levels.map((level, index) => {
    const earlier = levels.slice(0, index).filter(({ isKept }) => isKept ?? level.isKept);
    if (earlier.length === 0) return level;
    const { guards, middleware } = level.options;
    const seen = new Set<unknown>(
      earlier.flatMap(({ options }) => [options.guards, options.middleware].flat()),
    );
    const isNew = (entry: unknown): boolean => !seen.has(entry);
    return {
      ...level,
      options: {
        ...level.options,
        guards: guards?.filter(isNew),
        middleware: middleware?.filter(isNew),
      },
    };
  });
}
