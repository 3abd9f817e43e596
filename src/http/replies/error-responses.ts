import type { Logger } from '../../core/index.js';
import type { Writer } from '../../model/index.js';
import type { Exchange } from '../context/exchange.js';
import type { HttpSettings } from '../server/settings.js';
import { debugPage } from './debug-page.js';
import { asHttpError, errorFormatOf, toProblem, type ErrorFormat } from './error-format.js';
import type { ErrorHandlers } from './error-handlers.js';
import { send } from './send.js';
import { JSON_TYPE } from './write-result.js';

/**
 * A handler may have set these headers before it threw. They would misdescribe the error's body.
 */
const BODY_HEADERS = [
  'content-type',
  'content-encoding',
  'content-disposition',
  'content-range',
  'content-language',
  'transfer-encoding',
  'etag',
  'last-modified',
  'location',
  'cache-control',
];

interface FormattedError {
  readonly status: number;
  readonly type: string;
  readonly body: unknown;
}

/** Logs errors, and writes them in the app's format. */
export class ErrorResponses {
  constructor(
    private readonly settings: HttpSettings,
    private readonly logger: Logger,
    private readonly writeAny: Writer,
    private readonly handlers: ErrorHandlers,
  ) {}

  log({ req, route }: Exchange, error: unknown, fromMiddleware = false): void {
    const isAbort =
      (error as Partial<Error> | undefined)?.name === 'AbortError' &&
      (req.socket.destroyed || req.res?.writableEnded === true);
    const { status = 500, code } = asHttpError(error, fromMiddleware) ?? {};
    // A line with a stack for each request that is turned away would add to the overload.
    if (status >= 500 && !isAbort && code !== 'OVERLOADED') {
      this.logger.error({ err: error, method: req.method, route: route?.path }, 'Request failed');
    }
  }

  /** Logs the error and returns its body, for a stream or socket whose status is already sent. */
  async describe(
    exchange: Exchange,
    thrown: unknown,
  ): Promise<{ status: number; body: unknown; error: unknown }> {
    const answer: unknown = await Promise.resolve(exchange)
      .then(this.handlers(thrown))
      .catch((failure: unknown) => failure);
    const error = answer instanceof Error ? answer : thrown;
    this.log(exchange, error);
    return { ...this.#formatWithFallback(exchange, error, false), error };
  }

  removeBodyHeaders({ response }: Exchange): void {
    for (const name of BODY_HEADERS) response.removeHeader(name);
  }

  send(exchange: Exchange, error: unknown, fromMiddleware: boolean): void {
    const httpError = asHttpError(error, fromMiddleware);
    this.removeBodyHeaders(exchange);
    if (this.settings.debug && !httpError && exchange.headers.accept?.includes('text/html')) {
      return send(exchange, 500, 'text/html; charset=utf-8', debugPage(error, exchange));
    }
    const { status, type, body } = this.#formatWithFallback(exchange, error, fromMiddleware);
    const isText = typeof body === 'string' && !type.includes('json');
    send(exchange, status, type, isText ? body : JSON.stringify(body));
  }

  #formatWithFallback(exchange: Exchange, error: unknown, fromMiddleware: boolean): FormattedError {
    try {
      return this.#format(exchange, error, fromMiddleware, this.settings.errorFormat);
    } catch (err) {
      this.logger.error({ err }, 'The error response could not be written');
      return this.#format(
        exchange,
        new Error('The error response could not be written.', { cause: err }),
        false,
        undefined,
      );
    }
  }

  #format(
    exchange: Exchange,
    error: unknown,
    fromMiddleware: boolean,
    custom: ErrorFormat | undefined,
  ): FormattedError {
    const { envelope = false, debug = false } = this.settings;
    const httpError = asHttpError(error, fromMiddleware);
    const format = errorFormatOf(custom, exchange.route?.envelope ?? envelope);
    const problem = toProblem(httpError, error, exchange.id, debug);
    const status = format.statuses?.[problem.status] ?? problem.status;
    const body = this.writeAny(format.body({ ...problem, status }, error, exchange), 0);
    for (const [name, value] of Object.entries(httpError?.headers ?? {})) {
      exchange.setHeader(name, value);
    }
    return { status, body, type: format.contentType ?? JSON_TYPE };
  }
}
