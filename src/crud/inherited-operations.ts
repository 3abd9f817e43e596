// A subclass keeps what its base classes put on a CRUD operation, whichever route serves that operation in either.
import { lineage, type Class, type RouteDeclaration } from '../core/index.js';
import {
  isRouteDeclaration,
  joinPaths,
  keptLevels,
  parsePath,
  resourceMetadata,
  resourceName,
  routesOf,
  type Level,
  type RouteOptions,
} from '../http/index.js';
import { SINGLE_OPERATIONS, type OperationChoices } from './chosen-operations.js';
import { modelOf } from './nesting.js';
import { ENDPOINTS } from './operations.js';
import { BULK_OPERATIONS, OPERATIONS } from './options.js';

/** Names a route by its method and its path without the names of parameters, as in `GET /{}`. */
export function routeSignature(method: string, path: string): string {
  const template = parsePath(joinPaths(path));
  return `${method.toUpperCase()} ${typeof template === 'string' ? path : template.outline}`;
}

const OPERATIONS_BY_SIGNATURE = new Map(
  [...OPERATIONS, ...BULK_OPERATIONS].map((name) => {
    const { method, path } = ENDPOINTS[name];
    return [routeSignature(method, path), name];
  }),
);

/** Collects the options of a resource's own methods, function routes and use cases, by their signatures. */
export function declaredRoutes(
  resource: Class,
  routes: readonly RouteDeclaration[],
): Map<string, RouteOptions> {
  const functions = routes
    .filter(isRouteDeclaration)
    .filter((route) => route.declares === 'route')
    .filter(({ options }) => options.resource === resource);
  // The use cases of a base class that is not served itself have not become routes.
  const { useCases = {} }: { useCases?: object } = resourceMetadata(resource)?.options ?? {};
  const mounts = Object.entries(useCases).map(([key, mounted]: [string, unknown]) => {
    const [method = '', path = ''] = key.split(' ');
    return { method, path, options: (typeof mounted === 'object' && mounted) || {} };
  });
  return new Map(
    [...mounts, ...routesOf(resource), ...functions].map(({ method, path, options }) => [
      routeSignature(method, path),
      options,
    ]),
  );
}

function choicesOf(base: Class, routes: readonly RouteDeclaration[]): OperationChoices {
  const { crud } = resourceMetadata(base)?.options ?? {};
  const declared = [...declaredRoutes(base, routes)].flatMap(([signature, options]) => {
    const name = OPERATIONS_BY_SIGNATURE.get(signature);
    return name ? [[name, options] as const] : [];
  });
  const operations =
    typeof crud === 'object' ? (crud.operations as OperationChoices | undefined) : {};
  return { ...operations, ...Object.fromEntries(declared) };
}

/**
 * Returns the options that the base classes put on the operation that a route serves. For a bulk
 * operation, it adds those of the single operations whose effect it can have.
 */
export function inheritedLevels(
  target: Class,
  route: { readonly method: string; readonly path: string; readonly options: RouteOptions },
  routes: readonly RouteDeclaration[],
): Level[] {
  const name = OPERATIONS_BY_SIGNATURE.get(routeSignature(route.method, route.path));
  const model = modelOf(target);
  if (!name || !model) return [];
  const bases = lineage(target)
    .slice(1)
    .toReversed()
    .filter((base) => {
      const { model: served, crud } = resourceMetadata(base)?.options ?? {};
      return crud && served && lineage(model).includes(served);
    })
    .map((base) => choicesOf(base, routes));
  return [name, ...(SINGLE_OPERATIONS[name] ?? [])].flatMap((operation) =>
    keptLevels(
      bases.flatMap((choices) => {
        const options = choices[operation];
        // A base class that has set the bulk operation itself has decided on it.
        const applies = operation === name || !(name in choices);
        return applies && typeof options === 'object' && options !== route.options
          ? { name: `${resourceName(target)}.${operation} (inherited)`, options }
          : [];
      }),
    ),
  );
}
