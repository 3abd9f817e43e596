import { MIMEType } from 'node:util';
import { HttpError, TenonError } from '../../core/index.js';
import { fromText } from '../../model/index.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import { readSuffixes } from '../context/key-suffixes.js';
import type { BodyType } from '../declare/options.js';
import { isCrossOrigin } from '../security/same-origin.js';
import { MEDIA_TYPES, type BodyPlan } from './body-plan.js';
import { parseForm } from './form-values.js';
import { readJsonBody, sanitise } from './json-body.js';
import { MultipartReader } from './multipart.js';
import { hasBody, readBody } from './read-body.js';

interface ContentType {
  readonly type: BodyType;
  /** The charset, which is undefined for UTF-8. */
  readonly charset?: string;
}

const PLAIN_JSON: ContentType = { type: 'json' };
const toBoolean = fromText({ kind: 'boolean', options: {} });
const EMPTY = Buffer.alloc(0);

function parseContentType(header: string | undefined): ContentType | undefined {
  if (header === 'application/json') return PLAIN_JSON;
  try {
    const { essence, params } = new MIMEType(header ?? '');
    const { encoding } = new TextDecoder(params.get('charset') ?? 'utf-8');
    const type = /^application\/(.+\+)?json$/.test(essence)
      ? 'json'
      : (['form', 'multipart'] as const).find((name) => MEDIA_TYPES[name] === essence);
    return type && { type, charset: encoding === 'utf-8' ? undefined : encoding };
  } catch {
    return undefined;
  }
}

function unsupported({ types }: BodyPlan, reason = ''): HttpError {
  const accept = types.map((type) => MEDIA_TYPES[type]).join(', ');
  return new HttpError(
    415,
    `The body must be sent with "Content-Type: ${accept}", in a known charset.${reason}`,
    { headers: { accept } },
  );
}

function accepts({ type }: ContentType, plan: BodyPlan, { req }: Exchange): boolean {
  if (plan.types.includes(type)) return true;
  const isReadByMiddleware = plan.takesParsed && req.readableDidRead;
  if (!plan.takesForms && !isReadByMiddleware) return false;
  if (type === 'json') return true;
  if (type === 'multipart' && plan.keepsRaw) return false;
  // Any page can post a form anywhere, without the preflight that JSON needs.
  return !isCrossOrigin(req);
}

function storeForm(
  exchange: Exchange,
  values: Record<string, unknown>,
  { blankIsAbsent, checkboxes, keys, depth }: BodyPlan,
): void {
  for (const key of blankIsAbsent) if (values[key] === '') values[key] = undefined;
  // A ticked box comes before or after the hidden input that says "false" for an unticked one.
  for (const key of checkboxes) {
    const sent = values[key];
    if (Array.isArray(sent) && sent.length === 2) {
      values[key] = (sent as unknown[]).find((text) => toBoolean(text) === true) ?? sent[1];
    }
  }
  exchange.body = readSuffixes(exchange, values, keys, 'body', depth);
  exchange.isForm = true;
}

function storeBytes(
  exchange: Exchange,
  bytes: Buffer,
  contentType: ContentType | undefined,
  plan: BodyPlan,
): void {
  if (plan.keepsRaw) exchange.rawBody = bytes;
  if (contentType?.type === 'json') readJsonBody(exchange, bytes, contentType.charset, plan.depth);
  if (contentType?.type !== 'form') return;
  // JSON arrives as a form when `curl -d` is used without a Content-Type header.
  if (/^\s*[{[]/.test(bytes.toString('latin1', 0, 64))) throw unsupported(plan);
  storeForm(exchange, parseForm(bytes, contentType.charset).values, plan);
}

/** Uses the result of Express middleware that has already consumed the body's bytes. */
function storeParsedBody(
  exchange: Exchange,
  plan: BodyPlan,
  contentType: ContentType | undefined,
): void {
  const body: unknown = exchange.req.body;
  if (Buffer.isBuffer(body)) return storeBytes(exchange, body, contentType, plan);
  if (plan.keepsRaw || plan.files.size > 0) {
    throw new TenonError(
      'TENON_INVALID_ROUTE',
      'Middleware has consumed a body whose bytes or files the route needs.',
      'Remove the body parser, or keep it away from this path.',
    );
  }
  exchange.body = sanitise(body, plan.depth);
  if (contentType && contentType.type !== 'json' && typeof body === 'object' && body !== null) {
    storeForm(exchange, body as Record<string, unknown>, plan);
  }
}

/**
 * Stores the parsed body on the exchange, or undefined if the request has none, and calls `next`.
 */
export function bodyStep(plan: BodyPlan, next: Run): Run {
  const isParsed = plan.types.length > 0;
  return (exchange) => {
    const { req } = exchange;
    if (!hasBody(req)) {
      if (plan.keepsRaw) exchange.rawBody = EMPTY;
      // A form whose only inputs are unticked boxes is empty.
      if (
        isParsed &&
        parseContentType(req.headers['content-type'])?.type === 'form' &&
        accepts({ type: 'form' }, plan, exchange)
      ) {
        storeForm(exchange, {}, plan);
      }
      return next(exchange);
    }
    const contentType = isParsed ? parseContentType(req.headers['content-type']) : undefined;
    if (contentType && !accepts(contentType, plan, exchange)) {
      const isForeignForm = plan.takesForms && isCrossOrigin(req);
      throw unsupported(
        plan,
        isForeignForm ? ' This route takes no forms from another origin.' : '',
      );
    }
    if (req.readableDidRead) {
      storeParsedBody(exchange, plan, contentType);
      return next(exchange);
    }
    if (isParsed && !contentType) throw unsupported(plan);
    // A client that is slow to send must not use up the places of those that are being served.
    exchange.stopWorking();
    if (contentType?.type === 'multipart') {
      return new MultipartReader(exchange, plan.files, plan.size).read().then(({ values }) => {
        exchange.startWorking();
        storeForm(exchange, values, plan);
        return next(exchange);
      });
    }
    return readBody(exchange, plan.size, (bytes) => {
      exchange.startWorking();
      storeBytes(exchange, bytes, contentType, plan);
      return next(exchange);
    });
  };
}
