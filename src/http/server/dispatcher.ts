import { HttpError, isThenable, NotFoundError } from '../../core/index.js';
import type { RoutePlan } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import { withPlainKeys } from '../context/key-suffixes.js';
import type { Responder } from '../replies/responder.js';
import { send } from '../replies/send.js';
import { refuseMissingId } from '../security/missing-id.js';
import type { Match, RouteTable } from './route-table.js';

/** Runs the plan of a matched route, and answers requests that match none. */
export class Dispatcher {
  constructor(
    private readonly table: RouteTable,
    private readonly responder: Responder,
  ) {}

  /** Runs the matching route. Returns false if there is none, and leaves the request unanswered. */
  dispatch(exchange: Exchange): boolean {
    let match: Match | undefined;
    try {
      match = this.table.find(exchange.req.method, exchange.req.url);
    } catch (error) {
      this.responder.error(exchange, error);
      return true;
    }
    if (match === undefined) return false;
    exchange.route = match.store;
    exchange.params = match.params;
    exchange.query = withPlainKeys(match.searchParams);
    exchange.req.params = match.params as Record<string, string>;
    // The scope is entered again, because middleware that calls back from an event emitter loses
    // it.
    exchange.scope.run(this.#run, exchange, match.store);
    return true;
  }

  /** Answers OPTIONS, or throws a 405. Returns false if the path has no route under any method. */
  answerOtherMethod(exchange: Exchange): boolean {
    const allow = this.table.allowedMethods(exchange.req.url).join(', ');
    if (allow === '') return false;
    if (exchange.method !== 'OPTIONS') {
      throw new HttpError(405, `${exchange.method} is not allowed here. Use ${allow}.`, {
        headers: { allow },
      });
    }
    exchange.setHeader('allow', allow);
    send(exchange, 204);
    return true;
  }

  notFound({ method, path }: Exchange): NotFoundError {
    return new NotFoundError(`There is no route for ${method} ${path}.`, {
      code: 'ROUTE_NOT_FOUND',
    });
  }

  readonly #run = (exchange: Exchange, plan: RoutePlan): void => {
    // The scope is held until the handler settles, so an abort never disposes of what it still
    // uses.
    exchange.hold();
    let result: unknown;
    try {
      if (plan.method === 'DELETE' && this.table.collectionDeletes.has(plan)) {
        refuseMissingId(exchange);
      }
      exchange.startWorking();
      result = plan.run(exchange);
    } catch (error) {
      exchange.resume(this.#fail, exchange, error);
      return;
    }
    if (!isThenable(result)) {
      exchange.resume(this.#succeed, exchange, plan, result);
    } else {
      result.then(
        (value) => exchange.resume(this.#succeed, exchange, plan, value),
        (error: unknown) => exchange.resume(this.#fail, exchange, error),
      );
    }
  };

  readonly #succeed = (exchange: Exchange, plan: RoutePlan, result: unknown): void => {
    exchange.stopWorking();
    try {
      this.responder.result(exchange, plan, result);
    } catch (error) {
      this.responder.error(exchange, error);
    }
    exchange.release();
  };

  readonly #fail = (exchange: Exchange, error: unknown): void => {
    exchange.stopWorking();
    this.responder.error(exchange, error);
    exchange.release();
  };
}
