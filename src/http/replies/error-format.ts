import {
  HttpError,
  messageOf,
  statusCode,
  statusTitle,
  VALIDATION_FAILED,
  type FieldError,
} from '../../core/index.js';
import { objectSchema, type JsonSchema, type Shape } from '../../model/index.js';
import type { RequestContext } from '../context/request-context.js';

/** An error as RFC 9457 describes it, which is the default error body. */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly code: string;
  readonly detail: string;
  readonly requestId: string;
  readonly errors?: readonly FieldError[];
  /** Only in debug mode. */
  readonly stack?: readonly string[];
}

/**
 * An error body of your own.
 *
 * @example
 * const errorFormat: ErrorFormat = { schema: ApiError, body: (problem) => ({ error: problem.detail }) };
 */
export interface ErrorFormat {
  /** `error` is what was thrown. Unlike `problem`, it may hold things that a client must not see. */
  body(problem: Problem, error: unknown, context: RequestContext): unknown;
  /** What `body` returns, for OpenAPI. */
  readonly schema?: Shape;
  /** `application/json` by default. */
  readonly contentType?: string;
  /** Statuses to send in place of Tenon's, as in `{ 400: 422 }`. */
  readonly statuses?: Readonly<Record<number, number>>;
}

/** A format of Tenon's, which has its schema ready. */
export interface BuiltInFormat extends ErrorFormat {
  readonly name: string;
  readonly jsonSchema: JsonSchema;
}

const text = { type: 'string' };
const fieldErrors = {
  type: 'array',
  items: objectSchema({
    in: { ...text, enum: ['path', 'query', 'header', 'cookie', 'body'] },
    field: { ...text, examples: ['lines.2.qty'] },
    code: text,
    message: text,
  }),
};
const problemMembers = {
  type: text,
  title: text,
  status: { type: 'integer' },
  code: text,
  detail: text,
  requestId: text,
};

const PROBLEM_FORMAT: BuiltInFormat = {
  name: 'Problem',
  contentType: 'application/problem+json',
  body: (problem) => problem,
  jsonSchema: {
    ...objectSchema(problemMembers),
    description: 'An error, in the form of RFC 9457.',
    properties: { ...problemMembers, errors: fieldErrors },
  },
};

const ENVELOPE_FORMAT: BuiltInFormat = {
  name: 'ErrorEnvelope',
  body({ status, code, detail, errors }) {
    const isOwn = code !== statusCode(status) && code !== VALIDATION_FAILED;
    return {
      code: status,
      message: detail,
      data: (errors ?? isOwn) ? { code: isOwn ? code : undefined, errors } : null,
    };
  },
  jsonSchema: objectSchema({
    code: { type: 'integer', description: 'The HTTP status.' },
    message: text,
    data: { type: ['object', 'null'], properties: { code: text, errors: fieldErrors } },
  }),
};

export function errorFormatOf(
  custom: ErrorFormat | undefined,
  envelope: boolean,
): ErrorFormat | BuiltInFormat {
  return custom ?? (envelope ? ENVELOPE_FORMAT : PROBLEM_FORMAT);
}

/**
 * The error as the client should see it, or undefined for a fault of the server's. A `status` alone
 * is not enough in a handler: an HTTP client's error has the status of someone else's response.
 */
export function asHttpError(error: unknown, fromMiddleware: boolean): HttpError | undefined {
  if (error instanceof HttpError) return error;
  const { status, statusCode: other, expose, headers } = (error ?? {}) as Record<string, unknown>;
  const given = Number(status ?? other);
  if (!(Number.isInteger(given) && given >= 400 && given <= 599)) return undefined;
  if (typeof expose !== 'boolean' && !(fromMiddleware && given < 500)) return undefined;
  return new HttpError(given, expose === false ? undefined : messageOf(error), {
    cause: error,
    headers: typeof expose === 'boolean' ? (headers as HttpError['headers']) : undefined,
  });
}

export function toProblem(
  known: HttpError | undefined,
  error: unknown,
  requestId: string,
  debug: boolean,
): Problem {
  const { type, status, code, message, errors } =
    known ?? new HttpError(500, debug ? messageOf(error) : 'An unexpected error occurred.');
  const stack =
    debug && !known ? (error as Partial<Error> | undefined)?.stack?.split('\n') : undefined;
  return {
    type,
    title: statusTitle(status),
    status,
    code,
    detail: message,
    requestId,
    errors,
    stack,
  };
}
