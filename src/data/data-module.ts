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
  /** Returns the tokens of the databases, which start before everything else and stop after it. */
  tokens(): InjectionToken[];
  has(database: string): boolean;
  /**
   * Returns the name of the database that holds the model's table, if the app has that database.
   */
  databaseOf(model: Class): string | undefined;
  /** Creates a migrator for an app that has been compiled but not started. */
  migrator(database: string | undefined, logger: Logger): Promise<Migrator>;
  /** Lists, for each database, the changes of the models that no migration has. */
  drift(): Promise<Drift[]>;
  /**
   * Makes the databases open without changing or checking the app's tables. It is for a tool that
   * only reads Tenon's tables.
   */
  skipAppSchema(): void;
}

/** Creates the providers of each database, of its unit of work and of its data source. */
async function databaseProviders(
  { plans }: Databases,
  observe: QueryObserver | undefined,
  skipsAppSchema: () => boolean,
): Promise<Provider[]> {
  if (plans.size === 0) return [];
  const { Database } = await import('./database.js');
  const { DataSource } = await import('typeorm');
  const providers: Provider[] = [];
  for (const [name, plan] of plans) {
    providers.push(
      {
        provide: databaseOf(name),
        inject: [Logger],
        useFactory: (logger: Logger) => new Database(plan, logger, observe, skipsAppSchema()),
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
    );
    if (name === DEFAULT_DATABASE) {
      providers.push(
        { provide: UnitOfWork, useExisting: unitOfWorkOf() },
        { provide: DataSource, useExisting: dataSourceOf() },
      );
    }
  }
  return providers;
}

/** Gives each stored model its table, even if nothing injects its repository. */
function addTables(databases: Databases, classes: readonly Class[], models: Models): void {
  // Looking up a model's database also checks its fields, which is wanted even with no database.
  const stored = classes.flatMap((model) => {
    const database = databaseNameOf(model, models);
    return database === undefined ? [] : [{ model, database }];
  });
  // In an app with no database at all, a stored model is only a DTO.
  if (databases.plans.size === 0) return;
  for (const { model, database } of stored) {
    databases.require(database, { class: model.name })?.catalog.add(model);
  }
}

/** Lists the app's stored models and TypeORM entities, without the models of Tenon's own tables. */
function storedClasses({ plans }: Databases): Class[] {
  return [...plans.values()].flatMap(({ catalog, settings }) => [
    ...catalog.tables.filter(({ name }) => !isInternal(name)).map(({ model }) => model.target),
    ...(settings.entities as Class[]),
  ]);
}

/** Creates the module of tables and repositories. Only an app that has a database loads TypeORM. */
export function dataModule(
  settings: DataSettings,
  models: Models,
  problems: ProblemList,
  observe: QueryObserver | undefined,
): DataModule {
  const databases = new Databases(settings, models, problems);
  const repositories = new RepositoryProviders(databases, models, problems);
  let skipsAppSchema = false;

  return {
    name: 'data',
    async setup(app) {
      await databases.plan(app.components);
      repositories.setUp(app.components);
      app.add({ providers: await databaseProviders(databases, observe, () => skipsAppSchema) });
      addTables(databases, [...app.components, ...repositories.customised], models);
      const withRepository = new Set([...storedClasses(databases), ...repositories.customised]);
      app.add({
        providers: [...withRepository].flatMap(
          (model) => repositories.provide(repositoryOf(model)) ?? [],
        ),
      });
    },
    provide(token) {
      if (token !== UnitOfWork && !(token instanceof DatabaseToken)) {
        return repositories.provide(token);
      }
      const database = token instanceof DatabaseToken ? token.database : DEFAULT_DATABASE;
      databases.require(database, { class: token.name });
      return { provide: token, useValue: undefined };
    },
    check: () => repositories.check(),
    has: (database) => databases.has(database),
    tokens: () => [...databases.plans.keys()].map((name) => databaseOf(name)),
    databaseOf(model) {
      const name = databaseNameOf(model, models);
      return name !== undefined && databases.has(name) ? name : undefined;
    },
    skipAppSchema() {
      skipsAppSchema = true;
    },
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
