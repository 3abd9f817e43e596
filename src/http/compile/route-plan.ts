import type { MaybePromise, RouteInfo } from '../../core/index.js';
import type { Exchange } from '../context/exchange.js';
import type { RouteDescription } from './route-description.js';

export type Run = (exchange: Exchange) => MaybePromise<unknown>;

/** A route, compiled. Requests run it, and OpenAPI is written from it. */
export interface RoutePlan extends RouteDescription {
  /** Runs the whole pipeline, and returns the handler's result. */
  readonly run: Run;
  /** Filters the result to what the client may see. */
  readonly write: (result: unknown, exchange: Exchange) => unknown;
  /** Filters a result that is about to be sent. Unlike `write`, it may return `JsonText`. */
  readonly serialise: RoutePlan['write'];
}

export function isRoutePlan(route: RouteInfo): route is RoutePlan {
  return 'template' in route;
}
