import type { Exchange } from '../context/exchange.js';
import type { RequestContext } from '../context/request-context.js';

export interface ObservedRequest {
  readonly context: RequestContext;
  /** Called once the response, stream or WebSocket has ended. */
  readonly onEnd: (listener: (status: number) => unknown) => void;
}

/** Runs around the start of each request, inside its scope. */
export type RequestObserver = (request: ObservedRequest, proceed: () => void) => void;

/** What nginx logs for a client that left before it was answered. */
const CLIENT_LEFT = 499;

export function observed(exchange: Exchange, observer: RequestObserver, proceed: () => void): void {
  const { scope, response } = exchange;
  const onEnd: ObservedRequest['onEnd'] = (listener) =>
    exchange.onClosed(() =>
      scope.run(
        listener,
        exchange.isUpgraded ? 101 : response.headersSent ? response.statusCode : CLIENT_LEFT,
      ),
    );
  scope.run(observer, { context: exchange, onEnd }, proceed);
}
