import { BootError, suggest, type Class, type ProblemList, type Site } from '../core/index.js';
import type { Models } from '../model/index.js';
import type { DatabasePlan } from './database-handle.js';
import { loadDialect } from './load-dialect.js';
import { migrationMetadata, recordHistory } from './schema/migration.js';
import {
  databasesOf,
  DEFAULT_DATABASE,
  settingsPath,
  type DataSettings,
  type Settings,
} from './settings.js';
import { Catalog } from './tables/catalog.js';

/** The plans of an app's databases, by name. */
export class Databases {
  readonly plans = new Map<string, DatabasePlan>();
  readonly #settings: ReadonlyMap<string, Settings>;

  constructor(
    settings: DataSettings,
    private readonly models: Models,
    private readonly problems: ProblemList,
  ) {
    this.#settings = databasesOf(settings);
  }

  has(name: string): boolean {
    return this.#settings.has(name);
  }

  async plan(components: readonly Class[]): Promise<void> {
    for (const [name, settings] of this.#settings) {
      try {
        await this.#plan(name, settings, components);
      } catch (error) {
        if (!(error instanceof BootError)) throw error;
        for (const problem of error.problems) this.problems.report(problem);
      }
    }
    for (const target of components) {
      const { database } = migrationMetadata(target) ?? {};
      if (database !== undefined) this.require(database, { class: target.name });
    }
  }

  /**
   * Returns the plan of the database that `site` needs, and reports a problem if the app lacks that
   * database. A database with bad settings has no plan, and has already been reported.
   */
  require(name: string, site: Site): DatabasePlan | undefined {
    if (this.has(name)) return this.plans.get(name);
    if (name === DEFAULT_DATABASE) {
      this.problems.at(
        site,
        'TENON_NO_DATABASE',
        'needs a database, and the app has none.',
        "Add database: { url: 'sqlite:./app.db', synchronize: true } to the settings.",
      );
      return undefined;
    }
    const names = [...this.#settings.keys()].filter((key) => key !== DEFAULT_DATABASE);
    const suggestion = names.length > 0 ? suggest(name, names) : '';
    this.problems.at(
      site,
      'TENON_NO_DATABASE',
      `needs the database "${name}", and the app has none.`,
      `Add it to "databases". ${suggestion}`.trim(),
    );
    return undefined;
  }

  /** The name of the database that lists this TypeORM entity. */
  databaseOfEntity(entity: object): string | undefined {
    return [...this.#settings].find(([, { entities }]) => entities.includes(entity))?.[0];
  }

  async #plan(name: string, settings: Settings, components: readonly Class[]): Promise<void> {
    const dialect = await loadDialect(settings.url);
    // A URL for a Unix socket has no host, which URL.canParse would reject.
    const isWellFormed =
      dialect !== undefined &&
      (dialect.name === 'sqlite' || URL.canParse(settings.url.replace('@/', '@host/')));
    if (!isWellFormed) {
      // The rest of a URL can hold a password, so it is not repeated.
      const fix =
        'Write sqlite:./app.db, sqlite::memory:, postgres://user:password@host/name or mysql://user:password@host/name, with a password percent-encoded.';
      this.problems.at(
        { member: `${settingsPath(name)}.url` },
        'TENON_INVALID_SETTING',
        settings.url ? 'is not the URL of a database that Tenon supports.' : 'is missing.',
        fix,
      );
      return;
    }
    const catalog = new Catalog(name, dialect, this.models, this.problems);
    const history = recordHistory(components, name, this.problems);
    this.plans.set(name, {
      name,
      settings,
      dialect,
      catalog,
      history,
      options: await dialect.options(settings),
    });
  }
}
