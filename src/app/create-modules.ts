import { authModule } from '../auth/index.js';
import { configModule, type ConfigModule, type Sources } from '../config/index.js';
import { Container } from '../container/index.js';
import { Logger, parseTimeSpan, type Module, type ProblemList } from '../core/index.js';
import { crudModule } from '../crud/index.js';
import { databasesOf, dataModule, type DataModule } from '../data/index.js';
import { jobOptions, jobsModule, type JobsModule } from '../jobs/index.js';
import { Models } from '../model/index.js';
import { healthModule, observeModule, tracing } from '../observe/index.js';
import { openApiModule } from '../openapi/index.js';
import { useCaseModule, type UseCaseModule } from '../use-cases/index.js';
import { CONFIGURABLE_KEYS, optionsIn } from './configure.js';
import { etlModule, mlModule } from './optional-features.js';
import type { AppOptions } from './options.js';

const DEFAULT_SHUTDOWN_TIMEOUT_MS = 10_000;

/** The services that every feature of one app is built on. */
export interface AppServices {
  readonly options: AppOptions;
  readonly sources: Sources;
  readonly problems: ProblemList;
  readonly logger: Logger;
  readonly container: Container;
  readonly models: Models;
  /** This is undefined when tracing is switched off. */
  readonly spans: ReturnType<typeof tracing> | undefined;
  readonly status: { isClosing: boolean };
}

/** The modules of an app. Those that the rest of the boot calls directly also have a name. */
export interface AppModules {
  /** Every module, in the order of their set-up. */
  readonly all: readonly Module[];
  readonly auth: ReturnType<typeof authModule>;
  readonly config: ConfigModule;
  readonly crud: ReturnType<typeof crudModule>;
  readonly data: DataModule;
  readonly etl: ReturnType<typeof etlModule>;
  readonly jobs: JobsModule;
  readonly observe: ReturnType<typeof observeModule>;
  readonly openapi: ReturnType<typeof openApiModule>;
  readonly useCases: UseCaseModule;
}

export const shutdownTimeoutOf = (options: AppOptions): number =>
  parseTimeSpan(options.shutdown?.timeout, 0) ?? DEFAULT_SHUTDOWN_TIMEOUT_MS;

/** Creates Tenon's own modules, and lists them after the app's. */
export function createModules(services: AppServices): AppModules {
  const { options, sources, problems, logger, container, models, spans, status } = services;
  const openapi = openApiModule(options, models, problems);
  const config = configModule(
    sources,
    { keys: CONFIGURABLE_KEYS, check: optionsIn },
    logger,
    problems,
  );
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
  const jobs = jobsModule(options.jobs ?? {}, {
    container,
    data,
    models,
    problems,
    logger,
    shutdownTimeout: shutdownTimeoutOf(options),
    observe: observe.observeJob,
    carryTrace: spans?.carry,
  });
  const etl = etlModule(options, models, logger, problems);
  const ml = mlModule(options, logger, problems);
  // A module comes after the modules whose additions it must see.
  const all = [
    ...new Set(options.modules),
    config,
    observe,
    health,
    ml,
    etl,
    useCases,
    jobs,
    crud,
    auth,
    data,
    openapi,
  ];
  return { all, auth, config, crud, data, etl, jobs, observe, openapi, useCases };
}
