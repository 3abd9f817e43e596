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
  /** How long a route may take to begin its answer. There is no limit by default. */
  readonly timeout?: TimeSpan;
  /** How many requests may be in their guards and handlers at once. The next gets a 503. 1,000 by default. */
  readonly concurrency?: number;
  /** How much memory bodies that are still arriving may hold together. 64 MB by default. */
  readonly bufferedBodies?: Size;
  /** How many connections may be open. The next is closed. 10,000 by default. */
  readonly connections?: number;
  /** How long a client has for its headers, and for each kilobyte of a body. 15 s by default. */
  readonly slowClient?: TimeSpan;
}

/** Where to listen. */
export interface ListenOptions {
  /** 3000 by default. 0 picks a free port. */
  readonly port?: number;
  /** Loopback by default. In a container, use `0.0.0.0`. */
  readonly host?: string;
}

/** The `server` settings. */
export interface ServerSettings extends ListenOptions {
  /** Whose `X-Forwarded-*` headers to believe: a number of hops, or addresses and subnets. Nobody's by default. */
  readonly trustProxy?: boolean | number | string | readonly string[];
  /** How long an idle connection stays open. It must be longer than the load balancer's own. 72 s by default. */
  readonly keepAliveTimeout?: TimeSpan;
  /** Serves HTTPS. Each is PEM text, or the path of a file that holds it. */
  readonly tls?: { readonly key: string; readonly cert: string; readonly passphrase?: string };
}

/** The settings that shape HTTP. */
export interface HttpSettings {
  /** Goes before every route's path, as in `/api`. */
  readonly prefix?: string;
  /** Wraps results as `{ code: 0, message: "Success", data }`, and errors likewise. */
  readonly envelope?: boolean;
  /** Puts the message and stack of an unexpected error in its 500. Never in production. */
  readonly debug?: boolean;
  readonly limits?: Limits;
  /** Replaces the RFC 9457 error body. */
  readonly errorFormat?: ErrorFormat;
  /** Express middleware runs before any route is looked up, and classes around every route. */
  readonly middleware?: MiddlewareList;
  /** They run first on every route that does not say `appGuards: false`. */
  readonly guards?: SharedOptions['guards'];
  readonly server?: ServerSettings;
  readonly requestId?: {
    /** `X-Request-ID` by default. */
    readonly header?: string;
    /** Makes the id of a request that brings none. */
    readonly generate?: () => string;
  };
  /** `true` allows every origin, without credentials. An object is the options of the `cors` package. */
  readonly cors?: boolean | CorsOptions;
  /** `true`, or the options of the `helmet` package. */
  readonly securityHeaders?: boolean | object;
  /** `true`, or the options of the `compression` package. */
  readonly compression?: boolean | object;
  /** A limit on all routes together. `redis` is a URL, and shares every limit among instances. */
  readonly rateLimit?: Partial<RateLimit> & { readonly redis?: string };
  /** The only host names to answer to. `*.example.com` is any subdomain. */
  readonly trustedHosts?: readonly string[];
  /** Sends plain HTTP requests to HTTPS. */
  readonly httpsRedirect?: boolean;
  /** Folders to serve, by the path that each is served under. */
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
