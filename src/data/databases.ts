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

  /** Reports that `site` needs a database that the app lacks. One whose settings are bad has been reported. */
  require(name: string, site: Site): DatabasePlan | undefined {
    if (this.has(name)) return this.plans.get(name);
    const others = [...this.#settings.keys()].filter((other) => other !== DEFAULT_DATABASE);
    const fix =
      name === DEFAULT_DATABASE
        ? "Add database: { url: 'sqlite:./app.db', synchronize: true } to the settings."
        : `Add it to "databases". ${others.length > 0 ? suggest(name, others) : ''}`;
    this.problems.at(
      site,
      'TENON_NO_DATABASE',
      `needs ${name === DEFAULT_DATABASE ? 'a database' : `the database "${name}"`}, and the app has none.`,
      fix.trim(),
    );
    return undefined;
  }

  /** The name of the database that lists this TypeORM entity. */
  holding(entity: object): string | undefined {
    return [...this.#settings].find(([, { entities }]) => entities.includes(entity))?.[0];
  }

  async #plan(name: string, settings: Settings, components: readonly Class[]): Promise<void> {
    const dialect = await loadDialect(settings.url);
    if (
      !dialect ||
      (dialect.name !== 'sqlite' && !URL.canParse(settings.url.replace('@/', '@host/')))
    ) {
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
