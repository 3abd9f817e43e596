import { AsyncResource } from 'node:async_hooks';
import type { ErrorRequestHandler, NextFunction, RequestHandler } from 'express';
import { whenReady, type Dependency } from '../../container/index.js';
import {
  currentContext,
  isClass,
  isToken,
  NotFoundError,
  Token,
  type InjectionToken,
  type ProblemList,
  type Site,
} from '../../core/index.js';
import type { RoutePlan, Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import { keepContextInEvents } from '../context/request-events.js';
import type { Middleware, MiddlewareList } from '../declare/options.js';
import { asHttpError } from '../replies/error-format.js';
import { writeResult, Written, type ResultShape } from '../replies/write-result.js';

type Entry = MiddlewareList[number];

export const isInjectedMiddleware = (entry: Entry): entry is InjectionToken<Middleware> =>
  isToken(entry);

function isMiddleware(entry: Entry): boolean {
  // A function of one parameter is a factory such as cors, and would never pass the request on.
  if (!isInjectedMiddleware(entry)) return entry.length !== 1;
  if (isClass(entry)) return 'handle' in (entry.prototype as object);
  return entry instanceof Token || ['string', 'symbol'].includes(typeof entry);
}

export function checkMiddleware(entry: Entry, site: Site, problems: ProblemList): boolean {
  const isUsable = isMiddleware(entry);
  const fix =
    'Give Express middleware (if this is its factory, call it), or a class with a handle(context, next) method. An undefined one often comes from an import cycle.';
  if (!isUsable) problems.at(site, 'TENON_INVALID_ROUTE', 'is not middleware.', fix);
  return isUsable;
}

/** Runs the rest of a route in the async context that middleware has passed the request on in. */
type Proceed = (rest: () => unknown) => unknown;

/**
 * Captures the current async context for the rest of the route. Middleware that calls back from a
 * shared connection or timer has lost the request's context, and then the context from before that
 * middleware applies.
 */
function proceedFromHere(exchange: Exchange): Proceed {
  if (currentContext() !== exchange.scope) return (rest) => rest();
  exchange.keepAsyncContext();
  const context = new AsyncResource('TenonMiddleware');
  return (rest) => context.runInAsyncScope(rest);
}

/** Resolves once Express middleware has passed the request on, or to undefined if the response ends first. */
function runExpressMiddleware(
  exchange: Exchange,
  call: (next: NextFunction) => unknown,
): Promise<Proceed | undefined> {
  keepContextInEvents(exchange.req);
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void => reject(asHttpError(error, true) ?? (error as Error));
    const progress = { isDone: false };
    const next = (error?: unknown): void => {
      progress.isDone = true;
      const proceed = proceedFromHere(exchange);
      // In Express these skip the handler, and here no other route could take the request.
      if (error === 'route' || error === 'router') fail(new NotFoundError());
      else if (error) fail(error);
      else resolve(proceed);
    };
    Promise.resolve(call(next)).catch(fail);
    if (!progress.isDone) exchange.onClosed(() => resolve(undefined));
  });
}

/**
 * Runs Express middleware in a route. Middleware with four parameters gets the errors of the steps
 * after it.
 */
export function expressStep(handler: RequestHandler | ErrorRequestHandler, next: Run): Run {
  if (handler.length !== 4) {
    return async (exchange) => {
      const proceed = await runExpressMiddleware(exchange, (done) =>
        (handler as RequestHandler)(exchange.req, exchange.res, done),
      );
      return proceed ? proceed(() => next(exchange)) : exchange.response;
    };
  }
  return async (exchange) => {
    try {
      return await next(exchange);
    } catch (error) {
      const passedOn = await runExpressMiddleware(exchange, (done) =>
        (handler as ErrorRequestHandler)(error, exchange.req, exchange.res, done),
      );
      if (passedOn) throw error;
      return exchange.response;
    }
  };
}

/**
 * Runs a middleware class. The class sees the result as it would be sent, so whatever it builds
 * around that result cannot leak a field.
 */
export function classStep(
  dependency: Dependency,
  write: RoutePlan['write'],
  untypedShape: ResultShape,
  next: Run,
): Run {
  return async (exchange) => {
    let downstream: { value: unknown } | undefined;
    const proceed = async (): Promise<unknown> => {
      downstream = { value: write(await next(exchange), exchange) };
      return downstream.value;
    };
    let running: Promise<unknown> | undefined;
    // The rest of the route runs only once, because a body cannot be read twice.
    const proceedOnce = (): Promise<unknown> => {
      if (running) return running;
      exchange.keepAsyncContext();
      running = exchange.scope.run(proceed);
      exchange.holdFor(running);
      return running;
    };
    const result = await whenReady([dependency()], ([instance]) =>
      (instance as Middleware).handle(exchange, proceedOnce),
    );
    // Middleware that awaits next() and forgets to return its result means no change.
    const outcome = result === undefined && running ? await running : result;
    if (exchange.isAnswered) return exchange.response;
    const isUnchanged = downstream !== undefined && outcome === downstream.value;
    return new Written(isUnchanged ? outcome : writeResult(outcome, exchange, untypedShape));
  };
}
