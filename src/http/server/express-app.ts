import { parse as parseQuery } from 'node:querystring';
import createExpress, {
  type ErrorRequestHandler,
  type Express,
  type NextFunction,
  type Request,
  type RequestHandler,
  type Response,
} from 'express';
import { Exchange, type ExchangeHost } from '../context/exchange.js';
import { withPlainKeys } from '../context/key-suffixes.js';
import { keepContextInEvents } from '../context/request-events.js';
import type { Mount } from '../declare/function-route.js';
import type { Responder } from '../replies/responder.js';
import { dropForwardedPorts } from '../security/forwarded-address.js';
import type { Dispatcher } from './dispatcher.js';
import { runObserved, type RequestObserver } from './observe.js';
import type { ServerSettings } from './settings.js';

type Handle = (req: Request, res: Response, outer?: NextFunction) => void;

/** Express's types leave out `handle`, the method through which every request enters an app. */
type ExpressWithHandle = Express & { handle: Handle };

interface OpenRequest {
  readonly exchange: Exchange;
  /** Whether the app is mounted in another Express app, which gets what this one does not answer. */
  readonly isMounted: boolean;
}

/** The requests that are passing through Express's router. */
type OpenRequests = WeakMap<Request, OpenRequest>;

export interface ExpressParts {
  readonly host: ExchangeHost;
  readonly dispatcher: Dispatcher;
  readonly responder: Responder;
  readonly observe: RequestObserver | undefined;
  readonly isProbe: (req: Request) => boolean;
  readonly trustProxy: ServerSettings['trustProxy'];
  readonly before: readonly (RequestHandler | ErrorRequestHandler)[];
  readonly mounts: readonly Pick<Mount, 'path' | 'handlers'>[];
}

/**
 * Creates the Express app. Its stack is, in order: the built-in and listed middleware, whatever is
 * added to it later, the one middleware that serves every Tenon route, the mounted routers, and the
 * 404 and error handlers.
 */
export function createExpressApp(parts: ExpressParts): Express {
  const app = createExpress().disable('x-powered-by');
  app.set('query parser', (text: string | null) => withPlainKeys(parseQuery(text ?? '')));
  if (parts.trustProxy !== undefined) app.set('trust proxy', parts.trustProxy);
  const openRequests: OpenRequests = new WeakMap();

  // Restores the request's context, in case the middleware before it lost the context.
  const resume: RequestHandler = (req, _, next) =>
    findRequest(openRequests, req).exchange.scope.run(() => next());
  for (const handler of parts.before) app.use(handler, resume);

  const { stack } = app.router;
  const middlewareCount = stack.length;
  addRoutingLayers(app, openRequests, parts);
  interceptRequests(app as ExpressWithHandle, stack.slice(middlewareCount), openRequests, parts);
  return app;
}

function findRequest(openRequests: OpenRequests, req: Request): OpenRequest {
  const request = openRequests.get(req);
  if (!request) throw new Error('This middleware belongs to another app.');
  return request;
}

/** Adds the layers that follow all middleware: routes, mounts, and the 404 and error handlers. */
function addRoutingLayers(
  app: Express,
  openRequests: OpenRequests,
  { dispatcher, responder, mounts }: ExpressParts,
): void {
  app.use((req, _, next) => {
    const { exchange } = findRequest(openRequests, req);
    exchange.keepAsyncContext();
    // The scope has ended if the client left while middleware was at work.
    if (!exchange.scope.ended && !dispatcher.dispatch(exchange)) exchange.scope.run(() => next());
  });
  for (const { path, handlers } of mounts) app.use(path, ...handlers);
  app.use((req, _, next) => {
    const { exchange, isMounted } = findRequest(openRequests, req);
    if (!dispatcher.answerOtherMethod(exchange)) {
      next(isMounted ? undefined : dispatcher.notFound(exchange));
    }
  });
  // Express knows an error handler by its four parameters.
  const onError: ErrorRequestHandler = (error, req, _res, _next) => {
    const { exchange } = findRequest(openRequests, req);
    exchange.scope.run(() => responder.error(exchange, error, true));
  };
  app.use(onError);
}

/** Gives each request an exchange as it enters the app, and skips Express's router where it can. */
function interceptRequests(
  app: ExpressWithHandle,
  routingLayers: Express['router']['stack'],
  openRequests: OpenRequests,
  { host, dispatcher, responder, observe, isProbe, trustProxy }: ExpressParts,
): void {
  const { stack } = app.router;
  const firstLayer = routingLayers[0];
  const lastLayer = routingLayers.at(-1);
  const handleWithRouter = app.handle.bind(app);

  // V8 puts a closure that is assigned straight to a property into the old generation, where it
  // keeps its whole request alive. That costs a fifth of the throughput.
  const nextFor =
    (exchange: Exchange): NextFunction =>
    (error: unknown) =>
      responder.error(exchange, error ?? dispatcher.notFound(exchange), true);

  const serve = (exchange: Exchange, outer: NextFunction | undefined): void => {
    const { req, response: res } = exchange;
    // With no middleware before the routes, Express's router has nothing to do but set these.
    if (
      stack[0] === firstLayer &&
      outer === undefined &&
      Object.getPrototypeOf(req) === app.request
    ) {
      req.res = res;
      req.baseUrl = '';
      req.originalUrl = req.url;
      res.locals = Object.create(null) as Response['locals'];
      req.next = nextFor(exchange);
      if (dispatcher.dispatch(exchange)) return;
    }
    openRequests.set(req, { exchange, isMounted: outer !== undefined });
    keepContextInEvents(req);
    exchange.holdUntilClosed();
    exchange.scope.run(handleWithRouter, req, exchange.res, outer);
  };

  // Middleware that is added after the boot lands behind the routes, but must run before them.
  const moveRoutingLayersLast = (): void => {
    const start = stack.findIndex((layer) => layer === firstLayer);
    stack.push(...stack.splice(start, routingLayers.length));
  };

  app.handle = (req, res, outer) => {
    if (stack.at(-1) !== lastLayer) moveRoutingLayersLast();
    if (trustProxy !== undefined || outer !== undefined) dropForwardedPorts(req);
    const exchange = new Exchange(req, res, host);
    if (!observe || isProbe(req)) return serve(exchange, outer);
    // Under a server that is not Tenon's, Express has yet to give the request "ip" and the rest.
    if (outer === undefined) Object.setPrototypeOf(req, app.request);
    runObserved(exchange, observe, () => serve(exchange, outer));
  };
}
