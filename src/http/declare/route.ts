import type { RequestHandler } from 'express';
import {
  classOf,
  declaredOnMethods,
  lineage,
  MetadataKey,
  type Class,
  type RouteDeclaration,
} from '../../core/index.js';
import type { RequestContext } from '../context/request-context.js';
import type {
  FunctionRoute,
  FunctionRouteOptions,
  Mount,
  RouteArguments,
} from './function-route.js';
import type { HttpMethod, RouteOptions } from './options.js';

export interface MethodRoute {
  readonly method: HttpMethod;
  readonly path: string;
  readonly options: RouteOptions;
  readonly member: string;
}

type Handler<Options> = (input: RouteArguments<Options>, context: RequestContext) => unknown;

/**
 * Declares a route for one HTTP method. Without a handler it returns a decorator. With a handler it
 * returns a function route, for the `routes` list.
 */
interface MethodShorthand {
  (path: string, handler: Handler<object>): RouteDeclaration;
  <const Options extends FunctionRouteOptions>(
    path: string,
    options: Options,
    handler: Handler<Options>,
  ): RouteDeclaration;
  (path?: string, options?: RouteOptions): MethodDecorator;
  (options: RouteOptions): MethodDecorator;
}

interface RouteFactory extends Record<Lowercase<HttpMethod>, MethodShorthand> {
  (
    method: HttpMethod | readonly HttpMethod[],
    path?: string,
    options?: RouteOptions,
  ): MethodDecorator;
  /** Serves an Express router, app or middleware under a path. Tenon's own routes are tried first. */
  mount(path: string, ...handlers: RequestHandler[]): RouteDeclaration;
}

const ROUTES = new MetadataKey<MethodRoute[]>('routes');

function decorator(
  methods: HttpMethod | readonly HttpMethod[],
  path = '/',
  options: RouteOptions = {},
): MethodDecorator {
  return (target, member) => {
    const routes = ROUTES.ensure(classOf(target), () => []);
    for (const method of [methods].flat()) {
      routes.push({
        method: method.toUpperCase() as HttpMethod,
        path,
        options,
        member: String(member),
      });
    }
  };
}

function shorthand(method: HttpMethod): MethodShorthand {
  const declare = (
    path?: string | RouteOptions,
    ...rest: unknown[]
  ): FunctionRoute | MethodDecorator => {
    if (typeof path === 'object') return decorator(method, '/', path);
    const handler = rest.at(-1);
    if (typeof handler !== 'function') {
      return decorator(method, path, rest[0] as RouteOptions | undefined);
    }
    const options = rest.length > 1 ? (rest[0] as FunctionRouteOptions) : {};
    return {
      declares: 'route',
      method,
      path: path ?? '/',
      options,
      handler: handler as FunctionRoute['handler'],
    };
  };
  return declare as MethodShorthand;
}

/**
 * Declares a route: as a decorator on a resource's method, or with a handler as a function route.
 *
 * @example
 * @Route.get('/:id', { returns: Book })
 * find(@Param('id') id: number) {}
 *
 * createApp({ routes: [Route.get('/hello/:name', ({ params }) => `Hello, ${params.name}`)] });
 */
export const Route: RouteFactory = Object.assign(decorator, {
  get: shorthand('GET'),
  post: shorthand('POST'),
  put: shorthand('PUT'),
  patch: shorthand('PATCH'),
  delete: shorthand('DELETE'),
  head: shorthand('HEAD'),
  options: shorthand('OPTIONS'),
  trace: shorthand('TRACE'),
  mount: (path: string, ...handlers: RequestHandler[]): Mount => ({
    declares: 'mount',
    path,
    handlers,
  }),
});

export const routesOf = (target: Class): MethodRoute[] => declaredOnMethods(ROUTES, target);

/**
 * Lists the routes of base classes that `route` replaces, because a subclass has decorated their
 * method again.
 */
export function replacedRoutes(target: Class, route: MethodRoute): MethodRoute[] {
  const earlier = lineage(target)
    .map((ancestor) => (ROUTES.get(ancestor) ?? []).filter(({ member }) => member === route.member))
    .filter((routes) => !routes.includes(route));
  return earlier.toReversed().flatMap((routes) => {
    const sameMethod = routes.filter(({ method }) => method === route.method);
    return sameMethod.length > 0 ? sameMethod : routes;
  });
}
