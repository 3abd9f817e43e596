import type { TimeSpan } from '../core/index.js';

/** The settings that shape what an app tells of itself, besides `log`. */
export interface ObserveSettings {
  /** Serves Prometheus metrics at `path`, `/metrics` by default. With `token`, only to its bearer. */
  readonly metrics?: boolean | { readonly path?: string; readonly token?: string };
  /** `<path>/live` and `<path>/ready`, under `/health` by default. A check has 2 s by default. */
  readonly health?: boolean | { readonly path?: string; readonly timeout?: TimeSpan };
  /** `false` makes no spans, although an OpenTelemetry SDK is there. */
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
