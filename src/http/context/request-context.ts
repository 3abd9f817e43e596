import type { IncomingHttpHeaders } from 'node:http';
import type { Request, Response } from 'express';
import type {
  Claims,
  PageRequest,
  PaginationStyle,
  RouteInfo,
  TimeSpan,
  Token,
} from '../../core/index.js';
import type { Task } from './background.js';

/** Values for a route's path parameters. Any others go into the query string. */
export type UrlParams = Readonly<Record<string, UrlValue | readonly UrlValue[] | null | undefined>>;

/** Options for setting a cookie. */
export interface CookieOptions {
  /** How long the cookie lasts. By default it lasts until the browser closes. */
  readonly maxAge?: TimeSpan;
  readonly path?: string;
  readonly domain?: string;
  readonly httpOnly?: boolean;
  readonly secure?: boolean;
  readonly sameSite?: 'strict' | 'lax' | 'none';
}

type UrlValue = string | number | bigint | boolean | Date;

/**
 * The current request. Take it as a handler's parameter, or inject it into a scoped class. Its
 * values are as the client sent them: `@Param`, `@Query` and the rest convert and check them.
 *
 * @example
 * @Route.get('/')
 * where({ ip, headers }: RequestContext) {}
 */
export abstract class RequestContext {
  /** The request id. It is sent back as `X-Request-ID`, and written in errors and logs. */
  abstract readonly id: string;
  abstract readonly method: string;
  /** The path, without the query string. */
  abstract readonly path: string;
  abstract readonly params: Readonly<Record<string, string | undefined>>;
  abstract readonly query: Readonly<Record<string, string | string[] | undefined>>;
  abstract readonly headers: IncomingHttpHeaders;
  abstract readonly cookies: Readonly<Record<string, string | undefined>>;
  /** The client's IP address. Behind a proxy, set `server.trustProxy` to get the real one. */
  abstract readonly ip: string | undefined;
  /** The caller, once `auth` or a guard has recognised one. A guard of your own can set it. */
  abstract user: Claims | undefined;
  /** The route that matched, which is undefined in app-level middleware. */
  abstract readonly route: RouteInfo | undefined;
  /** The page that was asked for, once a route with `paginate` has checked its input. */
  abstract readonly paging: PageRequest<PaginationStyle>;
  /** The body as it was parsed, once a route that takes one has read it. */
  abstract readonly body: unknown;
  /** Aborts when the client leaves before the response is complete, or the route's time is up. */
  abstract readonly signal: AbortSignal;
  /** Express's request. */
  abstract readonly req: Request;
  /** Express's response. A handler that writes to the response directly must return it. */
  abstract readonly res: Response;
  /** Set it to override the route's status for this response. */
  abstract status: number | undefined;
  abstract setHeader(name: string, value: string | number | readonly string[]): void;
  /**
   * Sets a cookie. By default it is `HttpOnly`, `SameSite=Lax`, valid for every path, and `Secure`
   * over HTTPS.
   */
  abstract setCookie(name: string, value: string, options?: CookieOptions): void;
  abstract clearCookie(name: string, options?: CookieOptions): void;
  /** Passes a typed value on to later guards, middleware and the handler. */
  abstract set<T>(key: Token<T>, value: T): void;
  abstract get<T>(key: Token<T>): T | undefined;
  /** Runs the tasks in turn once a successful response has been sent. A failure is logged, and ends the chain. */
  abstract afterResponse(...tasks: Task[]): void;
  /** Returns the path of a named route, including the path that the app is mounted under. */
  abstract urlFor(name: string, params?: UrlParams): string;
}
