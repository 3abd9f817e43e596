import { whenReady, type Dependency } from '../../container/index.js';
import { TenonError, type InjectionToken, type MaybePromise, type Site } from '../../core/index.js';
import type { Parameter } from '../../invoke/index.js';
import type { Access, RouteInput, Security } from '../compile/route-description.js';
import type { RoutePlan, Run } from '../compile/route-plan.js';
import type { RequestContext } from '../context/request-context.js';
import type { RouteOptions, SharedOptions } from '../declare/options.js';
import { Content, Written } from '../replies/write-result.js';

/** An interception is what a feature, such as authentication, wraps around part of a route. */
export interface Interception {
  /** `auth` goes before guards and the body. `call` goes around validation and the handler. */
  readonly stage: 'auth' | 'call';
  readonly tokens?: readonly InjectionToken[];
  /** Further inputs to check and document. */
  readonly inputs?: readonly RouteInput[];
  readonly security?: readonly Security[];
  readonly access?: Access;
  readonly errors?: Readonly<Partial<Record<number, string>>>;
  /**
   * Runs around the stage, with the instances of `tokens`. `write` filters a result of `next` to
   * data or text.
   */
  readonly around?: (
    instances: unknown[],
    context: RequestContext,
    next: () => MaybePromise<unknown>,
    write: (result: unknown) => Written,
  ) => unknown;
}

export interface InterceptedRoute {
  readonly site: Site;
  /** The route's options, merged over those that it inherits. */
  readonly options: RouteOptions;
  /** The options of each resource around the route, outermost first, and then the route's. */
  readonly levels: readonly SharedOptions[];
  readonly parameters: readonly Parameter[];
}

export type Interceptor = (route: InterceptedRoute) => Interception | undefined;

export function interceptionStep(
  run: Run,
  around: NonNullable<Interception['around']>,
  dependencies: readonly Dependency[],
  write: RoutePlan['write'],
): Run {
  return (exchange) => {
    const toWritten = (result: unknown): Written => {
      const value = write(result, exchange);
      const isBinaryOrStream = value instanceof Uint8Array || value instanceof Content;
      if (value !== exchange.response && !isBinaryOrStream) {
        return new Written(value, exchange.envelope);
      }
      throw new TenonError(
        'TENON_INVALID_OUTPUT',
        'This route must keep its answer, but sends bytes, a stream or its own response.',
        'Return data or text.',
      );
    };
    return whenReady(
      dependencies.map((dependency) => dependency()),
      (instances) => around(instances, exchange, () => run(exchange), toWritten),
    );
  };
}
