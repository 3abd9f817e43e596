import { describeSite, type Class, type RouteDeclaration, type Site } from '../../core/index.js';
import { methodOf, parametersOf } from '../../invoke/index.js';
import {
  FUNCTION_ROUTE_OPTIONS,
  functionParameters,
  isRouteDeclaration,
  type FunctionRoute,
} from '../declare/function-route.js';
import {
  HTTP_METHODS,
  ROUTE_OPTIONS,
  type HttpMethod,
  type RouteOptions,
} from '../declare/options.js';
import { joinPaths, parsePath } from '../declare/path-template.js';
import { replacedRoutes, routesOf, type MethodRoute } from '../declare/route.js';
import { compileGateway } from '../sockets/compile-gateway.js';
import { gatewayMetadata, socketHandlers } from '../sockets/gateway.js';
import type { Compilation, PlacedRoute, RouteDefinition } from './compilation.js';
import { compileRoute } from './compile-route.js';
import { keptLevels } from './levels.js';
import { MARKERS_BY_TYPE, methodHandler } from './method-handler.js';
import { inherit, planResources, type ResourcePlan } from './resource-plans.js';
import type { RoutePlan } from './route-plan.js';

/** Turns a method's name into a summary: `lowStock` becomes "Low stock". */
function toSentence(name: string): string {
  const words = name.replace(/(?<=[a-z\d])(?=[A-Z])|_/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** One method can serve several routes. This suffix, such as `.get` or `.get2`, keeps their names apart. */
function nameSuffix(route: MethodRoute, siblings: readonly MethodRoute[]): string {
  const sameName = siblings.filter(
    ({ member, options }) => member === route.member && options.name === route.options.name,
  );
  if (sameName.length <= 1) return '';
  const sameMethod = sameName.filter(({ method }) => method === route.method);
  // Decorators apply from the bottom up, so the numbers count from the end of the list.
  const number = sameMethod.length > 1 ? sameMethod.length - sameMethod.indexOf(route) : '';
  return `.${route.method.toLowerCase()}${number}`;
}

/** Names a function route after its method and path: `GET /books/{id:int}` becomes `get.books.id`. */
function defaultName(method: HttpMethod, path: string): string {
  const words = path.replace(/:\w+}/g, '').match(/\w+/g) ?? [];
  return [method.toLowerCase(), ...words].join('.');
}

class RouteCompiler {
  constructor(
    private readonly compilation: Compilation,
    private readonly moduleOptions: readonly string[],
  ) {}

  method(
    route: MethodRoute,
    resource: ResourcePlan,
    siblings: readonly MethodRoute[],
  ): RouteDefinition[] {
    const { target } = resource;
    const { member } = route;
    const site = { class: target.name, member };
    if (typeof methodOf(target, member) !== 'function') {
      this.compilation.problems.at(
        site,
        'TENON_INVALID_ROUTE',
        'is not an instance method.',
        'Remove "static".',
      );
      return [];
    }
    const placed = this.#place(site, route, resource, []);
    if (!placed) return [];
    const name = (route.options.name ?? `${resource.name}.${member}`) + nameSuffix(route, siblings);
    const replaced = replacedRoutes(target, route).map(({ options }, index) => ({
      name: `${name} (inherited ${index + 1})`,
      options,
    }));
    return [
      {
        ...placed,
        name,
        kept: {
          inside: [...this.compilation.inheritedLevels(target, route), ...keptLevels(replaced)],
        },
        summary: toSentence(member),
        ...methodHandler(
          target,
          member,
          parametersOf(target, member, MARKERS_BY_TYPE, this.compilation.problems),
        ),
      },
    ];
  }

  gateway(resource: ResourcePlan): RouteDefinition[] {
    const { target } = resource;
    const site = { class: target.name };
    if (!gatewayMetadata(target)) {
      if (socketHandlers(target).length > 0) {
        this.compilation.problems.at(
          site,
          'TENON_INVALID_ROUTE',
          'has socket handlers, but is not a gateway.',
          'Mark it @Gateway in place of @Resource.',
        );
      }
      return [];
    }
    const placed = this.#place(site, { method: 'GET', path: '/', options: {} }, resource, []);
    return placed ? [compileGateway(placed, resource, this.compilation)] : [];
  }

  function(route: FunctionRoute, resource: ResourcePlan | undefined): RouteDefinition[] {
    const { method, path, options } = route;
    const fullPath = joinPaths(resource?.path ?? '', path);
    const site = { member: `${method} ${fullPath}` };
    if ('resource' in options && !resource) {
      const predicate = 'names a "resource" that is not part of the app.';
      this.compilation.problems.at(
        site,
        'TENON_INVALID_ROUTE',
        predicate,
        'List that @Resource class in "components".',
      );
    }
    const placed = this.#place(site, route, resource, FUNCTION_ROUTE_OPTIONS);
    if (!placed) return [];
    const names = placed.template.parameters.map(({ name }) => name);
    const { parameters, toArgument } = functionParameters(route, placed.label, names);
    return [
      {
        ...placed,
        name: options.name ?? defaultName(method, fullPath),
        summary: undefined,
        kept: {
          ...route.kept,
          inside: resource && this.compilation.inheritedLevels(resource.target, route),
        },
        parameters,
        handler: (values, exchange) => route.handler(toArgument(values), exchange),
      },
    ];
  }

  /**
   * Combines a route's path and options with its resource's. Returns undefined if they are invalid.
   */
  #place(
    site: Site,
    route: { method: HttpMethod; path: string; options: RouteOptions },
    resource: ResourcePlan | undefined,
    extraOptions: readonly string[],
  ): PlacedRoute | undefined {
    const { problems, settings } = this.compilation;
    const { method } = route;
    problems.checkOptions(site, route.options, [
      ...ROUTE_OPTIONS,
      ...extraOptions,
      ...this.moduleOptions,
    ]);
    if (!HTTP_METHODS.includes(method) || typeof route.path !== 'string') {
      const fix = `Give one of ${HTTP_METHODS.join(', ')}, then a path, then any options.`;
      problems.at(site, 'TENON_INVALID_ROUTE', 'has no valid method and path.', fix);
      return undefined;
    }
    const options = inherit(resource?.options, route.options);
    const path = joinPaths(
      options.prefix === false ? '' : (settings.prefix ?? ''),
      resource?.path ?? '',
      route.path,
    );
    const template = parsePath(path);
    if (typeof template !== 'string') {
      return {
        site,
        label: describeSite(site),
        method,
        template,
        options,
        declaredOptions: route.options,
        resource,
      };
    }
    const fix = 'Write parameters as :id, {id} or {id:int}, and the rest of a path as {rest:path}.';
    problems.at(site, 'TENON_INVALID_ROUTE', `has the path ${path}, which ${template}.`, fix);
    return undefined;
  }
}

