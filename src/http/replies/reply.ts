import type { CookieOptions } from '../context/request-context.js';
import { holdSource, type Source } from './source.js';

/** Options of `Reply.file`. */
export interface FileOptions {
  /** Makes the browser save the file: `true` under the file's name, or a string under that name. */
  readonly download?: boolean | string;
  /** The media type. By default it follows from the file's extension. */
  readonly type?: string;
}

/** Options of `Reply.ok` and its family. */
export interface EnvelopeOptions {
  readonly message?: string;
  /** The envelope's `code`. By default it is 0 for `ok`, and otherwise the HTTP status. */
  readonly code?: number;
}

export type ReplyBody =
  | { readonly kind: 'json'; readonly data: unknown; readonly envelope?: Required<EnvelopeOptions> }
  | { readonly kind: 'plain'; readonly type?: string; readonly data?: string | Uint8Array }
  | {
      readonly kind: 'file';
      readonly folder: string;
      readonly name: string;
      readonly options: FileOptions;
    }
  | { readonly kind: 'stream'; readonly type: string; readonly source: Source<unknown> }
  | { readonly kind: 'template'; readonly name: string; readonly data: object };

export interface ReplyParts {
  readonly body: ReplyBody;
  readonly status?: number;
  readonly headers?: readonly (readonly [string, string | number | readonly string[]])[];
  readonly cookies?: readonly (readonly [string, string, CookieOptions | undefined])[];
}

export const NDJSON = 'application/x-ndjson';
export const EVENT_STREAM = 'text/event-stream';
export const BYTES = 'application/octet-stream';

function enveloped(
  status: number,
  defaultMessage: string,
): (data?: unknown, options?: EnvelopeOptions) => Reply {
  return (data, { message = defaultMessage, code = status === 200 ? 0 : status } = {}) =>
    new Reply({ status, body: { kind: 'json', data, envelope: { code, message } } });
}

/**
 * A response with its own status, headers, cookies or kind of body. A reply is immutable: each
 * method that changes it returns a copy.
 *
 * @example
 * return Reply.json(user).status(201).cookie('theme', 'dark');
 */
export class Reply {
  /** @internal */
  readonly parts: ReplyParts;

  /** @internal */
  constructor(parts: ReplyParts) {
    this.parts = parts;
  }

  /** Sends `data` as JSON, even if it is a string. The route's `returns` and envelope apply. */
  static json(data: unknown): Reply {
    return new Reply({ body: { kind: 'json', data } });
  }

  static text(text: string): Reply {
    return new Reply({ body: { kind: 'plain', data: text, type: 'text/plain; charset=utf-8' } });
  }

  /** Sends the markup without escaping it. If it holds text from users, use `template`. */
  static html(markup: string): Reply {
    return new Reply({ body: { kind: 'plain', data: markup, type: 'text/html; charset=utf-8' } });
  }

  static bytes(data: Uint8Array, type = BYTES): Reply {
    return new Reply({ body: { kind: 'plain', data, type } });
  }

  /** Sends no body. The status is 204 unless you set another. */
  static empty(): Reply {
    return new Reply({ status: 204, body: { kind: 'plain' } });
  }

  static redirect(url: string, status: 301 | 302 | 303 | 307 | 308 = 302): Reply {
    const location = url.toWellFormed().replace(/[^!-~]+/gu, encodeURI);
    return Reply.empty().status(status).header('location', location);
  }

  /**
   * Sends a file from `folder`, with support for ranges and caching headers. `name` may come from a
   * client, because it cannot reach outside the folder.
   */
  static file(folder: string, name: string, options: FileOptions = {}): Reply {
    return new Reply({ body: { kind: 'file', folder, name, options } });
  }

  /** Sends chunks no faster than the client takes them. */
  static stream(source: Source<string | Uint8Array>, type = BYTES): Reply {
    return new Reply({ body: { kind: 'stream', source: holdSource(source), type } });
  }

  /** Streams one line of JSON for each item. */
  static ndjson(source: Source<unknown>): Reply {
    return new Reply({ body: { kind: 'stream', source: holdSource(source), type: NDJSON } });
  }

  /** Streams a server-sent event for each item. An item is the event's data, or a `ServerEvent`. */
  static events(source: Source<unknown>): Reply {
    return new Reply({ body: { kind: 'stream', source: holdSource(source), type: EVENT_STREAM } });
  }

  /** Renders an Eta template from the `templates` folder. Values are escaped. */
  static template(name: string, data: object = {}): Reply {
    return new Reply({ body: { kind: 'template', name, data } });
  }

  /** Sends `{ code, message, data }` with status 200, whether or not the route has `envelope`. */
  static readonly ok = enveloped(200, 'Success');
  static readonly created = enveloped(201, 'Created');
  static readonly accepted = enveloped(202, 'Accepted');
  static readonly badRequest = enveloped(400, 'Bad Request');
  static readonly unauthorized = enveloped(401, 'Unauthorized');
  static readonly forbidden = enveloped(403, 'Forbidden');
  static readonly notFound = enveloped(404, 'Not Found');
  static readonly conflict = enveloped(409, 'Conflict');
  static readonly unprocessable = enveloped(422, 'Unprocessable Entity');
  static readonly serverError = enveloped(500, 'Internal Server Error');

  status(status: number): Reply {
    return new Reply({ ...this.parts, status });
  }

  header(name: string, value: string | number | readonly string[]): Reply {
    return new Reply({ ...this.parts, headers: [...(this.parts.headers ?? []), [name, value]] });
  }

  /**
   * Sets a cookie. By default it is `HttpOnly`, `SameSite=Lax`, valid for every path, and `Secure`
   * over HTTPS.
   */
  cookie(name: string, value: string, options?: CookieOptions): Reply {
    return new Reply({
      ...this.parts,
      cookies: [...(this.parts.cookies ?? []), [name, value, options]],
    });
  }

  clearCookie(name: string, options?: CookieOptions): Reply {
    return this.cookie(name, '', { ...options, maxAge: 0 });
  }
}
