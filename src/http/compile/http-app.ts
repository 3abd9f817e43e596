import type { SecureContextOptions } from 'node:tls';
import type { Express, Request } from 'express';
import {
  currentContext,
  parseSize,
  parseTimeSpan,
  TenonError,
  type Class,
  type Logger,
  type Provider,
  type RouteDeclaration,
} from '../../core/index.js';
import { RequestContext } from '../context/request-context.js';
import { isRouteDeclaration } from '../declare/function-route.js';
import { joinPaths } from '../declare/path-template.js';
import { checkMiddleware, isInjectedMiddleware } from '../pipeline/middleware.js';
import { compileErrorHandlers } from '../replies/error-handlers.js';
import { ErrorResponses } from '../replies/error-responses.js';
import { Responder } from '../replies/responder.js';
import { Templates } from '../replies/templates.js';
import { corsByRoute } from '../security/cors.js';
import { rateLimitersProvider } from '../security/rate-limits.js';
import { readTls } from '../security/tls.js';
import { Dispatcher } from '../server/dispatcher.js';
import { checkEdge, edgeMiddleware, staticMounts } from '../server/edge.js';
import { createExpressApp, type ExpressParts } from '../server/express-app.js';
import { LoadLimits } from '../server/load-limits.js';
import type { RequestObserver } from '../server/observe.js';
import { RouteTable } from '../server/route-table.js';
import { HttpServer } from '../server/server.js';
import { DEFAULT_LIMITS, type HttpSettings } from '../server/settings.js';
import { Traffic } from '../server/traffic.js';
import type { Compilation } from './compilation.js';
import { compileRoutes } from './compile-routes.js';
import type { RoutePlan } from './route-plan.js';

const requestContextProvider: Provider = {
  provide: RequestContext,
  lifetime: 'scoped',
  useFactory: () => {
    const subject = currentContext()?.subject;
    if (subject instanceof RequestContext) return subject;
    const fix =
      'Inject it only into classes that serve requests. currentRequestId() works in any scope.';
    throw new TenonError(
      'TENON_NO_SCOPE',
      'RequestContext is needed, but this scope is not a request.',
      fix,
    );
  },
};

export const httpProviders = (settings: HttpSettings): Provider[] => [
  requestContextProvider,
  rateLimitersProvider(settings),
];

/** Compiled routes, ready to serve. */
export interface HttpApp {
  readonly express: Express;
  readonly server: HttpServer;
  readonly table: RouteTable;
}

export interface HttpDeclarations {
  readonly components: readonly Class[];
  readonly routes: readonly RouteDeclaration[];
  /** The route options that modules read. */
  readonly options: readonly string[];
}

/** What the boot has compiled, from which the server is made. */
interface CompiledHttp {
  readonly plans: readonly RoutePlan[];
  readonly routes: readonly RouteDeclaration[];
  readonly responder: Responder;
  readonly tls: SecureContextOptions | undefined;
}

/** Lists what Express tries after Tenon's routes, in order. */
function mountsOf(
  routes: readonly RouteDeclaration[],
  table: RouteTable,
  settings: HttpSettings,
): ExpressParts['mounts'] {
  // Only preflights get this far with a route's policy still to apply.
  const preflights =
    table.hasCors && !settings.cors ? [{ path: '/', handlers: [corsByRoute(table)] }] : [];
  const declared = routes
    .filter(isRouteDeclaration)
    .filter((route) => route.declares === 'mount')
    .map((mount) => ({ ...mount, path: joinPaths(settings.prefix ?? '', mount.path) }));
  return [...preflights, ...declared, ...staticMounts(settings)];
}

function createHttpApp(
  { plans, routes, responder, tls }: CompiledHttp,
  { container, settings }: Pick<Compilation, 'container' | 'settings'>,
  logger: Logger,
  observe: RequestObserver | undefined,
): HttpApp {
  const table = new RouteTable(plans);
  const traffic = new Traffic();
  const limits = { ...DEFAULT_LIMITS, ...settings.limits };
  const probes = new Set(plans.filter(({ options }) => options.probe).map(({ path }) => path));
  const isProbe = ({ method, url }: Request): boolean =>
    (method === 'GET' || method === 'HEAD') && probes.has(url);
  const expressMiddleware = (settings.middleware ?? []).flatMap((entry) =>
    isInjectedMiddleware(entry) ? [] : entry,
  );
  const express = createExpressApp({
    observe,
    isProbe,
    host: {
      idHeader: settings.requestId?.header?.toLowerCase() ?? 'x-request-id',
      generateId: settings.requestId?.generate,
      traffic,
      load: new LoadLimits(limits.concurrency, parseSize(limits.bufferedBodies) ?? 0),
      logger,
      urlFor: (name, params) => table.urlFor(name, params),
      onDisposeError: container.logDisposeError,
    },
    dispatcher: new Dispatcher(table, responder),
    responder,
    trustProxy: settings.server?.trustProxy,
    before: [...edgeMiddleware(settings, table, isProbe), ...expressMiddleware],
    mounts: mountsOf(routes, table, settings),
  });
  const server = new HttpServer(express, traffic, {
    tls,
    connections: limits.connections,
    slowClientMs: parseTimeSpan(limits.slowClient) ?? 0,
    keepAliveTimeout: parseTimeSpan(settings.server?.keepAliveTimeout),
    hasGateways: plans.some(({ isGateway }) => isGateway),
  });
  return { express, table, server };
}

/** Plans the routes and reports what is wrong with them. Call `create` only if nothing is. */
export function compileHttp(
  declared: HttpDeclarations,
  parts: Omit<Compilation, 'errors'>,
  logger: Logger,
  observe: RequestObserver | undefined,
): { plans: RoutePlan[]; create(): HttpApp } {
  const { container, models, problems, settings } = parts;
  const handlers = compileErrorHandlers(declared.components, container, problems);
  const errors = new ErrorResponses(settings, logger, models.writers.any, handlers);
  const plans = compileRoutes(declared.components, declared.routes, declared.options, {
    ...parts,
    errors,
  });
  const responder = new Responder(errors, handlers, new Templates(settings), models.writers.any);
  const tls = readTls(settings.server?.tls, problems);
  checkEdge(settings, problems);
  for (const [index, entry] of (settings.middleware ?? []).entries()) {
    checkMiddleware(entry, { member: `The app middleware ${index + 1}` }, problems);
  }
  const compiled = { plans, routes: declared.routes, responder, tls };
  return { plans, create: () => createHttpApp(compiled, parts, logger, observe) };
}
