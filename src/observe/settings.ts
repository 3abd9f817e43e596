import type { TimeSpan } from '../core/index.js';

/** The settings for metrics, health checks and tracing. Logging is set by `log`. */
export interface ObserveSettings {
  /**
   * Serves Prometheus metrics at `path`, which is `/metrics` by default. With `token`, a scraper
   * must send it as a bearer token.
   */
  readonly metrics?: boolean | { readonly path?: string; readonly token?: string };
  /**
   * Serves `<path>/live` and `<path>/ready`. `path` is `/health` by default. `timeout` limits each
   * check, to 2 s by default.
   */
  readonly health?: boolean | { readonly path?: string; readonly timeout?: TimeSpan };
  /** `false` turns tracing off, even if an OpenTelemetry SDK is registered. */
  readonly tracing?: boolean;
}

/** Options of the routes that machines poll. */
export const PROBE = {
  probe: true,
  hidden: true,
  prefix: false,
  envelope: false,
  rateLimit: false,
} as const;
