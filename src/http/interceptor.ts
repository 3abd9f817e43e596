import { whenReady, type Dependency } from '../container/index.js';
import { TenonError, type InjectionToken, type MaybePromise } from '../core/index.js';
import type { RouteOptions } from './options.js';
import type { RequestContext } from './request-context.js';
import type { RouteInput, RoutePlan } from './route-plan.js';

/** A result that has already been cut down to what may leave. */
export class Written {
  constructor(readonly value: unknown) {}
}

/** What a feature puts around a route's validation and handler, once its guards have passed and its body is read. */
export interface Interception {
  readonly tokens: readonly InjectionToken[];
  /** Further inputs to check and document. */
  readonly inputs: readonly RouteInput[];
  /** Gets the tokens' instances. `write` cuts a result of `next` down. */
  around(
    instances: unknown[],
    context: RequestContext,
    next: () => MaybePromise<unknown>,
    write: (result: unknown) => Written,
  ): unknown;
}

export type Interceptor = (route: { readonly options: RouteOptions }) => Interception | undefined;

export function intercepted(
  run: RoutePlan['run'],
  interception: Interception,
  needs: readonly Dependency[],
  write: RoutePlan['write'],
): RoutePlan['run'] {
  return (exchange) => {
    const written = (result: unknown): Written => {
      if (result !== exchange.response && !(result instanceof Uint8Array))
        return new Written(write(result, exchange));
      throw new TenonError(
        'TENON_INVALID_OUTPUT',
        'This route must keep its answer, but writes bytes or its own response.',
        'Return data or text.',
      );
    };
    return whenReady(
      needs.map((need) => need()),
      (instances) => interception.around(instances, exchange, () => run(exchange), written),
    );
  };
}
