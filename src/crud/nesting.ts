// How one resource stands under others: by `parent`, by its path, or through a base class.
import { isClass, lineage, type Class } from '../core/index.js';
import {
  parsePath,
  protectionLevels,
  resourceMetadata,
  resourcePath,
  type Level,
} from '../http/index.js';
import type { CrudOptions, Scope } from './options.js';

const ACCESS_OPTIONS = ['guards', 'auth', 'permissions', 'anyPermission'];

function templateOf(resource: Class): { outline: string; params: string[] } {
  const template = parsePath(resourcePath(resource));
  return typeof template === 'string'
    ? { outline: '', params: [] }
    : {
        outline: template.outline.replace(/\/$/, ''),
        params: template.parameters.map(({ name }) => name),
      };
}

export const paramsOf = (resource: Class): string[] => templateOf(resource).params;

export function parentsOf(target: object): Class[] {
  const parent: unknown = resourceMetadata(target)?.options.parent;
  return isClass(parent) ? [parent, ...parentsOf(parent)] : [];
}

/** Returns the `model` of a resource, or else that of its nearest base class. */
export const modelOf = (resource: Class): Class | undefined =>
  lineage(resource)
    .map((ancestor) => resourceMetadata(ancestor)?.options.model)
    .find(Boolean);

/** Lists the `crud` options that a resource and its base classes have for a model, nearest first. */
export function crudOptionsOf(resource: Class, model: Class): CrudOptions[] {
  return lineage(resource).flatMap((ancestor) => {
    const { model: served, crud } = resourceMetadata(ancestor)?.options ?? {};
    return served && lineage(model).includes(served) && typeof crud === 'object' ? crud : [];
  });
}

/** Lists a resource's own scope for a model, those of its base classes, and those of a parent that serves the same rows. */
export function scopesOf(resource: Class, model: Class): Scope[] {
  const sameRows = lineage(resource).flatMap((ancestor) =>
    parentsOf(ancestor).filter((parent) => paramsOf(parent).length === paramsOf(ancestor).length),
  );
  const options = [resource, ...sameRows].flatMap((target) => crudOptionsOf(target, model));
  return [...new Set(options.flatMap(({ scope }) => scope ?? []))];
}

/** A resource that serves the rows which one parameter of a path picks from. */
export interface PathOwner {
  readonly param: string;
  readonly resource: Class;
}

export function pathOwners(target: Class, components: readonly Class[]): PathOwner[] {
  const { outline, params } = templateOf(target);
  if (params.length === 0) return [];
  return [...new Set([...parentsOf(target), ...components])].flatMap((resource) => {
    if (!resourceMetadata(resource) || !modelOf(resource)) return [];
    const above = templateOf(resource);
    const param = params[above.params.length];
    return param !== undefined && outline.startsWith(`${above.outline}/{}`)
      ? { param, resource }
      : [];
  });
}

export const declaresAccess = (resource: Class): boolean =>
  ACCESS_OPTIONS.some((key) => key in (resourceMetadata(resource)?.options ?? {}));

/** Lists the resources that the target is under by its path alone, unless it decides on access itself. */
export function unrelatedOwners(target: Class, components: readonly Class[]): Class[] {
  const parents = parentsOf(target);
  if ([target, ...parents].some(declaresAccess)) return [];
  return pathOwners(target, components)
    .map(({ resource }) => resource)
    .filter((resource) => !parents.includes(resource));
}

/** Returns what protects the target's `unrelatedOwners`, which must protect the rows under them too. */
export const protectionsAbove = (target: Class, components: readonly Class[]): Level[] =>
  unrelatedOwners(target, components).flatMap(protectionLevels);
