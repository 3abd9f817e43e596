import { statSync } from 'node:fs';
import type { CompressionOptions } from 'compression';
import express, { type Request, type RequestHandler } from 'express';
import { BadRequestError, type ProblemList } from '../../core/index.js';
import type { Mount } from '../declare/function-route.js';
import { joinPaths } from '../declare/path-template.js';
import { checkCors, corsByRoute, corsMiddleware } from '../security/cors.js';
import { library } from './libraries.js';
import type { RouteTable } from './route-table.js';
import type { HttpSettings } from './settings.js';

const HOST = /^(?:[a-z\d_.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

const hasHost = (req: Request): boolean => Boolean(req.host) && HOST.test(req.host);

function trustedHosts(hosts: readonly string[]): RequestHandler {
  const patterns = hosts.map((host) => host.toLowerCase());
  return (req, _, next) => {
    const name = hasHost(req) ? req.hostname.toLowerCase().replace(/\.$/, '') : '';
    const isTrusted = patterns.some((pattern) =>
      pattern.startsWith('*.') ? name.endsWith(pattern.slice(1)) : name === pattern,
    );
    if (isTrusted) return next();
    next(
      new BadRequestError('This server does not answer to that host name.', {
        code: 'UNTRUSTED_HOST',
      }),
    );
  };
}

const httpsRedirect: RequestHandler = (req, res, next) => {
  if (req.secure) return next();
  if (!hasHost(req) || !req.originalUrl.startsWith('/')) {
    return next(new BadRequestError('The host or path is malformed.'));
  }
  // Unlike a 301, a 308 keeps a POST a POST.
  res.redirect(308, `https://${req.hostname}${req.originalUrl}`);
};

/** A `Content-Range` counts the bytes that are sent, so a part of a file is never compressed. */
function compress(options: CompressionOptions): RequestHandler {
  const compression = library('compression');
  const { filter = compression.filter } = options;
  return compression({
    ...options,
    filter: (req, res) => !res.hasHeader('content-range') && filter(req, res),
  });
}

function securityHeadersMiddleware(options: object): RequestHandler {
  return library('helmet')({
    // This directive would break every page that is served over plain HTTP, such as /docs.
    contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } },
    ...options,
  });
}

const optionsOf = (setting: true | object): object => (setting === true ? {} : setting);

/** Returns the built-in middleware that the settings ask for, in the order in which it runs. */
export function edgeMiddleware(
  settings: HttpSettings,
  table: RouteTable,
  isProbe: (req: Request) => boolean,
): RequestHandler[] {
  // An orchestrator sends its probes to an IP address, over plain HTTP.
  const unlessProbe =
    (handler: RequestHandler): RequestHandler =>
    (req, res, next) =>
      isProbe(req) ? next() : handler(req, res, next);
  const { securityHeaders, cors, compression } = settings;
  const handlers = [
    settings.trustedHosts && unlessProbe(trustedHosts(settings.trustedHosts)),
    settings.httpsRedirect && unlessProbe(httpsRedirect),
    securityHeaders && securityHeadersMiddleware(optionsOf(securityHeaders)),
    cors && corsByRoute(table, corsMiddleware(cors, settings)),
    compression && compress(optionsOf(compression)),
  ];
  return handlers.filter((handler) => typeof handler === 'function');
}

export function staticMounts({ static: folders = {} }: HttpSettings): Mount[] {
  return Object.entries(folders).map(([path, folder]) => ({
    declares: 'mount',
    path: joinPaths(path),
    handlers: [express.static(folder)],
  }));
}

/** Reports the settings that would only fail, or be unsafe, once a request came. */
export function checkEdge(
  { static: folders = {}, templates, cors }: HttpSettings,
  problems: ProblemList,
): void {
  const folderSettings = [
    ...Object.values(folders).map((folder) => ['static', folder]),
    ['templates', templates],
  ];
  for (const [member, folder] of folderSettings) {
    if (folder === undefined || statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      continue;
    }
    problems.at(
      { member },
      'TENON_INVALID_SETTING',
      `names ${folder}, which is not a folder.`,
      `Give a path from the working folder, ${process.cwd()}.`,
    );
  }
  checkCors(cors, { member: 'cors' }, problems);
}
