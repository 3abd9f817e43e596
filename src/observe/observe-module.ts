import { Guards } from '../auth/index.js';
import {
  LOG_LEVELS,
  type Logger,
  type LogSettings,
  type Module,
  type RouteDeclaration,
} from '../core/index.js';
import type { QueryObserver } from '../data/index.js';
import { Reply, Route, type RequestObserver } from '../http/index.js';
import type { JobObserver } from '../jobs/index.js';
import { accessLog, queryLog } from './logs.js';
import { jobMetrics, Metrics, queryMetrics, requestMetrics, scraper } from './metrics.js';
import { PROBE, type ObserveSettings } from './settings.js';
import type { Tracing } from './tracing.js';

/** An observer is undefined when nothing would use its data, and then costs nothing. */
export interface ObserveModule extends Module {
  readonly observeRequest: RequestObserver | undefined;
  readonly observeQuery: QueryObserver | undefined;
  readonly observeJob: JobObserver | undefined;
}

type Around<S, R> = (subject: S, next: () => R) => R;

/** Combines observers into one, which runs each of them around the next. */
function combine<S, R>(
  ...observers: (Around<S, R> | false | undefined)[]
): Around<S, R> | undefined {
  const present = observers.filter((observer) => typeof observer === 'function');
  if (present.length === 0) return undefined;
  return present.reduce(
    (outer, inner) => (subject, next) => outer(subject, () => inner(subject, next)),
  );
}

function metricsRoute(
  metrics: Metrics,
  { path = '/metrics', token }: { path?: string; token?: string },
): RouteDeclaration {
  const scrape = scraper(metrics);
  const access =
    token === undefined
      ? {}
      : { auth: false, appGuards: false as const, guards: [Guards.bearer(token)] };
  return Route.get(path, { ...PROBE, ...access, name: 'metrics.scrape' }, async () =>
    Reply.text(await scrape()).header('content-type', metrics.registry.contentType),
  );
}

export function observeModule(
  { log = {}, metrics: metricsSetting = false }: ObserveSettings & { readonly log?: LogSettings },
  tracing: Tracing | undefined,
  logger: Logger,
): ObserveModule {
  const isLogged = (level: 'info' | 'warn'): boolean =>
    LOG_LEVELS.indexOf(log.level ?? 'info') <= LOG_LEVELS.indexOf(level);
  const metrics = metricsSetting === false ? undefined : new Metrics();
  return {
    name: 'observe',
    routes: metrics
      ? [metricsRoute(metrics, typeof metricsSetting === 'object' ? metricsSetting : {})]
      : [],
    provide: (token) =>
      token === Metrics ? { provide: token, useValue: metrics ?? new Metrics() } : undefined,
    observeRequest: combine(
      tracing?.request,
      metrics && requestMetrics(metrics),
      log.access !== false && isLogged('info') && accessLog(logger),
    ),
    observeJob: combine(tracing?.job, metrics && jobMetrics(metrics)),
    observeQuery: combine(
      tracing?.query,
      metrics && queryMetrics(metrics),
      isLogged('warn') && queryLog(log, logger),
    ),
  };
}
