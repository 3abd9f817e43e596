import { parseTimeSpan, type TimeSpan } from '../core/index.js';

/** The `database` settings, and those of each of the `databases`. */
export interface DatabaseSettings {
  /**
   * The database's URL: `sqlite:./app.db`, `sqlite::memory:`, `postgres://...`, or `mysql://...`
   * for MariaDB.
   */
  readonly url?: string;
  /**
   * Creates missing tables and columns at boot. It never drops or retypes a column that holds data.
   */
  readonly synchronize?: boolean;
  /** Runs the pending migrations at boot. */
  readonly migrate?: boolean;
  /** TypeORM entity classes and schemas to serve beside the models. */
  readonly entities?: readonly object[];
  /** The maximum number of connections, or for SQLite of readers. 10 by default. */
  readonly poolSize?: number;
  /** How long to wait for a connection or a lock before a 503. 10 s by default. */
  readonly waitTimeout?: TimeSpan;
  /** How long one statement may run before a 503. 30 s by default. */
  readonly statementTimeout?: TimeSpan;
  /** The SQLite library. `sqlite3` by default. */
  readonly binding?: 'sqlite3' | 'better-sqlite3';
  /** Whether repositories use prepared statements on PostgreSQL. True by default. */
  readonly prepare?: boolean;
  /** Further options for TypeORM's data source, such as `ssl`, `subscribers` or `logging`. */
  readonly options?: Readonly<Record<string, unknown>>;
}

/** An app's databases. */
export interface DataSettings {
  readonly database?: DatabaseSettings;
  /** Further databases, which a model picks by name. */
  readonly databases?: Readonly<Record<string, DatabaseSettings>>;
}

/** A database's settings with the defaults filled in, and with the timeouts in milliseconds. */
export type Settings = DatabaseSettings &
  Required<Pick<DatabaseSettings, 'url' | 'poolSize' | 'entities'>> &
  Readonly<Record<'waitTimeout' | 'statementTimeout', number>>;

export const DEFAULT_DATABASE = 'default';

const DEFAULT_POOL_SIZE = 10;
const DEFAULT_WAIT_TIMEOUT_MS = 10_000;
const DEFAULT_STATEMENT_TIMEOUT_MS = 30_000;

function withDefaults(settings: DatabaseSettings): Settings {
  return {
    url: '',
    poolSize: DEFAULT_POOL_SIZE,
    entities: [],
    ...settings,
    waitTimeout: Math.ceil(parseTimeSpan(settings.waitTimeout) ?? DEFAULT_WAIT_TIMEOUT_MS),
    statementTimeout: Math.ceil(
      parseTimeSpan(settings.statementTimeout) ?? DEFAULT_STATEMENT_TIMEOUT_MS,
    ),
  };
}

/** Returns the settings of each database by its name, with the defaults filled in. */
export function databasesOf({ database, databases }: DataSettings): Map<string, Settings> {
  const all = Object.entries({ ...databases, ...(database && { [DEFAULT_DATABASE]: database }) });
  return new Map(all.map(([name, settings]) => [name, withDefaults(settings)]));
}

/** Returns the path of a database's settings, for messages. */
export const settingsPath = (name: string): string =>
  name === DEFAULT_DATABASE ? 'database' : `databases.${name}`;
