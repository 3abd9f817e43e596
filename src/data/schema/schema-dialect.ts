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
  /** The column holds text before and after, so it keeps its collation. */
  readonly staysText?: boolean;
  readonly nullable: boolean;
  /** Null removes the default. */
  readonly default?: string | null;
  /** For a database whose foreign keys are part of their columns. Null removes the key. */
  readonly foreignKey?: string | null;
}

export interface NamedIndex extends IndexDefinition {
  readonly name: string;
}

/** A view or trigger that a schema change would break without the database objecting. */
export interface Dependent {
  readonly description: string;
  /** A later `run` step that mentions one of these is taken to repair it. */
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
  /** Follows the type of a key that the database counts up, and its name in PRIMARY KEY. */
  readonly autoIncrement: { readonly column?: string; readonly key?: string };
  readonly tableOptions?: string;
  /** Lists `table_name`, `index_name` and `column_name` in each index's order, which TypeORM loses. */
  readonly indexColumns: string;
  readonly text: (value: string) => string;
  /** Corrects what TypeORM has read of a table. */
  amend?(runner: QueryRunner, table: StoredTable): Promise<void> | void;
  /** Takes the runner for changing the schema. Inside `atomically` too, it is alone among instances, and has no time limit. */
  exclusively<T>(runner: QueryRunner, work: () => Promise<T>, wait: LockWait): Promise<T>;
  /** Runs `work` as one transaction, as far as this database's DDL allows. It may run `work` again. */
  atomically<T>(runner: QueryRunner, work: () => Promise<T>, wait: LockWait): Promise<T>;
  /** For a database with statements that no transaction may hold. Readies a second runner for them. */
  liftLimits?(runner: QueryRunner): Promise<void>;
  /** Runs a migration's own statements, in which double quotes mark names. */
  runCustom(runner: QueryRunner, step: CustomStep): Promise<void>;
  /** Called before the steps. It resolves to the check that is made after them. */
  watch?(runner: QueryRunner, dropsTables: boolean): Promise<() => Promise<void>>;
  /** For a database that puts off `onDelete`. Called before a step that changes which rows refer to which. */
  beforeKeysChange?(runner: QueryRunner): Promise<void>;
  dependents?(runner: QueryRunner, removal: Removal): Promise<Dependent[]>;
  /** For a database that cannot do it itself. Resolves to false if a value does not fit. */
  convertNumbers?(runner: QueryRunner, step: StepOf<'alterColumn'>): Promise<boolean>;
  // These three resolve to their own undoing where DDL cannot be rolled back.
  alterColumn(runner: QueryRunner, change: ColumnChange): Promise<Undo | undefined>;
  dropIndex(runner: QueryRunner, table: StoredTable, index: NamedIndex): Promise<Undo | undefined>;
  /** Absent when foreign keys are part of their column's definition, and cannot be dropped alone. */
  dropForeignKey?(runner: QueryRunner, table: string, name: string): Promise<Undo | undefined>;
  createIndex(runner: QueryRunner, table: string, index: NamedIndex): Promise<void>;
}
