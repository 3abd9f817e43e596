import type { QueryRunner, Table as StoredTable } from 'typeorm';
import type { ChangeJournal, Undo } from './change-journal.js';
import type { IndexDefinition } from './definitions.js';
import type { LockWait } from './lock-retries.js';
import type { StepOf } from './steps.js';

/** What changes in a column, in pieces of SQL. Whatever is left out stays as the database has it. */
export interface ColumnChange {
  readonly table: string;
  readonly column: string;
  readonly type?: string;
  /** Whether the column holds text before and after, and so keeps its collation. */
  readonly staysText?: boolean;
  readonly nullable: boolean;
  /** The new default, as a literal. Null removes the default. */
  readonly default?: string | null;
  /**
   * The new foreign key, on a database whose keys are part of their columns. Null removes the key.
   */
  readonly foreignKey?: string | null;
}

export interface NamedIndex extends IndexDefinition {
  readonly name: string;
}

/** A view or trigger that a schema change would break without the database objecting. */
export interface Dependent {
  readonly description: string;
  /** A later `run` step that mentions one of these names is taken to repair the object. */
  readonly names: readonly string[];
}

/** A table, or one column of it, that is about to be dropped or renamed. */
export interface Removal {
  readonly table: string;
  readonly column?: string;
  readonly isDrop: boolean;
}

/** One `run` step, as a dialect sees it. */
export interface CustomStep {
  readonly work: () => Promise<unknown>;
  /** The tables that the migrations describe. Some may not exist at this step. */
  readonly tables: readonly string[];
  readonly journal: ChangeJournal;
  readonly isTransactional: boolean;
  /** Records the step as done. It belongs in the step's own transaction, where the step has one. */
  readonly onDone: () => Promise<void>;
}

/** How one database's schema is changed. */
export interface SchemaDialect {
  /**
   * The SQL that follows an auto-increment key's type (`column`), or its name in PRIMARY KEY
   * (`key`).
   */
  readonly autoIncrement: { readonly column?: string; readonly key?: string };
  readonly tableOptions?: string;
  /**
   * The query that lists `table_name`, `index_name` and `column_name` in each index's order, which
   * TypeORM loses.
   */
  readonly indexColumns: string;
  readonly stringLiteral: (value: string) => string;
  /** Corrects what TypeORM has read of a table. */
  amend?(runner: QueryRunner, table: StoredTable): Promise<void> | void;
  /**
   * Readies the runner for changing the schema, and runs `work`. Inside `atomically`, the runner
   * then excludes other instances, and has no time limit.
   */
  exclusively<T>(runner: QueryRunner, work: () => Promise<T>, wait: LockWait): Promise<T>;
  /** Runs `work` as one transaction, as far as this database's DDL allows. It may run `work` again. */
  atomically<T>(runner: QueryRunner, work: () => Promise<T>, wait: LockWait): Promise<T>;
  /** Readies a second runner, on a database with statements that no transaction may hold. */
  liftLimits?(runner: QueryRunner): Promise<void>;
  /** Runs a migration's own statements, in which double quotes mark names. */
  runCustom(runner: QueryRunner, step: CustomStep): Promise<void>;
  /** Runs before the steps, and resolves to the check that is made after them. */
  watch?(runner: QueryRunner, dropsTables: boolean): Promise<() => Promise<void>>;
  /**
   * Runs before a step that changes which rows refer to which, on a database that defers
   * `onDelete`.
   */
  beforeKeysChange?(runner: QueryRunner): Promise<void>;
  dependents?(runner: QueryRunner, removal: Removal): Promise<Dependent[]>;
  /**
   * Converts a column's numbers, on a database that cannot do so itself. Resolves to false if a
   * value does not fit.
   */
  convertNumbers?(runner: QueryRunner, step: StepOf<'alterColumn'>): Promise<boolean>;
  // Where DDL cannot be rolled back, the next three methods resolve to a function that undoes them.
  alterColumn(runner: QueryRunner, change: ColumnChange): Promise<Undo | undefined>;
  dropIndex(runner: QueryRunner, table: StoredTable, index: NamedIndex): Promise<Undo | undefined>;
  /**
   * A dialect lacks this if its foreign keys are part of their columns, and cannot be dropped
   * alone.
   */
  dropForeignKey?(runner: QueryRunner, table: string, name: string): Promise<Undo | undefined>;
  createIndex(runner: QueryRunner, table: string, index: NamedIndex): Promise<void>;
}
