import { isThenable, ServiceUnavailableError } from '../../core/index.js';
import { dropResult } from '../replies/responder.js';
import type { Run } from '../route-plan.js';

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
        const logLate = (err: unknown): void => {
          if (err !== error && (err as Partial<Error> | undefined)?.cause !== error)
            exchange.host.logger.error({ err }, 'A request failed after its time-out');
        };
        exchange.holdFor(work.then(dropResult, logLate));
      }, limit);
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  };
}
