import type { Writer } from '../../model/index.js';
import type { Envelope, Exchange } from '../context/exchange.js';
import { BYTES, Reply, type ReplyBody } from './reply.js';
import { dropSource } from './source.js';

export const JSON_TYPE = 'application/json; charset=utf-8';

/** A result that has already been filtered to what the client may see. */
export class Written {
  constructor(
    readonly value: unknown,
    readonly envelope?: Envelope,
  ) {}
}

/** A body that takes more than one write to send. `write` filters its items or its data. */
export class Content {
  constructor(
    readonly body: Extract<ReplyBody, { kind: 'file' | 'stream' | 'template' }>,
    readonly write: Writer,
  ) {}
}

export interface ResultShape {
  /** Writes a whole result. */
  readonly whole: (result: unknown, exchange: Exchange) => unknown;
  /** Writes one item of a stream. */
  readonly item: Writer;
  /** Writes a value that the route's `returns` does not describe. */
  readonly any: Writer;
  /** The media type that the route's `produces` names. */
  readonly type: string | undefined;
}

const withCharset = (type: string): string =>
  /^text\/[^;]*$/.test(type) ? `${type}; charset=utf-8` : type;

function unpackReply(
  { parts: { body, status, headers = [], cookies = [] } }: Reply,
  exchange: Exchange,
  shape: ResultShape,
): unknown {
  const setType = (type: string): void => {
    if (!exchange.response.hasHeader('content-type')) {
      exchange.setHeader('content-type', withCharset(type));
    }
  };
  // The request may fail before the stream is sent, and the source must still be ended.
  if (body.kind === 'stream') exchange.scope.defer(() => dropSource(body.source));
  exchange.status = status ?? exchange.status;
  for (const [name, value] of headers) exchange.setHeader(name, value);
  for (const cookie of cookies) exchange.setCookie(...cookie);
  if (body.kind === 'plain') {
    if (body.type !== undefined) setType(body.type);
    exchange.envelope = false;
    return body.data;
  }
  if (body.kind === 'stream') setType(body.type);
  if (body.kind !== 'json') {
    return new Content(body, body.kind === 'stream' ? shape.item : shape.any);
  }
  // The route's "returns" describes its success only.
  const data =
    (exchange.status ?? 200) >= 400 || body.data === undefined
      ? shape.any(body.data, 0)
      : shape.whole(body.data, exchange);
  exchange.envelope = body.envelope ?? exchange.envelope;
  if (typeof data !== 'string' || (exchange.envelope ?? exchange.route?.envelope)) return data;
  setType(JSON_TYPE);
  return JSON.stringify(data);
}

/**
 * Filters a handler's result to what the client may see, and moves a reply's status and headers
 * onto the exchange. Returns data, text, bytes, a `Content`, or the response itself.
 */
export function writeResult(result: unknown, exchange: Exchange, shape: ResultShape): unknown {
  if (typeof result === 'string' && shape.type !== undefined) {
    const reply = new Reply({ body: { kind: 'plain', data: result, type: shape.type } });
    return unpackReply(reply, exchange, shape);
  }
  if (typeof result !== 'object' || result === null) return shape.whole(result, exchange);
  if (result instanceof Written) {
    exchange.envelope = result.envelope ?? exchange.envelope;
    return result.value;
  }
  if (result === exchange.response || result instanceof Content) return result;
  if (result instanceof Error) throw result;
  if (result instanceof Reply) return unpackReply(result, exchange, shape);
  if (result instanceof Uint8Array) {
    return unpackReply(Reply.bytes(result, shape.type), exchange, shape);
  }
  const isStream =
    Symbol.asyncIterator in result ||
    (shape.type !== undefined && Symbol.iterator in result && !shape.type.endsWith('/json'));
  return isStream
    ? unpackReply(
        Reply.stream(result as AsyncIterable<string>, shape.type ?? BYTES),
        exchange,
        shape,
      )
    : shape.whole(result, exchange);
}
