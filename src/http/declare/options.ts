import type { CorsOptions } from 'cors';
import type { ErrorRequestHandler, RequestHandler } from 'express';
import type {
  InjectionToken,
  PaginationStyle,
  Provider,
  Size,
  TimeSpan,
} from '../../core/index.js';
import type { Shape } from '../../model/index.js';

import type { RequestContext } from '../context/request-context.js';

export const HTTP_METHODS = [
  'GET',
  'POST',
  'PUT',
  'PATCH',
  'DELETE',
  'HEAD',
  'OPTIONS',
  'TRACE',
] as const;

/** The methods that a route can answer. */
export type HttpMethod = (typeof HTTP_METHODS)[number];

/** Decides, before the body is read, whether a request goes on. Only `true` lets it; the rest is a 403. */
export interface Guard {
  canActivate(context: RequestContext): boolean | Promise<boolean>;
}

/** An injected class that runs around the rest of a route. */
export interface Middleware {
  /** `next` resolves to the result as it would be sent. Return that, or another, or do not call it at all. */
  handle(context: RequestContext, next: () => Promise<unknown>): unknown;
}

/** Express middleware as it is, or classes. */
export type MiddlewareList = readonly (
  RequestHandler | ErrorRequestHandler | InjectionToken<Middleware>
)[];

/** At most `limit` requests in each `window`. */
export interface RateLimit {
  readonly limit: number;
  readonly window: TimeSpan;
  /** Whose requests count together. `ip` by default, which the others fall back to when they give nothing. */
  readonly by?:
    'ip' | 'user' | ((context: RequestContext) => string | undefined | Promise<string | undefined>);
}

/** The ways a body can be sent. */
export type BodyType = 'json' | 'form' | 'multipart';

/** Options that a resource passes down to its routes and nested resources. */
export interface SharedOptions {
  readonly tags?: readonly string[];
  readonly deprecated?: boolean;
  /** Leaves it out of OpenAPI. */
  readonly hidden?: boolean;
  /** Wraps results as `{ code: 0, message: "Success", data }`, and errors likewise. */
  readonly envelope?: boolean;
  /** `false` leaves out the app's prefix. */
  readonly prefix?: false;
  readonly bodyLimit?: Size;
  /** How long it may take to begin its answer, or `false` for no limit. */
  readonly timeout?: TimeSpan | false;
  /** Counts besides the limits around it. `false` lifts those. */
  readonly rateLimit?: RateLimit | false;
  /** In place of the app's policy. */
  readonly cors?: boolean | CorsOptions;
  /** Runs after the guards beside it, and before the body is read. A parent's runs first. */
  readonly middleware?: MiddlewareList;
  /** Injected classes, or functions. A parent's run first. */
  readonly guards?: readonly (InjectionToken<Guard> | Guard['canActivate'])[];
  /** `false` leaves out the app's guards. */
  readonly appGuards?: false;
  /** Providers that only this resource or route sees, in place of the app's. */
  readonly providers?: readonly Provider[];
}

/** Options of `@Resource`. */
export interface ResourceOptions extends SharedOptions {
  /** The start of its routes' names. By default `ProductResource` gives `product`. */
  readonly name?: string;
  /** Describes its tag in OpenAPI. */
  readonly description?: string;
  /** The resource whose path, guards, providers and other options this one is nested in. */
  readonly parent?: abstract new (...args: never[]) => object;
}

/** Options of `@Route`. */
export interface RouteOptions extends SharedOptions {
  /** For `urlFor`, and the OpenAPI operation id. By default `resource.method`. */
  readonly name?: string;
  readonly status?: number;
  /** What the result is cut down to, and documented as. */
  readonly returns?: Shape;
  /** The types of body that it takes and documents. */
  readonly consumes?: BodyType | readonly BodyType[];
  /** The media type of the text, bytes or stream that it returns. */
  readonly produces?: string;
  /** Sends the returned list a page at a time. */
  readonly paginate?: PaginationStyle;
  readonly summary?: string;
  readonly description?: string;
  /** It is polled by machines: it is not logged, counted or traced, and `trustedHosts` and `httpsRedirect` let it be. */
  readonly probe?: boolean;
  /** Error statuses to document, besides those that follow from its inputs and guards. `schema` is for a reply with a body of its own. */
  readonly errors?:
    | readonly number[]
    | Readonly<Record<number, string | { readonly description?: string; readonly schema: Shape }>>;
  /** Merged into its OpenAPI operation. `null` removes a key. */
  readonly openapi?: Readonly<Record<string, unknown>>;
}

const SHARED = [
  'tags',
  'deprecated',
  'hidden',
  'envelope',
  'prefix',
  'bodyLimit',
  'timeout',
  'rateLimit',
  'cors',
  'middleware',
  'guards',
  'appGuards',
  'providers',
];

export const RESOURCE_OPTIONS = [...SHARED, 'name', 'description', 'parent'];
export const ROUTE_OPTIONS = [
  ...SHARED,
  ...[
    'name',
    'status',
    'returns',
    'consumes',
    'produces',
    'paginate',
    'probe',
    'summary',
    'description',
    'errors',
    'openapi',
  ],
];
