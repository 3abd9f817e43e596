import type { Exchange } from '../context/exchange.js';
import type { RequestContext } from '../context/request-context.js';

export interface ObservedRequest {
  readonly context: RequestContext;
  /** Adds a listener that is called once the response, stream or WebSocket has ended. */
  readonly onEnd: (listener: (status: number) => unknown) => void;
}

/** Runs around the start of each request, inside its scope. */
export type RequestObserver = (request: ObservedRequest, proceed: () => void) => void;

/** This is the status that nginx logs for a client that left before it was answered. */
const CLIENT_LEFT = 499;

function finalStatus({ isUpgraded, response }: Exchange): number {
  if (isUpgraded) return 101;
  return response.headersSent ? response.statusCode : CLIENT_LEFT;
}

export function runObserved(
  exchange: Exchange,
  observer: RequestObserver,
  proceed: () => void,
): void {
  const { scope } = exchange;
  const onEnd: ObservedRequest['onEnd'] = (listener) =>
    exchange.onClosed(() => scope.run(listener, finalStatus(exchange)));
  scope.run(observer, { context: exchange, onEnd }, proceed);
}
