import type { DataSource, DataSourceOptions, QueryResult, QueryRunner } from 'typeorm';
import type { ColumnDefinition } from './schema/definitions.js';
import type { SchemaDialect } from './schema/schema-dialect.js';
import type { Settings } from './settings.js';
import type { TransactionOptions } from './transactions/unit-of-work.js';

/** Adds a parameter to the statement, and returns its placeholder. */
export type Bind = (value: unknown) => string;

/** What Tenon's own statements need of a result. */
export type Outcome = Pick<QueryResult, 'records' | 'affected'>;

/** Runs one statement outside any transaction. It rejects with the library's error, or with a 503. */
export type DirectQuery = (sql: string, parameters: unknown[]) => Promise<Outcome>;

export type Comparison = '<' | '<=' | '>' | '>=';

/** How one type of column is kept in one database. Null never reaches these functions. */
export interface ColumnType {
  /** As the database reports it. */
  readonly name: string;
  /** What follows the name in DDL, such as a size or a collation. */
  readonly suffix?: string;
  readonly encode?: (value: never) => unknown;
  /** Takes what the driver gives, or what TypeORM has made of that. */
  readonly decode?: (stored: never) => unknown;
  /** Wraps the column where it is read. */
  readonly select?: (column: string) => string;
  /** Wraps the placeholder of a value for it. */
  readonly cast?: (placeholder: string) => string;
  /** For a type whose stored form does not sort as its values do. */
  readonly compare?: (column: string, operator: Comparison, stored: unknown, bind: Bind) => string;
  readonly order?: (column: string, descending: boolean) => string;
  /** The part of a value that the database sorts by, when that is not all of it. */
  readonly sortKey?: (value: string) => string;
}

/** What a driver's error means. */
export type Fault =
  | {
      readonly kind: 'duplicate';
      readonly table?: string;
      readonly columns?: readonly string[];
      readonly index?: string;
    }
  | { readonly kind: 'integrity' | 'conflict' | 'busy' | 'disconnected' };

/** Everything that differs from one database to another. */
export interface Dialect {
  readonly name: 'sqlite' | 'postgres' | 'mariadb';
  readonly schema: SchemaDialect;
  /** What INSERT takes for a key that the database counts up. */
  readonly nextId: string;
  readonly lockRows: string;
  /** Takes the lock that a foreign key would take on a row, where that lock can wait for `lockRows`. */
  readonly shareRows: string;
  /** Ends an INSERT that leaves out the rows that are already there. `column` is any of the table's. */
  readonly skipDuplicates: (column: string) => string;
  readonly updateReturns: boolean;
  readonly sortsNullLast: boolean;
  /** A statement that fails spoils its transaction, unless it has a savepoint of its own. */
  readonly abortsOnError: boolean;
  /** Loads the driver's library. */
  options(settings: Settings): Promise<DataSourceOptions>;
  /** Runs before the data source is initialised. */
  prepare?(dataSource: DataSource, settings: Settings): void;
  /** A way past TypeORM's query runner, whose promises and events cost more than a look-up by key. */
  direct?(dataSource: DataSource, settings: Settings, patience: number): DirectQuery;
  /** Adapts to the reason why the server has refused a connection. True if a new try is worth making. */
  adaptTo?(reason: string, settings: Settings): boolean;
  /** Learns what it needs to know of a server that has just been connected to. */
  inspect?(runner: QueryRunner): Promise<void>;
  /** Says why a server cannot be used, if it cannot. */
  refuse?(dataSource: DataSource): Promise<string | undefined>;
  /** What to do about some of the reasons why it cannot be opened. */
  readonly fixes?: readonly (readonly [reason: RegExp, fix: string])[];
  begin(runner: QueryRunner, options: TransactionOptions, settings: Settings): Promise<void>;
  /** Closes a connection to a server so that the pool never hands it out again. */
  discard?(connection: never): void;
  /** The statement that moves a table's counter past `id`, or else past the highest id in the table. */
  advanceId?(table: string, column: string, id?: number): [sql: string, parameters: unknown[]];
  columnType(definition: ColumnDefinition): ColumnType;
  quote(name: string): string;
  like(column: string, pattern: string, ignoreCase: boolean, bind: Bind): string;
  faultOf(error: unknown): Fault | undefined;
}