/** Leaves out, and reports, each route whose path or name an earlier one has. */
function withoutClashes(
  definitions: readonly RouteDefinition[],
  { problems }: Compilation,
): RouteDefinition[] {
  const byPath = new Map<string, RouteDefinition>();
  const byName = new Map<string, RouteDefinition>();
  return definitions.filter((route) => {
    const { site, method, template, name } = route;
    const key = `${method} ${template.outline}`;
    const samePath = byPath.get(key);
    const sameName = byName.get(name);
    if (samePath) {
      const predicate = `and ${samePath.label} both answer ${method} ${template.text}.`;
      problems.at(
        site,
        'TENON_DUPLICATE_ROUTE',
        predicate,
        'Change the path or method of one. Parameter names and types do not tell routes apart.',
      );
    } else if (sameName) {
      const predicate = `(${method} ${template.text}) and ${sameName.label} (${sameName.method} ${sameName.template.text}) are both named "${name}".`;
      problems.at(
        site,
        'TENON_DUPLICATE_NAME',
        predicate,
        'Give one route, or its resource, the option "name".',
      );
    }
    byPath.set(key, samePath ?? route);
    byName.set(name, sameName ?? route);
    return samePath === undefined;
  });
}

export function compileRoutes(
  components: readonly Class[],
  declarations: readonly RouteDeclaration[],
  moduleOptions: readonly string[],
  compilation: Compilation,
): RoutePlan[] {
  const resources = planResources(
    components,
    compilation.container,
    moduleOptions,
    compilation.problems,
  );
  const compiler = new RouteCompiler(compilation, moduleOptions);
  const functions = declarations
    .filter(isRouteDeclaration)
    .filter((route) => route.declares === 'route');
  const functionsOf = (resource: ResourcePlan | undefined): RouteDefinition[] =>
    functions
      .filter(({ options }) => resources.get(options.resource) === resource)
      .flatMap((route) => compiler.function(route, resource));
  const definitions = [...resources.values()].flatMap((resource) => [
    ...functionsOf(resource),
    ...compiler.gateway(resource),
    ...routesOf(resource.target).flatMap((route, _, all) => compiler.method(route, resource, all)),
  ]);
  return withoutClashes([...definitions, ...functionsOf(undefined)], compilation).map(
    (definition) =>
      compilation.container.onBehalfOf(definition.resource?.target, () =>
        compileRoute(definition, compilation),
      ),
  );
}
