import type { Server } from 'node:http';
import type { Express } from 'express';
import {
  parseTimeSpan,
  Teardown,
  TenonError,
  type InjectionToken,
  type Injector,
} from '../core/index.js';
import type { ListenOptions, UrlParams } from '../http/index.js';
import type { OpenApiDocument } from '../openapi/index.js';
import type { CompiledApp } from './compile-app.js';
import { closeOnSignals } from './signals.js';

/** A started app. */
export interface App extends Injector {
  /** The Express app. Middleware and routes added to it run before Tenon's routes. */
  readonly express: Express;
  /** The Node server that `listen` opens. */
  readonly server: Server;
  /** Starts accepting requests, and resolves to the URL, as in `http://127.0.0.1:3000`. */
  listen(options?: ListenOptions): Promise<string>;
  /** Stops accepting connections, lets requests finish, then stops modules, singletons and the database. */
  close(): Promise<void>;
  /** Returns the OpenAPI document of the app's routes. */
  openapi(): OpenApiDocument;
  /** Builds the path of a named route. Values that are not in the path go into the query string. */
  urlFor(name: string, params?: UrlParams): string;
}

/**
 * Starts the singletons and modules. If one fails, those that have started are stopped again.
 * A port or host in `address` overrides the one that is passed to `listen`.
 */
export async function startApp(
  {
    options,
    status,
    shutdownTimeout: timeout,
    jobs,
    logger,
    container,
    modules,
    http,
    openapi,
  }: CompiledApp,
  address: ListenOptions = {},
): Promise<App> {
  const handlesSignals = options.shutdown?.signals ?? true;
  const delay = parseTimeSpan(options.shutdown?.delay);
  const teardown = new Teardown();
  const runStopHooks = async (): Promise<unknown[]> => {
    const errors = await teardown.run();
    for (const err of errors) logger.error({ err }, 'A stop hook failed');
    return errors;
  };
  try {
    await container.start(teardown);
    for (const module of modules) {
      await module.onStart?.(container);
      teardown.defer(() => module.onStop?.(container));
    }
  } catch (error) {
    await runStopHooks();
    throw error;
  }

  let closing: Promise<void> | undefined;
  let ignoreSignals: (() => void) | undefined;
  const shutDown = async (isSignalled: boolean): Promise<void> => {
    status.isClosing = true;
    if (delay && http.server.server.listening) {
      await new Promise((resolve) => setTimeout(resolve, delay));
    }
    const [isDrained] = await Promise.all([http.server.drain(timeout, isSignalled), jobs.drain()]);
    if (!isDrained) logger.warn(`Requests still running after ${timeout} ms were cut off`);
    const errors = await runStopHooks();
    ignoreSignals?.();
    if (errors.length > 0) {
      throw new AggregateError(errors, 'The app has closed, but a stop hook failed.');
    }
  };
  const close = (isSignalled: boolean): Promise<void> => (closing ??= shutDown(isSignalled));

  return {
    express: http.express,
    server: http.server.server,
    get: <T>(token: InjectionToken<T>) => container.get(token),
    resolve: (token) => container.resolve(token),
    runInScope: (work) => container.runInScope(work),
    urlFor: (name, params) => http.table.urlFor(name, params),
    openapi,
    close: () => close(false),
    async listen({ port = options.server?.port, host = options.server?.host } = {}) {
      if (closing) {
        throw new TenonError(
          'TENON_CANNOT_LISTEN',
          'The app has been closed.',
          'Create a new one.',
        );
      }
      const url = await http.server.listen({
        port: address.port ?? port,
        host: address.host ?? host,
      });
      if (handlesSignals) ignoreSignals ??= closeOnSignals(() => close(true));
      return url;
    },
  };
}
