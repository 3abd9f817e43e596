import {
  Logger,
  type Class,
  type InjectionToken,
  type Module,
  type ProblemList,
  type Provider,
} from '../core/index.js';
import type { Models } from '../model/index.js';
import type { Database } from './database.js';
import { Databases } from './databases.js';
import type { QueryObserver } from './guard-runner.js';
import { repositoryOf } from './repositories/inject-repository.js';
import { RepositoryProviders } from './repositories/repository-providers.js';
import { isInternal } from './schema/definitions.js';
import type { Migrator } from './schema/migrator.js';
import type { Drift } from './schema/prepare-schema.js';
import { DEFAULT_DATABASE, type DataSettings } from './settings.js';
import { databaseNameOf } from './tables/catalog.js';
import { databaseOf, DatabaseToken, dataSourceOf, unitOfWorkOf } from './tokens.js';
import { UnitOfWork } from './transactions/unit-of-work.js';

export interface DataModule extends Module {
  /** What starts before everything else, and stops after it. */
  tokens(): InjectionToken[];
  has(database: string): boolean;
  /** The name of the database that has the model's table, if the app has that database. */
  databaseOf(model: Class): string | undefined;
  /** For an app that has been compiled but not started. */
  migrator(database: string | undefined, logger: Logger): Promise<Migrator>;
  drift(): Promise<Drift[]>;
  /** Has the databases open without changing or checking the app's tables, for a tool that only reads Tenon's. */
  visit(): void;
}

/** Tables and repositories. TypeORM is loaded only by an app that has a database. */
export function dataModule(
  settings: DataSettings,
  models: Models,
  problems: ProblemList,
  observe: QueryObserver | undefined,
): DataModule {
  const databases = new Databases(settings, models, problems);
  const repositories = new RepositoryProviders(databases, models, problems);

  let isVisitor = false;

  const databaseProviders = async (): Promise<Provider[]> => {
    if (databases.plans.size === 0) return [];
    const { Database } = await import('./database.js');
    const { DataSource } = await import('typeorm');
    return [...databases.plans].flatMap(([name, plan]): Provider[] => [
      {
        provide: databaseOf(name),
        inject: [Logger],
        useFactory: (logger: Logger) => new Database(plan, logger, observe, isVisitor),
      },
      {
        provide: unitOfWorkOf(name),
        inject: [databaseOf(name)],
        useFactory: ({ transactions }: Database) => transactions,
      },
      {
        provide: dataSourceOf(name),
        inject: [databaseOf(name)],
        useFactory: ({ dataSource }: Database) => dataSource,
      },
      ...(name === DEFAULT_DATABASE
        ? [
            { provide: UnitOfWork, useExisting: unitOfWorkOf() },
            { provide: DataSource, useExisting: dataSourceOf() },
          ]
        : []),
    ]);
  };

  return {
    name: 'data',
    async setup(app) {
      await databases.plan(app.components);
      repositories.setUp(app.components);
      app.add({ providers: await databaseProviders() });
      const stored = [...app.components, ...repositories.customised].filter(
        (target) => databaseNameOf(target, models) !== undefined,
      );
      // A stored model has its table even if nothing injects its repository. With no database at all, it is only a DTO.
      for (const model of databases.plans.size > 0 ? stored : []) {
        databases
          .require(databaseNameOf(model, models) ?? '', { class: model.name })
          ?.catalog.add(model);
      }
      const known = [...databases.plans.values()].flatMap(({ catalog, settings: { entities } }) => [
        ...catalog.tables.filter(({ name }) => !isInternal(name)).map(({ model }) => model.target),
        ...(entities as Class[]),
      ]);
      app.add({
        providers: [...new Set([...known, ...repositories.customised])].flatMap(
          (model) => repositories.provide(repositoryOf(model)) ?? [],
        ),
      });
    },
    provide(token) {
      if (token !== UnitOfWork && !(token instanceof DatabaseToken)) {
        return repositories.provide(token);
      }
      databases.require(token instanceof DatabaseToken ? token.database : DEFAULT_DATABASE, {
        class: token.name,
      });
      return { provide: token, useValue: undefined };
    },
    check: () => repositories.check(),
    has: (database) => databases.has(database),
    tokens: () => [...databases.plans.keys()].map((name) => databaseOf(name)),
    databaseOf(model) {
      const name = databaseNameOf(model, models);
      return name !== undefined && databases.has(name) ? name : undefined;
    },
    visit: () => void (isVisitor = true),
    async drift() {
      if (databases.plans.size === 0) return [];
      const { driftOf } = await import('./schema/prepare-schema.js');
      return [...databases.plans.values()].flatMap((plan) => driftOf(plan) ?? []);
    },
    async migrator(name = DEFAULT_DATABASE, logger) {
      const plan = databases.require(name, { class: 'The migrator' });
      problems.throwIfAny();
      const { Database } = await import('./database.js');
      const { migratorOf } = await import('./schema/migrator.js');
      return migratorOf(new Database(plan as NonNullable<typeof plan>, logger));
    },
  };
}
