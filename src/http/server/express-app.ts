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
import { observed, type RequestObserver } from './observe.js';
import type { ServerSettings } from './settings.js';

type Handle = (req: Request, res: Response, outer?: NextFunction) => void;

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
 * The Express app. Its stack is: the built-in and listed middleware, whatever is added to it later, the one
 * middleware that serves every Tenon route, the mounted routers, and the 404 and error handlers.
 */
export function createExpressApp({
  host,
  dispatcher,
  responder,
  observe,
  isProbe,
  trustProxy,
  before,
  mounts,
}: ExpressParts): Express {
  const app = createExpress().disable('x-powered-by');
  app.set('query parser', (text: string | null) => withPlainKeys(parseQuery(text ?? '')));
  if (trustProxy !== undefined) app.set('trust proxy', trustProxy);
  const open = new WeakMap<Request, { exchange: Exchange; isMounted: boolean }>();
  const visitOf = (req: Request): { exchange: Exchange; isMounted: boolean } => {
    const visit = open.get(req);
    if (!visit) throw new Error('This middleware belongs to another app.');
    return visit;
  };

  // Restores the request's context, in case the middleware before lost it.
  const resume: RequestHandler = (req, _, next) => visitOf(req).exchange.scope.run(() => next());
  for (const handler of before) app.use(handler, resume);

  const { stack } = app.router;
  const start = stack.length;
  app.use((req, _, next) => {
    const { exchange } = visitOf(req);
    exchange.keepAsyncContext();
    // The scope has ended if the client left while middleware was at work.
    if (!exchange.scope.ended && !dispatcher.dispatch(exchange)) exchange.scope.run(() => next());
  });
  for (const { path, handlers } of mounts) app.use(path, ...handlers);
  app.use((req, _, next) => {
    const { exchange, isMounted } = visitOf(req);
    if (!dispatcher.answerOtherMethod(exchange)) {
      next(isMounted ? undefined : dispatcher.notFound(exchange));
    }
  });
  // Express knows an error handler by its four parameters.
  const onError: ErrorRequestHandler = (error, req, _res, _next) => {
    const { exchange } = visitOf(req);
    exchange.scope.run(() => responder.error(exchange, error, true));
  };
  app.use(onError);
  // V8 puts a closure that is assigned straight to a property into the old generation, where it
  // keeps its whole request alive. That cost a fifth of the throughput.
  const nextFor =
    (exchange: Exchange): NextFunction =>
    (error: unknown) =>
      responder.error(exchange, error ?? dispatcher.notFound(exchange), true);

  const own = stack.slice(start);

  const internals = app as unknown as { handle: Handle };
  const handle = internals.handle.bind(app);
  const serve = (exchange: Exchange, outer: NextFunction | undefined): void => {
    const { req, response: res } = exchange;
    // With no middleware before the routes, Express's router has nothing to do but set these.
    if (stack[0] === own[0] && outer === undefined && Object.getPrototypeOf(req) === app.request) {
      req.res = res;
      req.baseUrl = '';
      req.originalUrl = req.url;
      res.locals = Object.create(null) as Response['locals'];
      req.next = nextFor(exchange);
      if (dispatcher.dispatch(exchange)) return;
    }
    open.set(req, { exchange, isMounted: outer !== undefined });
    keepContextInEvents(req);
    exchange.holdUntilClosed();
    exchange.scope.run(handle, req, exchange.res, outer);
  };
  internals.handle = (req, res, outer) => {
    if (stack.at(-1) !== own.at(-1)) {
      stack.push(...stack.splice(stack.indexOf(own[0] as never), own.length));
    }
    if (trustProxy !== undefined || outer !== undefined) dropForwardedPorts(req);
    const exchange = new Exchange(req, res, host);
    if (!observe || isProbe(req)) return serve(exchange, outer);
    // Under a server that is not Tenon's, Express has yet to give it "ip" and the rest.
    if (outer === undefined) Object.setPrototypeOf(req, app.request);
    observed(exchange, observe, () => serve(exchange, outer));
  };
  return app;
}
