import type { CorsOptions } from 'cors';
import type { Request, RequestHandler } from 'express';
import type { ProblemList, Site } from '../../core/index.js';
import { library } from '../server/libraries.js';
import type { RouteTable } from '../server/route-table.js';
import type { HttpSettings } from '../server/settings.js';

/** A page on another origin needs to read these headers that Tenon sets. */
const EXPOSED = [
  'Location',
  'ETag',
  'Retry-After',
  'Content-Disposition',
  'RateLimit-Limit',
  'RateLimit-Remaining',
  'RateLimit-Reset',
];
const OPTIONS: readonly (keyof CorsOptions)[] = [
  'origin',
  'methods',
  'allowedHeaders',
  'exposedHeaders',
  'credentials',
  'maxAge',
  'preflightContinue',
  'optionsSuccessStatus',
];

const PASS: RequestHandler = (_req, _res, next) => next();

/**
 * Builds the middleware for a policy. For `false` it does nothing, and can replace the app's
 * policy.
 */
export function corsMiddleware(
  options: boolean | CorsOptions,
  { requestId }: HttpSettings,
): RequestHandler {
  const exposedHeaders = [requestId?.header ?? 'X-Request-ID', ...EXPOSED];
  if (options === false) return PASS;
  return library('cors')({ exposedHeaders, ...(options === true ? {} : options) });
}

/** Applies the policy of the route that a request is for, or that a preflight asks about. */
export function corsByRoute(table: RouteTable, fallback: RequestHandler = PASS): RequestHandler {
  const policyOf = ({ method, url, headers }: Request): RequestHandler | undefined => {
    const preflightMethod = method === 'OPTIONS' && headers['access-control-request-method'];
    try {
      return table.find(preflightMethod || method, url)?.store.cors;
    } catch {
      return undefined; // The dispatcher answers a malformed URL.
    }
  };
  return table.hasCors ? (req, res, next) => (policyOf(req) ?? fallback)(req, res, next) : fallback;
}

/** The library ignores an option that it does not know, and without "origin" it allows every one. */
export function checkCors(
  cors: boolean | CorsOptions | undefined,
  site: Site,
  problems: ProblemList,
): void {
  if (typeof cors !== 'object') return;
  const { origin, credentials } = cors;
  problems.checkOptions(site, cors, OPTIONS);
  const allowsEveryOrigin = origin === undefined || origin === true || origin === '*';
  if (credentials === true && allowsEveryOrigin) {
    problems.at(
      site,
      'TENON_INVALID_SETTING',
      'allows credentials from every origin.',
      'List the origins in "origin".',
    );
  }
  for (const entry of origin === '*' ? [] : [origin].flat()) {
    if (typeof entry === 'string' && !/^(?:[a-z][\w+.-]*:\/\/[^/*,\s]+|null)$/.test(entry)) {
      problems.at(
        site,
        'TENON_INVALID_SETTING',
        `names "${entry}", which no browser sends as its origin.`,
        'Write each one like https://example.com, with no path, slash or wildcard.',
      );
    }
  }
}
