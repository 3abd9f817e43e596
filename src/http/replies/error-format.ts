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
  /** The lines of the stack trace. They are sent only in debug mode. */
  readonly stack?: readonly string[];
}

/**
 * Replaces the default error body with a format of your own.
 *
 * @example
 * const errorFormat: ErrorFormat = { schema: ApiError, body: (problem) => ({ error: problem.detail }) };
 */
export interface ErrorFormat {
  /**
   * Builds the response body. `error` is what was thrown. Unlike `problem`, it may hold details
   * that a client must not see.
   */
  body(problem: Problem, error: unknown, context: RequestContext): unknown;
  /** The shape of what `body` returns, for the OpenAPI document. */
  readonly schema?: Shape;
  /** The media type of the body. `application/json` by default. */
  readonly contentType?: string;
  /** Statuses to send in place of Tenon's, as in `{ 400: 422 }`. */
  readonly statuses?: Readonly<Record<number, number>>;
}

/** A format that comes with Tenon, and so has its JSON Schema ready. */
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
    const hasCustomCode = code !== statusCode(status) && code !== VALIDATION_FAILED;
    const details = { code: hasCustomCode ? code : undefined, errors };
    return { code: status, message: detail, data: (errors ?? hasCustomCode) ? details : null };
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
 * Returns the error as the client should see it, or undefined if it is the server's fault. In a
 * handler a `status` alone is not enough, because an HTTP client's error has the status of another
 * server's response.
 */
export function asHttpError(error: unknown, fromMiddleware: boolean): HttpError | undefined {
  if (error instanceof HttpError) return error;
  const fields = (error ?? {}) as Record<string, unknown>;
  const { expose, headers } = fields;
  const status = Number(fields.status ?? fields.statusCode);
  if (!(Number.isInteger(status) && status >= 400 && status <= 599)) return undefined;
  if (typeof expose !== 'boolean' && !(fromMiddleware && status < 500)) return undefined;
  return new HttpError(status, expose === false ? undefined : messageOf(error), {
    cause: error,
    headers: typeof expose === 'boolean' ? (headers as HttpError['headers']) : undefined,
  });
}

export function toProblem(
  httpError: HttpError | undefined,
  error: unknown,
  requestId: string,
  debug: boolean,
): Problem {
  const { type, status, code, message, errors } =
    httpError ?? new HttpError(500, debug ? messageOf(error) : 'An unexpected error occurred.');
  const stack =
    debug && !httpError ? (error as Partial<Error> | undefined)?.stack?.split('\n') : undefined;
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
