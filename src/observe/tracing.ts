import type * as openTelemetry from '@opentelemetry/api';
import { currentContext, lazyRequire } from '../core/index.js';
import type { QueryObserver } from '../data/index.js';
import type { RequestObserver } from '../http/index.js';
import type { JobObserver } from '../jobs/index.js';
import { MAX_SQL_LENGTH, operationOf } from './operation.js';

/**
 * Every 1.x copy of the API keeps what an SDK has registered under this key. Looking there loads
 * nothing.
 */
const REGISTERED = Symbol.for('opentelemetry.js.api.1');

const SYSTEMS = { sqlite: 'sqlite', postgres: 'postgresql', mariadb: 'mariadb' };

/**
 * Matches quoted text and numbers, which a hand-written statement may hold in place of parameters.
 */
const LITERALS = /'(?:[^']|'')*'|(?<![\w$"`])\d+(?:\.\d+)?/g;

export interface Tracing {
  readonly request: RequestObserver;
  readonly query: QueryObserver;
  readonly job: JobObserver;
  /** Returns the headers that propagate the current trace. */
  readonly carry: () => Record<string, string>;
  /** Returns the ids of the current span, for a log line. */
  readonly ids: () => object;
}

/** Makes spans with the registered SDK. Names follow OpenTelemetry's semantic conventions. */
class OpenTelemetryTracing implements Tracing {
  readonly #api = lazyRequire('@opentelemetry/api') as typeof openTelemetry;
  readonly #tracer = this.#api.trace.getTracer('tenonjs');
  /** The trace context of each request, keyed by the request's scope. */
  readonly #requestContexts = new WeakMap<object, openTelemetry.Context>();

  readonly request: RequestObserver = ({ context, onEnd }, proceed) => {
    const { context: contexts, propagation, trace, ROOT_CONTEXT, SpanKind } = this.#api;
    const { method, headers, req } = context;
    const sdkSpan = this.#openServerSpan();
    const parent = sdkSpan ? contexts.active() : propagation.extract(ROOT_CONTEXT, headers);
    const attributes = {
      'http.request.method': method,
      'url.path': req.url.split('?', 1)[0],
      'url.scheme': req.protocol,
      'client.address': context.ip,
    };
    const span =
      sdkSpan ?? this.#tracer.startSpan(method, { kind: SpanKind.SERVER, attributes }, parent);
    const addRoute = (): void => {
      const route = context.route?.path;
      span.setAttribute('tenon.request_id', context.id);
      if (route !== undefined && span.isRecording()) {
        span.updateName(`${method} ${route}`).setAttribute('http.route', route);
      }
    };
    if (sdkSpan) {
      context.res.prependOnceListener('finish', addRoute);
    } else {
      onEnd((status) => {
        addRoute();
        if (status >= 500) this.#markFailed(span, String(status));
        span.setAttribute('http.response.status_code', status).end();
      });
    }
    const requestContext = trace.setSpan(parent, span);
    this.#requestContexts.set(currentContext() ?? {}, requestContext);
    contexts.with(requestContext, proceed);
  };

  readonly query: QueryObserver = async ({ database, system, sql }, run) => {
    const { trace, SpanKind } = this.#api;
    const parent = this.#activeContext();
    // Without a parent, each statement of a migration or a health check would be a trace.
    if (!trace.getSpan(parent)) return run();
    const attributes = {
      'db.system.name': SYSTEMS[system],
      'db.query.text': sql.replace(LITERALS, '?').slice(0, MAX_SQL_LENGTH),
      'tenon.database': database,
    };
    const span = this.#tracer.startSpan(
      operationOf(sql),
      { kind: SpanKind.CLIENT, attributes },
      parent,
    );
    return this.#runInSpan(span, parent, run);
  };

  readonly job: JobObserver = ({ id, name, queue, trace: headers = {} }, run) => {
    const { propagation, ROOT_CONTEXT, SpanKind } = this.#api;
    const parent = propagation.extract(ROOT_CONTEXT, headers);
    const attributes = { 'messaging.destination.name': queue, 'messaging.message.id': id };
    const span = this.#tracer.startSpan(name, { kind: SpanKind.CONSUMER, attributes }, parent);
    return this.#runInSpan(span, parent, run);
  };

  readonly carry = (): Record<string, string> => {
    const headers = {};
    this.#api.propagation.inject(this.#activeContext(), headers);
    return headers;
  };

  readonly ids = (): object => {
    const { traceId, spanId } = this.#api.trace.getSpanContext(this.#activeContext()) ?? {};
    return { traceId, spanId };
  };

  /** Finds the span that the SDK's HTTP instrumentation has made, which lacks only the route. */
  #openServerSpan(): openTelemetry.Span | undefined {
    const { trace, SpanKind } = this.#api;
    const span = trace.getActiveSpan();
    return span?.isRecording() && Reflect.get(span, 'kind') === SpanKind.SERVER ? span : undefined;
  }

  /** Middleware can lose the SDK's context. Tenon restores only its own scope, so it looks there. */
  #activeContext(): openTelemetry.Context {
    const { context: contexts, trace } = this.#api;
    if (trace.getActiveSpan()) return contexts.active();
    return this.#requestContexts.get(currentContext() ?? {}) ?? contexts.active();
  }

  #markFailed(span: openTelemetry.Span, errorType: string): void {
    span.setStatus({ code: this.#api.SpanStatusCode.ERROR }).setAttribute('error.type', errorType);
  }

  async #runInSpan(
    span: openTelemetry.Span,
    parent: openTelemetry.Context,
    run: () => Promise<unknown>,
  ): Promise<unknown> {
    const { context: contexts, trace } = this.#api;
    try {
      return await contexts.with(trace.setSpan(parent, span), run);
    } catch (error) {
      this.#markFailed(span, (Object(error) as Error).name);
      throw error;
    } finally {
      span.end();
    }
  }
}

/** Returns the observers that make spans, or undefined if no SDK has been registered. */
export function tracing(): Tracing | undefined {
  const registered = Reflect.get(globalThis, REGISTERED) as { trace?: object } | undefined;
  return registered?.trace ? new OpenTelemetryTracing() : undefined;
}
