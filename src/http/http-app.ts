import type { Express } from 'express';
import {
  currentContext,
  TenonError,
  type Logger,
  type Provider,
  type RouteDeclaration,
} from '../core/index.js';
import type { Compilation } from './compile-route.js';
import { Dispatcher } from './dispatcher.js';
import { createExpressApp } from './express-app.js';
import { isRouteDeclaration } from './function-route.js';
import { joinPaths } from './path-template.js';
import { RequestContext } from './request-context.js';
import { Responder } from './responder.js';
import type { RoutePlan } from './route-plan.js';
import { RouteTable } from './route-table.js';
import { HttpServer } from './server.js';
import { Traffic } from './traffic.js';

export const requestContextProvider: Provider = {
  provide: RequestContext,
  lifetime: 'scoped',
  useFactory: () => {
    const subject = currentContext()?.subject;
    if (subject instanceof RequestContext) return subject;
    const fix =
      'Inject it only into classes that serve requests. currentRequestId() works in any scope.';
    throw new TenonError(
      'TENON_NO_SCOPE',
      'RequestContext is needed, but this scope is not a request.',
      fix,
    );
  },
};

/** Compiled routes, ready to serve. */
export interface HttpApp {
  readonly express: Express;
  readonly server: HttpServer;
  readonly table: RouteTable;
}

export function createHttpApp(
  plans: readonly RoutePlan[],
  declarations: readonly RouteDeclaration[],
  { container, models, settings }: Compilation,
  logger: Logger,
): HttpApp {
  const table = new RouteTable(plans);
  const traffic = new Traffic();
  const responder = new Responder(settings, logger, models.writers.any);
  const express = createExpressApp({
    host: {
      traffic,
      urlFor: (name, params) => table.urlFor(name, params),
      onDisposeError: container.logDisposeError,
    },
    dispatcher: new Dispatcher(table, responder),
    responder,
    middleware: settings.middleware ?? [],
    mounts: declarations
      .filter(isRouteDeclaration)
      .filter((declaration) => declaration.declares === 'mount')
      .map((mount) => ({ ...mount, path: joinPaths(settings.prefix ?? '', mount.path) })),
  });
  return { express, server: new HttpServer(express, traffic), table };
}
