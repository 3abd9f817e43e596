import { MIMEType } from 'node:util';
import { BadRequestError, decodeText, EncodingError, HttpError, messageOf } from '../core/index.js';
import type { Exchange } from './exchange.js';
import { hasBody, readBody } from './read-body.js';

export interface BodyLimits {
  readonly size: number;
  readonly depth: number;
}

/** Throws a 415 unless the type is JSON, and returns its charset when that is not UTF-8. */
function charsetOf(contentType: string | undefined): string | undefined {
  if (contentType === 'application/json') return undefined;
  try {
    const { essence, params } = new MIMEType(contentType ?? '');
    const { encoding } = new TextDecoder(params.get('charset') ?? 'utf-8');
    if (/^application\/(.+\+)?json$/.test(essence))
      return encoding === 'utf-8' ? undefined : encoding;
  } catch {
    // A type or charset that cannot be parsed is refused like any other.
  }
  const detail =
    'The body must be JSON, sent with "Content-Type: application/json" in a known charset.';
  throw new HttpError(415, detail, { headers: { accept: 'application/json' } });
}

/** Enforces the depth, and drops `__proto__` keys, which a later merge would turn into a prototype. */
function sanitise(value: object, room: number, limit: number): void {
  if (room === 0) {
    throw new BadRequestError(`The body is nested more than ${limit} levels deep.`, {
      code: 'BODY_TOO_DEEP',
    });
  }
  if (Array.isArray(value)) {
    for (const item of value as unknown[])
      if (typeof item === 'object' && item !== null) sanitise(item, room - 1, limit);
    return;
  }
  for (const key in value) {
    const member = (value as Record<string, unknown>)[key];
    if (key === '__proto__') Reflect.deleteProperty(value, key);
    else if (typeof member === 'object' && member !== null) sanitise(member, room - 1, limit);
  }
}

function parse(bytes: Buffer, charset: string | undefined): unknown {
  if (bytes.length === 0) return undefined;
  try {
    return JSON.parse(decodeText(bytes, charset));
  } catch (cause) {
    const detail =
      cause instanceof EncodingError
        ? `The body ${cause.message}. Send UTF-8, or name the charset in Content-Type.`
        : `The body is not valid JSON: ${messageOf(cause)}`;
    throw new BadRequestError(detail, { cause, code: 'MALFORMED_JSON' });
  }
}

/** Leaves the parsed body on the exchange, or undefined when the request has none, and calls `next`. */
export function readJsonBody(
  exchange: Exchange,
  { size, depth }: BodyLimits,
  next: (exchange: Exchange) => unknown,
): unknown {
  const { req } = exchange;
  if (!hasBody(req)) return next(exchange);
  const keep = (body: unknown): unknown => {
    if (typeof body === 'object' && body !== null) sanitise(body, depth, depth);
    exchange.body = body;
    return next(exchange);
  };
  // Express middleware got there first, and its result stands in for the bytes it consumed.
  if (req.readableDidRead) {
    const body: unknown = req.body;
    return keep(Buffer.isBuffer(body) ? parse(body, charsetOf(req.headers['content-type'])) : body);
  }
  const charset = charsetOf(req.headers['content-type']);
  return readBody(req, size, (bytes) => keep(parse(bytes, charset)));
}
