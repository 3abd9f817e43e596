import type * as prometheus from 'prom-client';
import { lazyRequire } from '../core/index.js';
import type { QueryObserver } from '../data/index.js';
import type { RequestObserver } from '../http/index.js';
import type { JobObserver } from '../jobs/index.js';
import { operationOf } from './operation.js';

const library = (): typeof prometheus => lazyRequire('prom-client') as typeof prometheus;

const DURATION_BUCKETS_SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** CPU, memory and the event loop are the process's, and their collectors cannot be stopped. */
let processRegistry: prometheus.Registry | undefined;

/**
 * One app's Prometheus metrics. Inject it to add your own.
 *
 * @example
 * this.orders = metrics.counter({ name: 'orders_total', help: 'Orders placed' });
 */
export class Metrics {
  readonly registry: prometheus.Registry = new (library().Registry)();

  counter<L extends string>(options: prometheus.CounterConfiguration<L>): prometheus.Counter<L> {
    return this.#getOrCreate(options, library().Counter<L>);
  }

  gauge<L extends string>(options: prometheus.GaugeConfiguration<L>): prometheus.Gauge<L> {
    return this.#getOrCreate(options, library().Gauge<L>);
  }

  histogram<L extends string>(
    options: prometheus.HistogramConfiguration<L>,
  ): prometheus.Histogram<L> {
    return this.#getOrCreate(options, library().Histogram<L>);
  }

  /** Reuses a metric of the same name, because a scoped class asks for it again in each request. */
  #getOrCreate<O extends { name: string }, M>(options: O, Metric: new (options: O) => M): M {
    const existing = this.registry.getSingleMetric(options.name);
    return existing instanceof Metric
      ? existing
      : new Metric({ ...options, registers: [this.registry] });
  }
}

export function scraper({ registry }: Metrics): () => Promise<string> {
  if (!processRegistry) {
    processRegistry = new (library().Registry)();
    library().collectDefaultMetrics({ register: processRegistry });
  }
  const registries = [registry, processRegistry];
  return async () => {
    const texts = [];
    for (const source of registries) texts.push(await source.metrics());
    return texts.join('\n');
  };
}

export function requestMetrics(metrics: Metrics): RequestObserver {
  const durations = metrics.histogram({
    name: 'http_request_duration_seconds',
    help: 'Time from the start of a request to the end of its response',
    labelNames: ['method', 'route', 'status'],
    buckets: DURATION_BUCKETS_SECONDS,
  });
  const inFlight = metrics.gauge({
    name: 'http_requests_in_flight',
    help: 'Requests, streams and WebSockets that are open',
  });
  return ({ context, onEnd }, proceed) => {
    const stop = durations.startTimer();
    inFlight.inc();
    onEnd((status) => {
      inFlight.dec();
      stop({ method: context.method, route: context.route?.path ?? 'unmatched', status });
    });
    proceed();
  };
}

/** Times each attempt at a job. The label is `job_name`, because Prometheus reserves `job`. */
export function jobMetrics(metrics: Metrics): JobObserver {
  const durations = metrics.histogram({
    name: 'job_duration_seconds',
    help: 'Time of one attempt at a job',
    labelNames: ['job_name', 'queue', 'outcome'],
    buckets: [...DURATION_BUCKETS_SECONDS, 60, 300, 900],
  });
  return async ({ name, queue }, run) => {
    const stop = durations.startTimer({ job_name: name, queue });
    let outcome = 'failed';
    try {
      const result = await run();
      outcome = 'succeeded';
      return result;
    } finally {
      stop({ outcome });
    }
  };
}

export function queryMetrics(metrics: Metrics): QueryObserver {
  const durations = metrics.histogram({
    name: 'db_query_duration_seconds',
    help: 'Time of a statement, with its wait for a connection',
    labelNames: ['database', 'operation'],
    buckets: DURATION_BUCKETS_SECONDS,
  });
  return ({ database, sql }, run) => {
    const stop = durations.startTimer({ database, operation: operationOf(sql) });
    return run().finally(() => stop());
  };
}
