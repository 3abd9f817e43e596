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
  /** The name of the type, as the database reports it. */
  readonly name: string;
  /** What follows the name in DDL, such as a size or a collation. */
  readonly suffix?: string;
  /** Converts a value to its stored form. Each type takes only the values of its own fields. */
  encode?(value: unknown): unknown;
  /**
   * Converts a stored value back. It takes what the driver gives, or what TypeORM has made of that.
   */
  decode?(stored: unknown): unknown;
  /** Wraps the column where it is read. */
  readonly select?: (column: string) => string;
  /** Wraps the placeholder of a value that is written to the column or compared with it. */
  readonly cast?: (placeholder: string) => string;
  /** Writes a comparison, for a type whose stored form does not sort as its values do. */
  readonly compare?: (column: string, operator: Comparison, stored: unknown, bind: Bind) => string;
  /** Writes the ORDER BY terms, for a type whose stored form does not sort as its values do. */
  readonly order?: (column: string, descending: boolean) => string;
  /** Wraps a value in the SQL for the part that the database sorts by, if that is not all of it. */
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
  /** The SQL that an INSERT gives for an auto-increment key. */
  readonly nextId: string;
  /** The clause that makes a SELECT lock its rows for writing. */
  readonly lockRows: string;
  /**
   * The clause that takes the lock that a foreign key would take on a row. It is empty unless that
   * lock can wait for `lockRows`.
   */
  readonly shareRows: string;
  /** Ends an INSERT that leaves out the rows that are already there. `column` is any of the table's. */
  readonly skipDuplicates: (column: string) => string;
  /** Whether UPDATE takes a RETURNING clause. */
  readonly updateReturns: boolean;
  readonly sortsNullLast: boolean;
  /** Whether a failed statement aborts its transaction, unless it has a savepoint of its own. */
  readonly abortsOnError: boolean;
  /** Loads the driver's library, and resolves to TypeORM's options. */
  options(settings: Settings): Promise<DataSourceOptions>;
  /** Runs before the data source is initialised. */
  prepare?(dataSource: DataSource, settings: Settings): void;
  /**
   * Creates a way past TypeORM's query runner, whose promises and events cost more than a look-up
   * by key.
   */
  direct?(dataSource: DataSource, settings: Settings, responseTimeoutMs: number): DirectQuery;
  /**
   * Adapts to the reason why the server has refused a connection. Returns true if another try may
   * succeed.
   */
  adaptTo?(reason: string, settings: Settings): boolean;
  /** Learns what it needs to know of a server that has just been connected to. */
  inspect?(runner: QueryRunner): Promise<void>;
  /** Says why a server cannot be used, if it cannot. */
  findIncompatibility?(dataSource: DataSource): Promise<string | undefined>;
  /** The fixes that the boot suggests for known reasons why the database cannot be opened. */
  readonly fixes?: readonly (readonly [reason: RegExp, fix: string])[];
  begin(runner: QueryRunner, options: TransactionOptions, settings: Settings): Promise<void>;
  /** Closes a connection to a server so that the pool never hands it out again. */
  discard?(connection: object): void;
  /**
   * Returns the statement that moves a table's counter past `id`, or else past the highest id in
   * the table.
   */
  advanceId?(table: string, column: string, id?: number): [sql: string, parameters: unknown[]];
  columnType(definition: ColumnDefinition): ColumnType;
  quote(name: string): string;
  like(column: string, pattern: string, ignoreCase: boolean, bind: Bind): string;
  faultOf(error: unknown): Fault | undefined;
}
