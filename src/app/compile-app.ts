import { authModule } from '../auth/index.js';
import { configModule, type ConfigModule, type Sources } from '../config/index.js';
import { componentMetadata, Container, whenReady } from '../container/index.js';
import {
  createLogger,
  Injector,
  isProduction,
  Logger,
  parseTimeSpan,
  type Module,
  type ProblemList,
  type RouteDeclaration,
} from '../core/index.js';
import { crudModule } from '../crud/index.js';
import { databasesOf, dataModule, type DataModule } from '../data/index.js';
import { compileHttp, httpProviders, type HttpApp, type RoutePlan } from '../http/index.js';
import { jobOptions, jobsModule, type JobsModule } from '../jobs/index.js';
import { Models } from '../model/index.js';
import { healthModule, observeModule, tracing } from '../observe/index.js';
import { openApiModule, type OpenApiDocument } from '../openapi/index.js';
import type { PipelinePlan } from '../pipelines/index.js';
import { useCaseModule, type UseCaseModule } from '../use-cases/index.js';
import { Assembly } from './assemble.js';
import { optionsIn, OWN_KEYS } from './configure.js';
import { etlModule, mlModule } from './optional-features.js';
import type { AppOptions } from './options.js';

const DEFAULT_SHUTDOWN_TIMEOUT = 10_000;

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

/** Compiles checked options, or rejects with a `BootError` that lists everything wrong. */
export async function compileApp(
  options: AppOptions,
  sources: Sources,
  problems: ProblemList,
): Promise<CompiledApp> {
  const spans = options.tracing === false ? undefined : tracing();
  const logger = createLogger(options.log ?? {}, sources.environment, spans?.ids);
  const status = { isClosing: false };
  const container = new Container(problems, logger, (token) => {
    for (const module of modules) {
      const provider = module.provide?.(token);
      if (provider) return provider;
    }
    return undefined;
  });
  const models = new Models(
    problems,
    (token) => {
      if (!componentMetadata(token)) return undefined;
      const dependency = container.require({ site: { class: token.name }, token });
      return () => whenReady([dependency()], ([instance]) => instance);
    },
    isProduction(sources.environment) ? warnOnce(logger) : undefined,
  );
  const openapi = openApiModule(options, models, problems);
  const config = configModule(sources, { keys: OWN_KEYS, check: optionsIn }, logger, problems);
  const observe = observeModule(options, spans, logger);
  const health = healthModule(
    options,
    {
      app: container,
      databases: [...databasesOf(options).keys()],
      isClosing: () => status.isClosing,
      logger,
    },
    problems,
  );
  const data = dataModule(options, models, problems, observe.observeQuery);
  const crud = crudModule(options.crud ?? {}, data, models, problems, logger);
  const auth = authModule(options.auth, sources.environment, data, problems);
  const useCases = useCaseModule(
    { container, data, models, problems },
    options.auth?.required ?? false,
    jobOptions,
    crud.scopeOf,
  );
  const shutdownTimeout = parseTimeSpan(options.shutdown?.timeout, 0) ?? DEFAULT_SHUTDOWN_TIMEOUT;
  const jobs = jobsModule(options.jobs ?? {}, {
    container,
    data,
    models,
    problems,
    logger,
    shutdownTimeout,
    observe: observe.observeJob,
    carryTrace: spans?.carry,
  });
  const etl = etlModule(options, models, logger, problems);
  const own = [...new Set(options.modules)];
  // Each is set up after those whose additions it must see.
  const modules: Module[] = [
    ...own,
    config,
    observe,
    health,
    mlModule(options, logger, problems),
    etl,
    useCases,
    jobs,
    crud,
    auth,
    data,
    openapi,
  ];

  const assembly = new Assembly(problems);
  const builtIn = [
    ...httpProviders(options),
    { provide: Logger, useValue: logger },
    { provide: Injector, useValue: container },
  ];
  assembly.add(
    { components: options.components, routes: options.routes, providers: builtIn },
    'the app',
  );
  for (const module of modules) assembly.add(module, `the module ${module.name}`);
  for (const module of modules) await assembly.setUp(module);
  assembly.register(container, models, options.providers ?? []);
  useCases.compile();
  jobs.compile();

  const compilation = {
    container,
    models,
    problems,
    settings: options,
    interceptors: [auth.intercept, crud.intercept],
    inheritedLevels: crud.inheritedLevels,
  };
  const moduleOptions = modules.flatMap((module) => module.routeOptions ?? []);
  const planned = compileHttp(
    { components: assembly.components, routes: assembly.routes, options: moduleOptions },
    compilation,
    logger,
    observe.observeRequest,
  );
  const routes = planned.plans;
  container.compile(data.tokens());
  for (const module of modules) {
    module.check?.({ routes, report: (problem) => problems.report(problem) });
  }
  problems.throwIfAny();

  const http = planned.create();
  return {
    options,
    status,
    models,
    sources,
    config,
    routes,
    mounts: assembly.routes.filter(({ declares }) => declares === 'mount'),
    useCases,
    shutdownTimeout,
    jobs,
    pipelines: etl.pipelines,
    logger,
    container,
    modules,
    data,
    http,
    openapi: () => openapi.document(),
  };
}
