import { STATUS_CODES } from 'node:http';

/** The part of a request that a value came from. */
export type InputSource = 'path' | 'query' | 'header' | 'cookie' | 'body';

/** One invalid value. `field` is a path such as `lines.2.qty`, and empty for the whole input. */
export interface FieldError {
  readonly in: InputSource;
  readonly field: string;
  readonly code: string;
  readonly message: string;
}

/** What an `HttpError` can carry besides its status and message. */
export interface HttpErrorOptions extends ErrorOptions {
  /** A stable name for clients to branch on. By default the status's name, as in `NOT_FOUND`. */
  readonly code?: string;
  /** A URI that documents this kind of problem (RFC 9457, section 3.1.1). */
  readonly type?: string;
  readonly errors?: readonly FieldError[];
  readonly headers?: Readonly<Record<string, string>>;
}

export function statusTitle(status: number): string {
  return STATUS_CODES[status] ?? 'Error';
}

/** Returns the default `code` for a status, such as `NOT_FOUND` for 404. */
export const statusCode = (status: number): string =>
  statusTitle(status).toUpperCase().replace(/\W+/g, '_');

export const VALIDATION_FAILED = 'VALIDATION_FAILED';

/**
 * An error that is meant for the client: its message becomes the problem's `detail`.
 *
 * @example
 * throw new HttpError(402, 'The card was declined.', { code: 'CARD_DECLINED' });
 */
export class HttpError extends Error {
  readonly code: string;
  readonly type: string;
  readonly errors: readonly FieldError[] | undefined;
  readonly headers: Readonly<Record<string, string>> | undefined;

  constructor(
    readonly status: number,
    detail: string = statusTitle(status),
    options: HttpErrorOptions = {},
  ) {
    super(detail, options);
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`An HttpError needs a status from 400 to 599, not ${status}.`);
    }
    this.name = new.target.name;
    this.code = options.code ?? statusCode(status);
    this.type = options.type ?? 'about:blank';
    this.errors = options.errors;
    this.headers = options.headers;
  }
}

function withStatus(
  status: number,
  code?: string,
): new (detail?: string, options?: HttpErrorOptions) => HttpError {
  return class extends HttpError {
    constructor(detail?: string, options?: HttpErrorOptions) {
      super(status, detail, { code, ...options });
    }
  };
}

/** 400: the request cannot be understood. */
export class BadRequestError extends withStatus(400) {}
/** 401: the caller is not authenticated. */
export class UnauthorizedError extends withStatus(401) {}
/** 403: the caller may not do this. */
export class ForbiddenError extends withStatus(403) {}
/** 404: the resource does not exist. */
export class NotFoundError extends withStatus(404) {}
/** 409: the request conflicts with the current state. */
export class ConflictError extends withStatus(409) {}
/** 422: a value breaks its model, or a rule failed. */
export class ValidationError extends withStatus(422, VALIDATION_FAILED) {}
/** 503: something the request needs is down or busy. */
export class ServiceUnavailableError extends withStatus(503) {}

export const overloaded = (): ServiceUnavailableError =>
  new ServiceUnavailableError('The server is too busy. Try again shortly.', {
    code: 'OVERLOADED',
    headers: { 'retry-after': '1' },
  });
