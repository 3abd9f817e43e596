import { HttpError, isThenable, ServiceUnavailableError } from '../../core/index.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import { dropResult } from '../replies/responder.js';

/** Keeps work from beginning once its client has been told that it failed. */
export function unlessTimedOut(next: Run): Run {
  return (exchange) => {
    const reason: unknown = exchange.signal.reason;
    if (reason instanceof ServiceUnavailableError) throw reason;
    return next(exchange);
  };
}

/** Tells whether a late failure is a client error, or only the time-out coming back. */
function isExpectedAfterTimeout(failure: unknown, timeout: Error): boolean {
  if (failure instanceof HttpError && failure.status < 500) return true;
  return failure === timeout || (failure as Partial<Error> | undefined)?.cause === timeout;
}

/** Signals timed-out work to stop, and keeps the scope alive until it has. */
function abandon(exchange: Exchange, work: Promise<unknown>, timeout: Error): void {
  exchange.abort(timeout);
  // Once a request has been answered, Node no longer tells its reader that the client has left.
  const { req } = exchange;
  if (!req.complete && req.listenerCount('error') > 0) req.emit('error', timeout);
  const logLateFailure = (err: unknown): void => {
    if (isExpectedAfterTimeout(err, timeout)) return;
    exchange.host.logger.error({ err }, 'A request failed after its time-out');
  };
  exchange.holdFor(work.then(dropResult, logLateFailure));
}

/** Answers 503 and aborts the signal when `next` takes too long. */
export function timeLimitStep(limitMs: number, next: Run): Run {
  return (exchange) => {
    const result = next(exchange);
    if (!isThenable(result)) return result;
    const work = Promise.resolve(result);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        if (exchange.isAnswered) return;
        const error = new ServiceUnavailableError(`The request took longer than ${limitMs} ms.`, {
          code: 'TIMEOUT',
        });
        reject(error);
        abandon(exchange, work, error);
      }, limitMs);
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  };
}
