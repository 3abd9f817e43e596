import { HttpError, isThenable, ServiceUnavailableError } from '../../core/index.js';
import type { Run } from '../compile/route-plan.js';
import { dropResult } from '../replies/responder.js';

/** Keeps work from beginning once its client has been told that it failed. */
export function unlessTimedOut(next: Run): Run {
  return (exchange) => {
    const reason: unknown = exchange.signal.reason;
    if (reason instanceof ServiceUnavailableError) throw reason;
    return next(exchange);
  };
}

/** Answers 503 and aborts the signal when `next` takes too long. The scope lasts until it has really ended. */
export function timeLimitStep(limit: number, next: Run): Run {
  return (exchange) => {
    const result = next(exchange);
    if (!isThenable(result)) return result;
    const work = Promise.resolve(result);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        if (exchange.isAnswered) return;
        const error = new ServiceUnavailableError(`The request took longer than ${limit} ms.`, {
          code: 'TIMEOUT',
        });
        reject(error);
        exchange.abort(error);
        // Once a request has been answered, Node no longer tells its reader that the client has left.
        const { req } = exchange;
        if (!req.complete && req.listenerCount('error') > 0) req.emit('error', error);
        const logLate = (err: unknown): void => {
          if (
            !(err instanceof HttpError && err.status < 500) &&
            err !== error &&
            (err as Partial<Error> | undefined)?.cause !== error
          ) {
            exchange.host.logger.error({ err }, 'A request failed after its time-out');
          }
        };
        exchange.holdFor(work.then(dropResult, logLate));
      }, limit);
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  };
}
