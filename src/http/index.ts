// Routes and WebSocket gateways on Express. `declare` records them, `compile` makes their plans at
// boot, and the other subfolders serve requests. It may use layers 1 to 3, and never `data` or
// `lake`.

export { hasBody } from './bodies/read-body.js';
export { inProcess, inThread, type Task } from './context/background.js';
export { MEDIA_TYPES } from './bodies/body-plan.js';
export { isRouteDeclaration, type FunctionRouteOptions } from './declare/function-route.js';
export { compileHttp, httpProviders, type HttpApp } from './compile/http-app.js';
export { Body, Cookie, Header, Param, Query, RawBody } from './declare/input-decorators.js';
export {
  keptLevels,
  protectionLevels,
  resourceName,
  type Level,
  type InheritedLevels,
} from './compile/levels.js';
export { refuseMissingId } from './security/missing-id.js';
export type {
  Guard,
  Middleware,
  ResourceOptions,
  RouteOptions,
  SharedOptions,
} from './declare/options.js';
export type { RequestObserver } from './server/observe.js';
export { Paging } from './declare/pagination.js';
export { joinPaths, parsePath } from './declare/path-template.js';
export { protectionsOf } from './security/protections.js';
export type { InterceptedRoute, Interception, Interceptor } from './pipeline/interceptor.js';
export type { Security } from './compile/route-description.js';
export {
  QueryGrammar,
  type CompiledGrammar,
  type GrammarContext,
} from './declare/query-grammar.js';
export { errorFormatOf, type ErrorFormat, type Problem } from './replies/error-format.js';
export { Catches, type ErrorHandler } from './replies/error-handlers.js';
export { Reply } from './replies/reply.js';
export { ServerEvent } from './replies/server-event.js';
export { Written } from './replies/write-result.js';
export { RequestContext, type CookieOptions, type UrlParams } from './context/request-context.js';
export { resourcePath } from './compile/resource-plans.js';
export { Resource, resourceMetadata } from './declare/resource.js';
export { isRoutePlan, type RoutePlan } from './compile/route-plan.js';
export { type RouteInput } from './compile/route-description.js';
export { Route, routesOf } from './declare/route.js';
export { isCrossOrigin } from './security/same-origin.js';
export { DEFAULT_ADDRESS } from './server/server.js';
export type { HttpSettings, ListenOptions } from './server/settings.js';
export { Connection } from './sockets/connection.js';
export {
  Gateway,
  Message,
  OnConnect,
  OnDisconnect,
  OnMessage,
  type GatewayOptions,
} from './sockets/gateway.js';
export { upgradeHeadOf } from './sockets/upgrades.js';
