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

export function checkMiddleware(entry: Entry, site: Site, problems: ProblemList): boolean {
  // A function of one parameter is a factory such as cors, and would never pass the request on.
  const isUsable = !isInjectedMiddleware(entry)
    ? entry.length !== 1
    : isClass(entry)
      ? 'handle' in (entry.prototype as object)
      : entry instanceof Token || ['string', 'symbol'].includes(typeof entry);
  const fix =
    'Give Express middleware (if this is its factory, call it), or a class with a handle(context, next) method. An undefined one often comes from an import cycle.';
  if (!isUsable) problems.at(site, 'TENON_INVALID_ROUTE', 'is not middleware.', fix);
  return isUsable;
}

/** Runs the rest of a route in the async context that middleware has passed the request on in. */
type Proceed = (rest: () => unknown) => unknown;

/** Middleware that calls back from a shared connection or timer has lost the context. The one before it then holds. */
function proceedFromHere(exchange: Exchange): Proceed {
  if (currentContext() !== exchange.scope) return (rest) => rest();
  exchange.keepAsyncContext();
  const context = new AsyncResource('TenonMiddleware');
  return (rest) => context.runInAsyncScope(rest);
}

/** Resolves once Express middleware has passed the request on, or to undefined if the response ends first. */
function passes(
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

/** Express middleware as it is. One with four parameters sees the errors of what comes after it. */
export function expressStep(handler: RequestHandler | ErrorRequestHandler, next: Run): Run {
  if (handler.length !== 4) {
    return async (exchange) => {
      const proceed = await passes(exchange, (done) =>
        (handler as RequestHandler)(exchange.req, exchange.res, done),
      );
      return proceed ? proceed(() => next(exchange)) : exchange.response;
    };
  }
  return async (exchange) => {
    try {
      return await next(exchange);
    } catch (error) {
      if (
        await passes(exchange, (done) =>
          (handler as ErrorRequestHandler)(error, exchange.req, exchange.res, done),
        )
      ) {
        throw error;
      }
      return exchange.response;
    }
  };
}

/** The class sees the result as it would be sent, so whatever it builds around that cannot leak a field. */
export function classStep(
  dependency: Dependency,
  write: RoutePlan['write'],
  loose: ResultShape,
  next: Run,
): Run {
  return async (exchange) => {
    let passed: { value: unknown } | undefined;
    const proceed = async (): Promise<unknown> =>
      (passed = { value: write(await next(exchange), exchange) }).value;
    let running: Promise<unknown> | undefined;
    // Once only, since a body cannot be read twice.
    const once = (): Promise<unknown> => {
      if (running) return running;
      exchange.keepAsyncContext();
      running = exchange.scope.run(proceed);
      exchange.holdFor(running);
      return running;
    };
    const result = await whenReady([dependency()], ([instance]) =>
      (instance as Middleware).handle(exchange, once),
    );
    // Middleware that awaits next() and forgets to return its result means no change.
    const outcome = result === undefined && running ? await running : result;
    if (exchange.isAnswered) return exchange.response;
    return new Written(
      passed && outcome === passed.value ? outcome : writeResult(outcome, exchange, loose),
    );
  };
}
