export { hasBody } from './bodies/read-body.js';
export { inProcess, inThread, type Task } from './background.js';
export { MEDIA_TYPES } from './bodies/body-plan.js';
export { isRouteDeclaration, type FunctionRouteOptions } from './function-route.js';
export { compileHttp, httpProviders, type HttpApp } from './http-app.js';
export { Body, Cookie, Header, Param, Query, RawBody } from './input-decorators.js';
export {
  keptLevels,
  protectionLevels,
  resourceName,
  type Level,
  type InheritedLevels,
} from './levels.js';
export { refuseMissingId } from './missing-id.js';
export type { Guard, Middleware, ResourceOptions, RouteOptions, SharedOptions } from './options.js';
export type { RequestObserver } from './observe.js';
export { Paging } from './pagination.js';
export { joinPaths, parsePath } from './path-template.js';
export { protectionsOf } from './protections.js';
export type {
  InterceptedRoute,
  Interception,
  Interceptor,
  Security,
} from './pipeline/interceptor.js';
export { QueryGrammar, type CompiledGrammar, type GrammarContext } from './query-grammar.js';
export { errorFormatOf, type ErrorFormat, type Problem } from './replies/error-format.js';
export { Catches, type ErrorHandler } from './replies/error-handlers.js';
export { Reply } from './replies/reply.js';
export { ServerEvent } from './replies/server-event.js';
export { Written } from './replies/write-result.js';
export { RequestContext, type CookieOptions, type UrlParams } from './request-context.js';
export { resourcePath } from './resource-plans.js';
export { Resource, resourceMetadata } from './resource.js';
export { isRoutePlan, type RouteInput, type RoutePlan } from './route-plan.js';
export { Route, routesOf } from './route.js';
export { isCrossOrigin } from './same-origin.js';
export { DEFAULT_ADDRESS } from './server.js';
export type { HttpSettings, ListenOptions } from './settings.js';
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
