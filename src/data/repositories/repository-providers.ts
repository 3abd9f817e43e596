import {
  isClass,
  TenonError,
  type Class,
  type InjectionToken,
  type ProblemList,
  type Provider,
} from '../../core/index.js';
import { modelOptions, type Models } from '../../model/index.js';
import type { Database } from '../database.js';
import type { Databases } from '../databases.js';
import { isInternal } from '../schema/definitions.js';
import { databaseNameOf } from '../tables/catalog.js';
import type { Table } from '../tables/table.js';
import { databaseOf } from '../tokens.js';
import {
  DefaultRepositoryBuilder,
  RepositoryBuilder,
  repositoryMetadata,
} from './custom-repository.js';
import { ModelToken, repositoryOf, tableOf, type Attach } from './inject-repository.js';
import { attachStore, Repository } from './repository.js';

const NO_TABLE_FIX =
  "Add @Model({ table: '...' }) to it, list it in the database's \"entities\", or write a @RepositoryFor class.";

/** A provider of the function that attaches a model's table to a repository. */
interface TableProvider {
  provide: InjectionToken;
  inject: InjectionToken[];
  useFactory: (...values: never[]) => Attach;
}

/** Decides what makes each model's repository. */
export class RepositoryProviders {
  readonly #custom = new Map<Class, Class>();
  /**
   * The models that the app-wide builder is asked for. The default builder needs each to have a
   * table.
   */
  readonly #built = new Set<Class>();
  #usesDefault = false;

  constructor(
    private readonly databases: Databases,
    private readonly models: Models,
    private readonly problems: ProblemList,
  ) {}

  /** The models that have a `@RepositoryFor` class. */
  get customised(): Class[] {
    return [...this.#custom.keys()];
  }

  setUp(components: readonly Class[]): void {
    for (const target of components) {
      const metadata = repositoryMetadata(target);
      if (!metadata) continue;
      const existing = this.#custom.get(metadata.model);
      if (!isClass(metadata.model)) {
        this.#report(
          target,
          'is the repository for something that is not a class.',
          'An undefined model often comes from an import cycle.',
        );
      } else if (existing) {
        this.#report(
          target,
          `and ${existing.name} are both the repository for ${metadata.model.name}.`,
          'Keep one.',
        );
      } else {
        this.#custom.set(metadata.model, target);
      }
    }
  }

  provide(token: InjectionToken): Provider | undefined {
    if (token === RepositoryBuilder) {
      this.#usesDefault = true;
      return { provide: token, useValue: new DefaultRepositoryBuilder() };
    }
    if (token === Repository) {
      this.#report(
        Repository,
        'is injected without saying for which model.',
        'Put @InjectRepository(Model) on the parameter.',
      );
      return { provide: token, useValue: undefined };
    }
    if (!(token instanceof ModelToken)) return undefined;
    const model = token.model as Class;
    const entityDatabase = this.databases.databaseOfEntity(model);
    if (entityDatabase !== undefined) {
      return {
        provide: token,
        inject: [databaseOf(entityDatabase)],
        useFactory: ({ dataSource }: Database) => dataSource.getRepository(model),
      };
    }
    if (token.part === 'Repository') return this.#repositoryProvider(model);
    const isListed = this.#custom.has(model) || isInternal(modelOptions(model)?.table ?? '');
    if (!isListed) {
      this.#report(
        model,
        'has a @RepositoryFor class that is injected, but is not part of the app.',
        'List that class in "components", so that it replaces the repository everywhere.',
      );
    }
    return this.#tableProvider(token, model, true);
  }

  check(): void {
    if (!this.#usesDefault) return;
    for (const model of this.#built) {
      this.#tableProvider(tableOf(model), model, true);
    }
  }

  #repositoryProvider(model: Class): Provider {
    const provide = repositoryOf(model);
    const custom = this.#custom.get(model);
    if (custom && !(custom.prototype instanceof RepositoryBuilder)) {
      return { provide, useExisting: custom };
    }
    if (!custom) this.#built.add(model);
    const table = this.#tableProvider(provide, model, false);
    const useFactory = (builder: RepositoryBuilder, ...rest: never[]): unknown =>
      builder.build({ model, attach: table.useFactory(...rest) });
    return { provide, inject: [custom ?? RepositoryBuilder, ...table.inject], useFactory };
  }

  /**
   * Provides a model's table. A builder may do without it, so unless `isNeeded`, a missing table is
   * an error only once the builder attaches it.
   */
  #tableProvider(provide: InjectionToken, model: Class, isNeeded: boolean): TableProvider {
    const name = isClass(model) ? databaseNameOf(model, this.models) : undefined;
    let table: Table | undefined;
    if (name !== undefined) {
      const plan = isNeeded
        ? this.databases.require(name, { class: model.name })
        : this.databases.plans.get(name);
      table = plan?.catalog.add(model);
    } else if (isNeeded) {
      this.problems.at(
        { class: model.name },
        'TENON_INVALID_MODEL',
        'needs a repository, but has no table.',
        NO_TABLE_FIX,
      );
    }
    if (table) {
      return {
        provide,
        inject: [databaseOf(name)],
        useFactory:
          (database: Database): Attach =>
          (repository) =>
            attachStore(repository, database.store(table)),
      };
    }
    const throwNoTable = (): never => {
      throw new TenonError(
        'TENON_INVALID_REPOSITORY',
        `${model.name} has no table in this app to attach a repository to.`,
        NO_TABLE_FIX,
      );
    };
    return { provide, inject: [], useFactory: () => throwNoTable };
  }

  #report(target: Class, predicate: string, fix: string): void {
    this.problems.at({ class: target.name }, 'TENON_INVALID_REPOSITORY', predicate, fix);
  }
}
