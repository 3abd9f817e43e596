import type { OutgoingHttpHeaders } from 'node:http';
import type { Logger } from '../core/index.js';
import { asHttpError, errorFormatOf, toProblem } from './error-format.js';
import type { Exchange } from './exchange.js';
import { REQUEST_ID_HEADER } from './request-id.js';
import { discardBody } from './read-body.js';
import type { RoutePlan } from './route-plan.js';
import type { HttpSettings } from './settings.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const TEXT_TYPE = 'text/plain; charset=utf-8';

/** Headers about a body that a handler prepared before it threw. They would misdescribe the error. */
const BODY_HEADERS = [
  ...[
    'content-type',
    'content-encoding',
    'content-disposition',
    'content-range',
    'content-language',
  ],
  ...['transfer-encoding', 'etag', 'last-modified', 'location'],
];

export function send(
  exchange: Exchange,
  status: number,
  type?: string,
  body?: string | Uint8Array,
): void {
  const { response, id } = exchange;
  const headers: OutgoingHttpHeaders = { [REQUEST_ID_HEADER]: id };
  const hasContent = status !== 204 && status !== 304;
  if (hasContent) {
    if (type !== undefined && !response.hasHeader('content-type')) headers['content-type'] = type;
    headers['content-length'] = body === undefined ? 0 : Buffer.byteLength(body);
  }
  if (exchange.host.traffic.draining) headers.connection = 'close';
  response.writeHead(status, headers);
  response.end(hasContent ? body : undefined);
}

/** Turns results and errors into responses. */
export class Responder {
  constructor(
    private readonly settings: HttpSettings,
    private readonly logger: Logger,
    private readonly writeAny: (value: unknown, depth: number) => unknown,
  ) {}

  result(exchange: Exchange, plan: RoutePlan, result: unknown): void {
    if (result === exchange.response || exchange.response.headersSent) {
      exchange.holdUntilClosed();
      return;
    }
    const status = exchange.status ?? plan.options.status;
    if (result instanceof Uint8Array) {
      send(exchange, status ?? 200, 'application/octet-stream', result);
      return;
    }
    const data = plan.write(result, exchange);
    if (data === undefined && !(plan.envelope && status)) send(exchange, status ?? 204);
    else if (plan.envelope)
      send(
        exchange,
        status ?? 200,
        JSON_TYPE,
        JSON.stringify({ code: 0, message: 'Success', data: data ?? null }),
      );
    else if (typeof data === 'string') send(exchange, status ?? 200, TEXT_TYPE, data);
    else send(exchange, status ?? 200, JSON_TYPE, JSON.stringify(data));
  }

  error(exchange: Exchange, error: unknown, fromMiddleware = false): void {
    const { req, response } = exchange;
    const known = asHttpError(error, fromMiddleware);
    const isAbort =
      req.socket.destroyed && (error as Partial<Error> | undefined)?.name === 'AbortError';
    if ((known?.status ?? 500) >= 500 && !isAbort) {
      this.logger.error(
        { err: error, method: req.method, route: exchange.route?.path },
        'Request failed',
      );
    }
    if (response.headersSent) {
      // Part of a response is out. Breaking the connection is the only way left to say that it failed.
      if (!response.writableEnded) response.destroy();
      return;
    }
    if (!req.complete) discardBody(req);
    try {
      this.#problem(exchange, known, error, this.settings);
    } catch (err) {
      this.logger.error({ err }, 'The error response could not be written');
      this.#problem(exchange, undefined, err, { ...this.settings, errorFormat: undefined });
    }
  }

  #problem(
    exchange: Exchange,
    known: ReturnType<typeof asHttpError>,
    error: unknown,
    settings: HttpSettings,
  ): void {
    const format = errorFormatOf(
      settings.errorFormat,
      exchange.route?.envelope ?? settings.envelope ?? false,
    );
    const problem = toProblem(known, error, exchange.id, settings.debug ?? false);
    const status = format.statuses?.[problem.status] ?? problem.status;
    const body = this.writeAny(format.body({ ...problem, status }, error, exchange), 0);
    for (const name of BODY_HEADERS) exchange.response.removeHeader(name);
    for (const [name, value] of Object.entries(known?.headers ?? {}))
      exchange.setHeader(name, value);
    const type = format.contentType ?? JSON_TYPE;
    send(
      exchange,
      status,
      type,
      typeof body === 'string' && !type.includes('json') ? body : JSON.stringify(body),
    );
  }
}
