import type * as openTelemetry from '@opentelemetry/api';
import { currentContext, lazyRequire } from '../core/index.js';
import type { QueryObserver } from '../data/index.js';
import type { RequestObserver } from '../http/index.js';
import type { JobObserver } from '../jobs/index.js';
import { operationOf } from './operation.js';

/** Where every 1.x copy of the API keeps what an SDK has registered. Looking there loads nothing. */
const REGISTERED = Symbol.for('opentelemetry.js.api.1');

const SYSTEMS = { sqlite: 'sqlite', postgres: 'postgresql', mariadb: 'mariadb' };

/** Quoted text and numbers, which a hand-written statement may hold in place of parameters. */
const LITERALS = /'(?:[^']|'')*'|(?<![\w$"`])\d+(?:\.\d+)?/g;

export interface Tracing {
  readonly request: RequestObserver;
  readonly query: QueryObserver;
  readonly job: JobObserver;
  /** The headers that carry the current trace on. */
  readonly carry: () => Record<string, string>;
  /** The ids of the current span, for a log line. */
  readonly ids: () => object;
}

/** Undefined when no SDK has been registered. Names follow OpenTelemetry's semantic conventions. */
export function tracing(): Tracing | undefined {
  if (!(Reflect.get(globalThis, REGISTERED) as { trace?: object } | undefined)?.trace) {
    return undefined;
  }
  const {
    context: contexts,
    propagation,
    trace,
    ROOT_CONTEXT,
    SpanKind,
    SpanStatusCode,
  } = lazyRequire('@opentelemetry/api') as typeof openTelemetry;
  const tracer = trace.getTracer('tenonjs');
  const ofRequest = new WeakMap<object, openTelemetry.Context>();
  // Middleware can lose the SDK's context, and Tenon restores only its own.
  const active = (): openTelemetry.Context =>
    trace.getActiveSpan()
      ? contexts.active()
      : (ofRequest.get(currentContext() ?? {}) ?? contexts.active());
  const fail = (span: openTelemetry.Span, type: string): unknown =>
    span.setStatus({ code: SpanStatusCode.ERROR }).setAttribute('error.type', type);

  const within = async (
    span: openTelemetry.Span,
    parent: openTelemetry.Context,
    run: () => Promise<unknown>,
  ): Promise<unknown> => {
    try {
      return await contexts.with(trace.setSpan(parent, span), run);
    } catch (error) {
      fail(span, (Object(error) as Error).name);
      throw error;
    } finally {
      span.end();
    }
  };

  return {
    request({ context, onEnd }, proceed) {
      const { method, headers, req } = context;
      // The SDK's HTTP instrumentation has then made the span, and only lacks the route.
      const outer = trace.getActiveSpan();
      const adopted =
        outer?.isRecording() && Reflect.get(outer, 'kind') === SpanKind.SERVER ? outer : undefined;
      const parent = adopted ? contexts.active() : propagation.extract(ROOT_CONTEXT, headers);
      const attributes = {
        'http.request.method': method,
        'url.path': req.url.split('?', 1)[0],
        'url.scheme': req.protocol,
        'client.address': context.ip,
      };
      const span =
        adopted ?? tracer.startSpan(method, { kind: SpanKind.SERVER, attributes }, parent);
      const describe = (): void => {
        const route = context.route?.path;
        span.setAttribute('tenon.request_id', context.id);
        if (route !== undefined && span.isRecording()) {
          span.updateName(`${method} ${route}`).setAttribute('http.route', route);
        }
      };
      if (adopted) {
        context.res.prependOnceListener('finish', describe);
      } else {
        onEnd((status) => {
          describe();
          if (status >= 500) fail(span, String(status));
          span.setAttribute('http.response.status_code', status).end();
        });
      }
      const own = trace.setSpan(parent, span);
      ofRequest.set(currentContext() ?? {}, own);
      contexts.with(own, proceed);
    },

    async query({ database, system, sql }, run) {
      const parent = active();
      // Alone, each statement of a migration or a health check would be a trace.
      if (!trace.getSpan(parent)) return run();
      const attributes = {
        'db.system.name': SYSTEMS[system],
        'db.query.text': sql.replace(LITERALS, '?').slice(0, 2000),
        'tenon.database': database,
      };
      const span = tracer.startSpan(
        operationOf(sql),
        { kind: SpanKind.CLIENT, attributes },
        parent,
      );
      return within(span, parent, run);
    },

    job({ id, name, queue, trace: headers = {} }, run) {
      const parent = propagation.extract(ROOT_CONTEXT, headers);
      const attributes = { 'messaging.destination.name': queue, 'messaging.message.id': id };
      return within(
        tracer.startSpan(name, { kind: SpanKind.CONSUMER, attributes }, parent),
        parent,
        run,
      );
    },

    carry() {
      const headers = {};
      propagation.inject(active(), headers);
      return headers;
    },

    ids() {
      const { traceId, spanId } = trace.getSpanContext(active()) ?? {};
      return { traceId, spanId };
    },
  };
}
