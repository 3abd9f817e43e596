import type { DataSourceOptions, DataSource, EntitySchemaColumnOptions } from 'typeorm';
import type { FieldSpec } from '../model/index.js';
import type { DatabaseSettings } from './settings.js';

/** Adds a parameter to the statement, and returns its placeholder. */
export type Bind = (value: unknown) => string;

export type Comparison = '<' | '<=' | '>' | '>=';

/** How one kind of field is kept in one database. Null never reaches these functions. */
export interface ColumnType {
  readonly definition: Pick<
    EntitySchemaColumnOptions,
    'type' | 'length' | 'precision' | 'scale' | 'collation'
  >;
  readonly encode?: (value: never) => unknown;
  /** Takes what the driver gives, or what TypeORM has made of that. */
  readonly decode?: (stored: never) => unknown;
  /** Wraps the column where it is read. */
  readonly select?: (column: string) => string;
  /** For a type whose stored form does not sort as its values do. */
  readonly compare?: (column: string, operator: Comparison, stored: unknown, bind: Bind) => string;
  readonly order?: (column: string, descending: boolean) => string;
}

/** What a driver's error means. */
export type Fault =
  | { readonly kind: 'duplicate'; readonly table?: string; readonly columns?: readonly string[] }
  | { readonly kind: 'integrity' }
  | { readonly kind: 'unavailable'; readonly endsTransaction: boolean };

/** Everything that differs from one database to another. */
export interface Dialect {
  options(settings: DatabaseSettings): DataSourceOptions;
  /** Runs before the data source is initialised. */
  prepare(dataSource: DataSource, settings: DatabaseSettings): void;
  columnType(spec: FieldSpec): ColumnType;
  quote(name: string): string;
  like(column: string, pattern: string, ignoreCase: boolean, bind: Bind): string;
  faultOf(error: unknown): Fault | undefined;
}
