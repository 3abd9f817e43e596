import { Token, type Class, type Module, type ProblemList, type Provider } from '../core/index.js';
import { modelOptions, type Models } from '../model/index.js';
import type { Database } from './database.js';
import type { Dialect } from './dialect.js';
import { RepositoryToken, repositoryOf } from './inject-repository.js';
import { attachStore, Repository } from './repository.js';
import type { DatabaseSettings } from './settings.js';
import { TableStore } from './table-store.js';
import { planTable, type Table } from './table.js';
import { UnitOfWork } from './unit-of-work.js';

export const DATABASE = new Token<Database>('the database');

async function loadDialect(url: string, problems: ProblemList): Promise<Dialect | undefined> {
  if (/^sqlite:./.test(url)) return (await import('./sqlite/dialect.js')).sqliteDialect;
  // The rest of a URL can hold a password, so it is not repeated.
  const fix = 'Write sqlite:./app.db for a file, or sqlite::memory:.';
  problems.at(
    { member: 'database.url' },
    'TENON_INVALID_SETTING',
    'does not name a database that Tenon supports.',
    fix,
  );
  return undefined;
}

/** Tables and repositories. TypeORM is loaded only by an app that has a database. */
export function dataModule(
  settings: DatabaseSettings | undefined,
  models: Models,
  problems: ProblemList,
): Module {
  const tables = new Map<string, Table>();
  let dialect: Dialect | undefined;

  const addTable = (model: Class): Table | undefined => {
    const table = dialect && planTable(model, dialect, models, problems);
    if (!table) return undefined;
    const rival = tables.get(table.name.toLowerCase());
    if (rival) {
      const predicate = `and ${rival.model.target.name} both have the table "${table.name}".`;
      problems.at(
        { class: model.name },
        'TENON_DUPLICATE_NAME',
        predicate,
        'Give one of them another table.',
      );
    }
    tables.set(table.name.toLowerCase(), table);
    return table;
  };

  const provide: Module['provide'] = (token): Provider | undefined => {
    if (token !== UnitOfWork && !(token instanceof RepositoryToken)) return undefined;
    if (settings === undefined) {
      const fix = "Add database: { url: 'sqlite:./app.db', synchronize: true } to the settings.";
      problems.at(
        { class: token.name },
        'TENON_NO_DATABASE',
        'needs a database, and the app has none.',
        fix,
      );
    }
    const table = token instanceof RepositoryToken ? addTable(token.model as Class) : undefined;
    if (!table) return { provide: token, useValue: undefined };
    const useFactory = (database: Database): object =>
      attachStore(new Repository(), new TableStore(table, database));
    return { provide: token, inject: [DATABASE], useFactory };
  };

  return {
    name: 'data',
    provide,
    async setup(app) {
      const chosen = settings && (await loadDialect(settings.url, problems));
      if (!chosen) return;
      dialect = chosen;
      const [{ Database }, { DataSource }] = await Promise.all([
        import('./database.js'),
        import('typeorm'),
      ]);
      const stored = app.components.filter((target) => modelOptions(target)?.table !== undefined);
      app.add({
        providers: [
          {
            provide: DATABASE,
            useFactory: () => new Database(settings, chosen, [...tables.values()]),
          },
          { provide: UnitOfWork, useExisting: DATABASE },
          {
            provide: DataSource,
            inject: [DATABASE],
            useFactory: ({ dataSource }: Database) => dataSource,
          },
          ...stored.flatMap((model) => provide(repositoryOf(model)) ?? []),
        ],
      });
    },
  };
}
