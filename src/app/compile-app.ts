import type { ConfigModule, Sources } from '../config/index.js';
import { componentMetadata, Container, whenReady } from '../container/index.js';
import {
  createLogger,
  Injector,
  isProduction,
  Logger,
  type Module,
  type ProblemList,
  type RouteDeclaration,
} from '../core/index.js';
import type { DataModule } from '../data/index.js';
import { compileHttp, httpProviders, type HttpApp, type RoutePlan } from '../http/index.js';
import type { JobsModule } from '../jobs/index.js';
import { Models } from '../model/index.js';
import { tracing } from '../observe/index.js';
import type { OpenApiDocument } from '../openapi/index.js';
import type { PipelinePlan } from '../pipelines/index.js';
import type { UseCaseModule } from '../use-cases/index.js';
import { Assembly } from './assemble.js';
import {
  createModules,
  shutdownTimeoutOf,
  type AppModules,
  type AppServices,
} from './create-modules.js';
import type { AppOptions } from './options.js';

/** An app that has been checked and planned. Nothing of it has been constructed or opened. */
export interface CompiledApp {
  readonly options: AppOptions;
  readonly status: { isClosing: boolean };
  readonly shutdownTimeout: number;
  readonly models: Models;
  readonly sources: Sources;
  readonly config: ConfigModule;

  readonly routes: readonly RoutePlan[];
  /** Express routers, whose own routes Tenon cannot see. */
  readonly mounts: readonly RouteDeclaration[];
  readonly useCases: UseCaseModule;
  readonly jobs: JobsModule;
  readonly pipelines: readonly PipelinePlan[];
  readonly logger: Logger;
  readonly container: Container;
  readonly modules: readonly Module[];
  readonly data: DataModule;
  readonly http: HttpApp;
  readonly openapi: () => OpenApiDocument;
}

/** Logs each different message once, however many requests cause it. */
function warnOnce(logger: Logger): (message: string) => void {
  const logged = new Set<string>();
  return (message) => {
    if (!logged.has(message)) logger.warn(message);
    logged.add(message);
  };
}

/** `findProvider` is asked for each token that nothing has provided. */
function createServices(
  options: AppOptions,
  sources: Sources,
  problems: ProblemList,
  findProvider: NonNullable<Module['provide']>,
): AppServices {
  const spans = options.tracing === false ? undefined : tracing();
  const logger = createLogger(options.log ?? {}, sources.environment, spans?.ids);
  const container = new Container(problems, logger, findProvider);
  const models = new Models(
    problems,
    (token) => {
      if (!componentMetadata(token)) return undefined;
      const dependency = container.require({ site: { class: token.name }, token });
      return () => whenReady([dependency()], ([instance]) => instance);
    },
    isProduction(sources.environment) ? warnOnce(logger) : undefined,
  );
  return {
    options,
    sources,
    problems,
    logger,
    container,
    models,
    spans,
    status: { isClosing: false },
  };
}

/** Sets up each module, and registers what the app and the modules declare. */
async function assemble(
  { options, problems, logger, container, models }: AppServices,
  modules: readonly Module[],
): Promise<Assembly> {
  const assembly = new Assembly(problems);
  const builtInProviders = [
    ...httpProviders(options),
    { provide: Logger, useValue: logger },
    { provide: Injector, useValue: container },
  ];
  assembly.add(
    { components: options.components, routes: options.routes, providers: builtInProviders },
    'the app',
  );
  for (const module of modules) assembly.add(module, `the module ${module.name}`);
  for (const module of modules) await assembly.setUp(module);
  assembly.register(container, models, options.providers ?? []);
  return assembly;
}

function planRoutes(
  { options, problems, logger, container, models }: AppServices,
  { all, auth, crud, observe }: AppModules,
  { components, routes }: Assembly,
): ReturnType<typeof compileHttp> {
  const compilation = {
    container,
    models,
    problems,
    settings: options,
    interceptors: [auth.intercept, crud.intercept],
    inheritedLevels: crud.inheritedLevels,
  };
  const moduleOptions = all.flatMap((module) => module.routeOptions ?? []);
  return compileHttp(
    { components, routes, options: moduleOptions },
    compilation,
    logger,
    observe.observeRequest,
  );
}

/** Compiles checked options, or rejects with a `BootError` that lists everything wrong. */
export async function compileApp(
  options: AppOptions,
  sources: Sources,
  problems: ProblemList,
): Promise<CompiledApp> {
  const services = createServices(options, sources, problems, (token) => {
    for (const module of modules.all) {
      const provider = module.provide?.(token);
      if (provider) return provider;
    }
    return undefined;
  });
  const { status, models, logger, container } = services;
  const modules: AppModules = createModules(services);
  const { config, data, etl, jobs, openapi, useCases } = modules;

  const assembly = await assemble(services, modules.all);
  useCases.compile();
  jobs.compile();
  const planned = planRoutes(services, modules, assembly);
  const routes = planned.plans;
  container.compile(data.tokens());
  for (const module of modules.all) {
    module.check?.({ routes, report: (problem) => problems.report(problem) });
  }
  problems.throwIfAny();

  return {
    options,
    status,
    models,
    sources,
    config,
    routes,
    mounts: assembly.routes.filter(({ declares }) => declares === 'mount'),
    useCases,
    shutdownTimeout: shutdownTimeoutOf(options),
    jobs,
    pipelines: etl.pipelines,
    logger,
    container,
    modules: modules.all,
    data,
    http: planned.create(),
    openapi: () => openapi.document(),
  };
}
