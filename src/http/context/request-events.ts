import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import { hasBody } from '../bodies/read-body.js';

/**
 * Emits a request's events in the async context of the code that last added a listener. Node emits
 * them in the connection's context, so Express middleware that reads the body, such as multer,
 * would pass the request on without any `AsyncLocalStorage` value.
 */
export function keepContextInEvents(req: IncomingMessage): void {
  if (!hasBody(req) || Object.hasOwn(req, 'emit')) return;
  const emit = req.emit.bind(req) as (event: string, ...args: unknown[]) => boolean;
  let context: AsyncResource | undefined;
  req.on('newListener', () => (context = new AsyncResource('TenonRequestEvent')));
  req.emit = (event: string, ...args: unknown[]): boolean =>
    context && event !== 'newListener'
      ? context.runInAsyncScope(emit, null, event, ...args)
      : emit(event, ...args);
}
