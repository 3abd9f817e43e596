import type { Writer } from '../../model/index.js';
import { discardBody } from '../bodies/read-body.js';
import type { RoutePlan } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import { asHttpError } from './error-format.js';
import type { ErrorHandlers } from './error-handlers.js';
import type { ErrorResponses } from './error-responses.js';
import { jsonOf, wrapperJson } from './json-text.js';
import { BYTES, Reply, type ReplyBody } from './reply.js';
import { sendFile } from './send-file.js';
import { StreamSender } from './send-stream.js';
import { send } from './send.js';
import { dropSource } from './source.js';
import type { Templates } from './templates.js';
import { Content, JSON_TYPE, writeResult } from './write-result.js';

const TEXT_TYPE = 'text/plain; charset=utf-8';
const SUCCESS = { code: 0, message: 'Success' };

function bodyOf(result: unknown): ReplyBody | undefined {
  if (result instanceof Reply) return result.parts.body;
  return result instanceof Content ? result.body : undefined;
}

/** Ends the stream of a result that comes too late to be sent. */
export function dropResult(result: unknown): void {
  const body = bodyOf(result);
  const source: unknown = body?.kind === 'stream' ? body.source : result;
  if (typeof source === 'object' && source !== null && Symbol.asyncIterator in source) {
    dropSource(source as AsyncIterable<unknown>);
  }
}

/** Turns results and errors into responses. */
export class Responder {
  constructor(
    private readonly errors: ErrorResponses,
    private readonly handlers: ErrorHandlers,
    private readonly templates: Templates,
    private readonly writeAny: Writer,
  ) {}

  result(exchange: Exchange, plan: RoutePlan, result: unknown): void {
    const written = exchange.isAnswered ? exchange.response : plan.serialise(result, exchange);
    if (written === exchange.response) {
      dropResult(result);
      exchange.holdUntilClosed();
      exchange.startTasks();
    } else if (written instanceof Content) {
      const sent = this.#sendContent(exchange, written);
      exchange.holdFor(
        sent.then(
          () => exchange.startTasks(),
          (error: unknown) => this.error(exchange, error),
        ),
      );
    } else {
      this.#sendData(exchange, written, exchange.status ?? plan.options.status, plan.envelope);
      exchange.startTasks();
    }
  }

  error(exchange: Exchange, error: unknown, fromMiddleware = false): void {
    const handle = exchange.isAnswered ? undefined : this.handlers(error);
    if (handle) {
      exchange.holdFor(
        this.#sendHandled(exchange, handle, error, fromMiddleware).catch((failure: unknown) =>
          this.#fail(exchange, failure, false),
        ),
      );
    } else {
      this.#fail(exchange, error, fromMiddleware);
    }
  }

  #sendData(
    exchange: Exchange,
    data: unknown,
    status: number | undefined,
    isEnveloped: boolean,
  ): void {
    const envelope = exchange.envelope ?? (isEnveloped && SUCCESS);
    if (data === undefined && !(envelope && status)) {
      send(exchange, status ?? 204);
    } else if (envelope) {
      send(exchange, status ?? 200, JSON_TYPE, wrapperJson({ ...envelope, data: data ?? null }));
    } else if (typeof data === 'string') {
      send(exchange, status ?? 200, TEXT_TYPE, data);
    } else if (data instanceof Uint8Array) {
      send(exchange, status ?? 200, BYTES, data);
    } else {
      send(exchange, status ?? 200, JSON_TYPE, jsonOf(data));
    }
  }

  async #sendContent(exchange: Exchange, { body, write }: Content): Promise<void> {
    if (body.kind === 'file') return sendFile(exchange, body);
    if (body.kind === 'stream') {
      const describeError = async (error: unknown): Promise<unknown> =>
        (await this.errors.describe(exchange, error)).body;
      return new StreamSender(exchange, body.type, describeError).send(body.source, write);
    }
    const page = await this.templates.render(body.name, write(body.data, 0) as object);
    const status = exchange.status ?? exchange.route?.options.status ?? 200;
    send(exchange, status, 'text/html; charset=utf-8', page);
  }

  /** Sends what the app's error handler answers, or the error itself if it answers nothing. */
  async #sendHandled(
    exchange: Exchange,
    handle: (exchange: Exchange) => unknown,
    error: unknown,
    fromMiddleware: boolean,
  ): Promise<void> {
    const { writeAny } = this;
    this.errors.removeBodyHeaders(exchange);
    exchange.status = asHttpError(error, fromMiddleware)?.status ?? 500;
    exchange.envelope = undefined;
    const answer = await handle(exchange);
    if (answer === undefined) return this.#fail(exchange, error, fromMiddleware);
    if (answer instanceof Error) throw answer;
    const written = writeResult(answer, exchange, {
      whole: (value) => writeAny(value, 0),
      item: writeAny,
      any: writeAny,
      type: undefined,
    });
    if (exchange.status >= 500) this.errors.log(exchange, error, fromMiddleware);
    if (!exchange.req.complete) discardBody(exchange.req);
    if (written instanceof Content) {
      await this.#sendContent(exchange, written);
    } else if (written !== exchange.response) {
      this.#sendData(exchange, written, exchange.status, false);
    }
  }

  #fail(exchange: Exchange, error: unknown, fromMiddleware: boolean): void {
    const { req, response } = exchange;
    this.errors.log(exchange, error, fromMiddleware);
    if (exchange.isAnswered) {
      // Part of a response is out. Breaking the connection is the only way left to say that it failed.
      if (!response.writableEnded) response.destroy();
      return;
    }
    if (!req.complete) discardBody(req);
    this.errors.send(exchange, error, fromMiddleware);
  }
}
