import type { CorsOptions } from 'cors';
import type { Size, TimeSpan } from '../../core/index.js';
import type { MiddlewareList, RateLimit, SharedOptions } from '../declare/options.js';
import type { ErrorFormat } from '../replies/error-format.js';

/** Bounds on what a client may send or ask for. */
export interface Limits {
  /** The largest body, not counting uploaded files. 1 MB by default. */
  readonly body?: Size;
  /** How deeply a JSON body may nest. 64 by default. */
  readonly depth?: number;
  /** The largest page of a list. 100 by default. */
  readonly pageSize?: number;
  /** How long a route may take to begin its response. There is no limit by default. */
  readonly timeout?: TimeSpan;
  /**
   * How many requests may be in their guards and handlers at once. Further requests get a 503.
   * 1,000 by default.
   */
  readonly concurrency?: number;
  /** How much memory bodies that are still arriving may hold together. 64 MB by default. */
  readonly bufferedBodies?: Size;
  /** How many connections may be open. Further connections are closed. 10,000 by default. */
  readonly connections?: number;
  /** How long a client has for its headers, and for each kilobyte of a body. 15 s by default. */
  readonly slowClient?: TimeSpan;
}

/** The address that the server listens on. */
export interface ListenOptions {
  /** The TCP port. 3000 by default. 0 picks a free port. */
  readonly port?: number;
  /** The IP address or host name. `127.0.0.1` by default. In a container, use `0.0.0.0`. */
  readonly host?: string;
}

/** The `server` settings. */
export interface ServerSettings extends ListenOptions {
  /**
   * The proxies whose `X-Forwarded-*` headers are trusted: a number of hops, or addresses and
   * subnets. None are trusted by default.
   */
  readonly trustProxy?: boolean | number | string | readonly string[];
  /**
   * How long an idle connection stays open. It must be longer than the load balancer's idle
   * time-out. 72 s by default.
   */
  readonly keepAliveTimeout?: TimeSpan;
  /** Serves HTTPS. `key` and `cert` are each PEM text, or the path of a PEM file. */
  readonly tls?: { readonly key: string; readonly cert: string; readonly passphrase?: string };
}

/** The settings that shape HTTP. */
export interface HttpSettings {
  /** A prefix for every route's path, such as `/api`. */
  readonly prefix?: string;
  /** Wraps results as `{ code: 0, message: "Success", data }`. Errors get the same three keys. */
  readonly envelope?: boolean;
  /**
   * Puts the message and stack of an unexpected error in its 500 response. Never use it in
   * production.
   */
  readonly debug?: boolean;
  readonly limits?: Limits;
  /** Replaces the RFC 9457 error body. */
  readonly errorFormat?: ErrorFormat;
  /**
   * The app's middleware. Express middleware runs before any route is looked up. Middleware classes
   * run around every route.
   */
  readonly middleware?: MiddlewareList;
  /** Guards that run first on every route, unless the route has `appGuards: false`. */
  readonly guards?: SharedOptions['guards'];
  readonly server?: ServerSettings;
  readonly requestId?: {
    /** The header that carries the request id. `X-Request-ID` by default. */
    readonly header?: string;
    /** Generates the id of a request that arrives without one. */
    readonly generate?: () => string;
  };
  /**
   * Enables CORS. `true` allows every origin, without credentials. An object holds the options of
   * the `cors` package.
   */
  readonly cors?: boolean | CorsOptions;
  /** Adds security headers to responses. Give `true`, or the options of the `helmet` package. */
  readonly securityHeaders?: boolean | object;
  /** Compresses responses. Give `true`, or the options of the `compression` package. */
  readonly compression?: boolean | object;
  /**
   * A rate limit on all routes together. With `redis`, a URL, all instances of the app share the
   * counts of every limit.
   */
  readonly rateLimit?: Partial<RateLimit> & { readonly redis?: string };
  /** The only host names that the server answers to. `*.example.com` matches any subdomain. */
  readonly trustedHosts?: readonly string[];
  /** Redirects plain HTTP requests to HTTPS. */
  readonly httpsRedirect?: boolean;
  /** Folders of static files, keyed by the URL path that each is served under. */
  readonly static?: Readonly<Record<string, string>>;
  /** The folder of the templates that `Reply.template` names. */
  readonly templates?: string;
}

export const DEFAULT_LIMITS = {
  body: 1024 * 1024,
  depth: 64,
  pageSize: 100,
  concurrency: 1000,
  bufferedBodies: 64 * 1024 * 1024,
  connections: 10_000,
  slowClient: 15_000,
} as const;
