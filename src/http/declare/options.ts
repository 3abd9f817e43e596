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

/**
 * Decides whether a request may go on, before its body is read. Any result but `true` rejects the
 * request with 403.
 */
export interface Guard {
  canActivate(context: RequestContext): boolean | Promise<boolean>;
}

/** An injected class that runs around the rest of a route. */
export interface Middleware {
  /**
   * Handles a request. `next` runs the rest of the route, and resolves to the result as it would be
   * sent. Return that result or another one, or answer without calling `next`.
   */
  handle(context: RequestContext, next: () => Promise<unknown>): unknown;
}

/** A list of Express middleware functions and injected `Middleware` classes. */
export type MiddlewareList = readonly (
  RequestHandler | ErrorRequestHandler | InjectionToken<Middleware>
)[];

/** Allows at most `limit` requests in each `window`. */
export interface RateLimit {
  readonly limit: number;
  readonly window: TimeSpan;
  /**
   * The key that requests are counted by. `ip` by default. `user` and a function fall back to the
   * IP address when they give no key.
   */
  readonly by?:
    'ip' | 'user' | ((context: RequestContext) => string | undefined | Promise<string | undefined>);
}

/** The ways a body can be sent. */
export type BodyType = 'json' | 'form' | 'multipart';

/** Options that a resource passes down to its routes and nested resources. */
export interface SharedOptions {
  readonly tags?: readonly string[];
  readonly deprecated?: boolean;
  /** Leaves the route out of the OpenAPI document. */
  readonly hidden?: boolean;
  /** Wraps results as `{ code: 0, message: "Success", data }`. Errors get the same three keys. */
  readonly envelope?: boolean;
  /** `false` leaves out the app's prefix. */
  readonly prefix?: false;
  readonly bodyLimit?: Size;
  /** How long the route may take to begin its response, or `false` for no limit. */
  readonly timeout?: TimeSpan | false;
  /**
   * A rate limit that applies in addition to those of the app and the enclosing resources. `false`
   * turns those limits off.
   */
  readonly rateLimit?: RateLimit | false;
  /** A CORS policy that replaces the app's. */
  readonly cors?: boolean | CorsOptions;
  /**
   * Middleware that runs after the guards of the same resource or route, and before the body is
   * read. A parent's middleware runs first.
   */
  readonly middleware?: MiddlewareList;
  /** Guards, as injected classes or as functions. A parent's guards run first. */
  readonly guards?: readonly (InjectionToken<Guard> | Guard['canActivate'])[];
  /** `false` leaves out the app's guards. */
  readonly appGuards?: false;
  /** Providers that only this resource or route sees, in place of the app's. */
  readonly providers?: readonly Provider[];
}

/** Options of `@Resource`. */
export interface ResourceOptions extends SharedOptions {
  /**
   * The prefix of the names of the resource's routes. By default `ProductResource` gives `product`.
   */
  readonly name?: string;
  /** The description of the resource's tag in the OpenAPI document. */
  readonly description?: string;
  /**
   * The resource to nest this one in. Its path, guards, providers and other options are inherited.
   */
  readonly parent?: abstract new (...args: never[]) => object;
}

/** Options of `@Route`. */
export interface RouteOptions extends SharedOptions {
  /**
   * The route's name, for `urlFor` and as the OpenAPI operation id. `resource.method` by default.
   */
  readonly name?: string;
  readonly status?: number;
  /**
   * The shape of the result. Other fields are removed from the response, and OpenAPI documents this
   * shape.
   */
  readonly returns?: Shape;
  /** The types of body that the route accepts and documents. */
  readonly consumes?: BodyType | readonly BodyType[];
  /** The media type of the text, bytes or stream that the route returns. */
  readonly produces?: string;
  /** Sends the returned list a page at a time. */
  readonly paginate?: PaginationStyle;
  readonly summary?: string;
  readonly description?: string;
  /**
   * Marks a route that machines poll. It is not logged, counted or traced, and `trustedHosts` and
   * `httpsRedirect` do not apply to it.
   */
  readonly probe?: boolean;
  /**
   * Error statuses to document, besides those that follow from the route's inputs and guards.
   * `schema` describes a reply that has its own body.
   */
  readonly errors?:
    | readonly number[]
    | Readonly<Record<number, string | { readonly description?: string; readonly schema: Shape }>>;
  /** Keys to merge into the route's OpenAPI operation. `null` removes a key. */
  readonly openapi?: Readonly<Record<string, unknown>>;
}

const SHARED_OPTIONS = [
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

export const RESOURCE_OPTIONS = [...SHARED_OPTIONS, 'name', 'description', 'parent'];
export const ROUTE_OPTIONS = [
  ...SHARED_OPTIONS,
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
];
