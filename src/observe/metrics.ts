import type * as prometheus from 'prom-client';
import { lazyRequire } from '../core/index.js';
import type { QueryObserver } from '../data/index.js';
import type { RequestObserver } from '../http/index.js';
import type { JobObserver } from '../jobs/index.js';
import { operationOf } from './operation.js';

const library = (): typeof prometheus => lazyRequire('prom-client') as typeof prometheus;

const SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** CPU, memory and the event loop are the process's, and their collectors cannot be stopped. */
let ofProcess: prometheus.Registry | undefined;

/**
 * One app's Prometheus metrics. Inject it to add your own.
 *
 * @example
 * this.orders = metrics.counter({ name: 'orders_total', help: 'Orders placed' });
 */
export class Metrics {
  readonly registry: prometheus.Registry = new (library().Registry)();

  counter<L extends string>(options: prometheus.CounterConfiguration<L>): prometheus.Counter<L> {
    return this.#once(options, library().Counter<L>);
  }

  gauge<L extends string>(options: prometheus.GaugeConfiguration<L>): prometheus.Gauge<L> {
    return this.#once(options, library().Gauge<L>);
  }

  histogram<L extends string>(
    options: prometheus.HistogramConfiguration<L>,
  ): prometheus.Histogram<L> {
    return this.#once(options, library().Histogram<L>);
  }

  /** A scoped class asks again in each request. */
  #once<O extends { name: string }, M>(options: O, Metric: new (options: O) => M): M {
    const known = this.registry.getSingleMetric(options.name);
    return known instanceof Metric ? known : new Metric({ ...options, registers: [this.registry] });
  }
}

export function scraper({ registry }: Metrics): () => Promise<string> {
  if (!ofProcess) {
    library().collectDefaultMetrics({ register: (ofProcess = new (library().Registry)()) });
  }
  return async () => `${await registry.metrics()}\n${(await ofProcess?.metrics()) ?? ''}`;
}

export function requestMetrics(metrics: Metrics): RequestObserver {
  const durations = metrics.histogram({
    name: 'http_request_duration_seconds',
    help: 'Time from the start of a request to the end of its response',
    labelNames: ['method', 'route', 'status'],
    buckets: SECONDS,
  });
  const open = metrics.gauge({
    name: 'http_requests_in_flight',
    help: 'Requests, streams and WebSockets that are open',
  });
  return ({ context, onEnd }, proceed) => {
    const stop = durations.startTimer();
    open.inc();
    onEnd((status) => {
      open.dec();
      stop({ method: context.method, route: context.route?.path ?? 'unmatched', status });
    });
    proceed();
  };
}

/** Prometheus keeps the label `job` for itself. */
export function jobMetrics(metrics: Metrics): JobObserver {
  const durations = metrics.histogram({
    name: 'job_duration_seconds',
    help: 'Time of one attempt at a job',
    labelNames: ['job_name', 'queue', 'outcome'],
    buckets: [...SECONDS, 60, 300, 900],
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
    buckets: SECONDS,
  });
  return ({ database, sql }, run) => {
    const stop = durations.startTimer({ database, operation: operationOf(sql) });
    return run().finally(() => stop());
  };
}
