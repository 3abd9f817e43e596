import bytes from 'bytes';
import type { ErrorRequestHandler, RequestHandler } from 'express';
import type { ErrorFormat } from './error-format.js';

/** Bounds on what a client may send or ask for. */
export interface Limits {
  /** The largest body, in bytes or as in `"5mb"`. 1 MB by default. */
  readonly body?: number | string;
  /** How deeply a JSON body may nest. 64 by default. */
  readonly depth?: number;
  /** The largest page of a list. 100 by default. */
  readonly pageSize?: number;
}

/** The settings that shape HTTP. */
export interface HttpSettings {
  /** Goes before every route's path, as in `/api`. */
  readonly prefix?: string;
  /** Wraps results as `{ code: 0, message: "Success", data }`, and errors likewise. */
  readonly envelope?: boolean;
  /** Puts the message and stack of an unexpected error in its 500. Never in production. */
  readonly debug?: boolean;
  readonly limits?: Limits;
  /** Replaces the RFC 9457 error body. */
  readonly errorFormat?: ErrorFormat;
  /** Express middleware that runs, in order, before every route. */
  readonly middleware?: readonly (RequestHandler | ErrorRequestHandler)[];
}

export const DEFAULT_LIMITS = { body: 1024 * 1024, depth: 64, pageSize: 100 } as const;

/** Undefined for what is not a positive size. */
export function parseSize(size: unknown): number | undefined {
  const isSize =
    typeof size === 'number' ||
    (typeof size === 'string' && /^\d+(\.\d+)? *([kmg]b)?$/i.test(size));
  const parsed = isSize ? bytes.parse(size) : null;
  return parsed !== null && parsed > 0 ? parsed : undefined;
}
