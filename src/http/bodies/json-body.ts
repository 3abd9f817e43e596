import { BadRequestError, decodeText, EncodingError, messageOf } from '../../core/index.js';

function sanitiseMembers(value: object, levelsLeft: number, limit: number): void {
  if (levelsLeft === 0) {
    throw new BadRequestError(`The body is nested more than ${limit} levels deep.`, {
      code: 'BODY_TOO_DEEP',
    });
  }
  if (Array.isArray(value)) {
    for (const item of value as unknown[]) {
      if (typeof item === 'object' && item !== null) sanitiseMembers(item, levelsLeft - 1, limit);
    }
    return;
  }
  for (const key in value) {
    const member = (value as Record<string, unknown>)[key];
    if (key === '__proto__') {
      Reflect.deleteProperty(value, key);
    } else if (typeof member === 'object' && member !== null) {
      sanitiseMembers(member, levelsLeft - 1, limit);
    }
  }
}

/** Enforces the depth, and drops `__proto__` keys, which a later merge would turn into a prototype. */
export function sanitise(value: unknown, depth: number): unknown {
  if (typeof value === 'object' && value !== null) sanitiseMembers(value, depth, depth);
  return value;
}

/** Parses a JSON body, and stores the value and its text on the exchange. */
export function readJsonBody(
  exchange: { body: unknown; jsonText: string | undefined },
  bytes: Buffer,
  charset: string | undefined,
  depth: number,
): void {
  let value: unknown;
  try {
    exchange.jsonText = decodeText(bytes, charset);
    value = bytes.length === 0 ? undefined : JSON.parse(exchange.jsonText);
  } catch (cause) {
    const detail =
      cause instanceof EncodingError
        ? `The body ${cause.message}. Send UTF-8, or name the charset in Content-Type.`
        : `The body is not valid JSON: ${messageOf(cause)}`;
    throw new BadRequestError(detail, { cause, code: 'MALFORMED_BODY' });
  }
  exchange.body = sanitise(value, depth);
}
