import type { MaybePromise, RouteInfo } from '../../core/index.js';
import type { Exchange } from '../context/exchange.js';
import type { RouteDescription } from './route-description.js';

export type Run = (exchange: Exchange) => MaybePromise<unknown>;

/** A route, compiled. Requests run it, and OpenAPI is written from it. */
export interface RoutePlan extends RouteDescription {
  /** The whole pipeline. Gives the handler's result. */
  readonly run: Run;
  /** Cuts the result down to what may leave. */
  readonly write: (result: unknown, exchange: Exchange) => unknown;
  /** The same for a result that is about to be sent, which it may give as `JsonText`. */
  readonly serialise: RoutePlan['write'];
}

export function isRoutePlan(route: RouteInfo): route is RoutePlan {
  return 'template' in route;
}
