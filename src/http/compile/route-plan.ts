import type { InputSource, MaybePromise, RouteInfo } from '../../core/index.js';
import type { FieldSpec, InputView } from '../../model/index.js';
import type { RequestHandler } from 'express';
import type { BodyPlan } from '../bodies/body-plan.js';
import type { Access, Security } from '../pipeline/interceptor.js';
import type { Exchange } from '../context/exchange.js';
import type { HttpMethod, RouteOptions } from '../declare/options.js';
import type { Paginator } from '../declare/pagination.js';
import type { PathTemplate } from '../declare/path-template.js';
import type { CompiledGrammar } from '../declare/query-grammar.js';

/** One thing that a route reads from the request. */
export interface RouteInput {
  readonly source: InputSource;
  /** Undefined for the whole source. */
  readonly name: string | undefined;
  readonly spec: FieldSpec;
  readonly view: InputView;
  /** Reads and documents it, in place of `spec`. */
  readonly grammar?: CompiledGrammar;
}

export type Run = (exchange: Exchange) => MaybePromise<unknown>;

/** A route, compiled. Requests run it, and OpenAPI is written from it. */
export interface RoutePlan extends RouteInfo {
  readonly method: HttpMethod;
  readonly template: PathTemplate;
  /** Its own options over those that it inherits. */
  readonly options: RouteOptions & RouteInfo['options'];
  readonly summary: string | undefined;
  readonly tags: readonly { readonly name: string; readonly description?: string }[];
  readonly inputs: readonly RouteInput[];
  readonly returns: FieldSpec | undefined;
  readonly paginator: Paginator | undefined;
  readonly envelope: boolean;
  readonly body: BodyPlan | undefined;
  /** Its own CORS policy, in place of the app's. */
  readonly cors: RequestHandler | undefined;
  readonly isGateway: boolean;
  /** The ways to be let in, any one of which is enough. */
  readonly security: readonly Security[];
  readonly access: Access;
  /** The statuses that its guards and limits can give. */
  readonly errors: Readonly<Partial<Record<number, string>>>;
  /** What its `errors` option says that replies of those statuses hold. */
  readonly errorBodies: ReadonlyMap<number, FieldSpec>;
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
