import type { QueryRunner } from 'typeorm';
import type { ColumnDefinition, IndexDefinition } from './definitions.js';

/** What a migration's own code works with. */
export interface MigrationContext {
  readonly dialect: 'sqlite' | 'postgres' | 'mariadb';
  /** Runs one statement with `:name` parameters, and resolves to its rows. Double quotes mark names, on every database. */
  query(
    sql: string,
    parameters?: Readonly<Record<string, unknown>>,
  ): Promise<Record<string, unknown>[]>;
  /** TypeORM's query runner, for changing the tables of TypeORM entities. */
  readonly runner: QueryRunner;
}

export type MigrationCode = (context: MigrationContext) => unknown;

/** One change to a schema. */
export type Step =
  | {
      readonly op: 'createTable';
      readonly table: string;
      readonly columns: ReadonlyMap<string, ColumnDefinition>;
    }
  | { readonly op: 'dropTable'; readonly table: string }
  | { readonly op: 'renameTable'; readonly table: string; readonly to: string }
  /**
   * A column that a revert restores has no values, and so comes back nullable if the table has
   * rows.
   */
  | (ColumnStep<'addColumn'> & { readonly isRestored?: true })
  | (ColumnStep<'alterColumn'> & { readonly from: ColumnDefinition })
  | { readonly op: 'dropColumn'; readonly table: string; readonly column: string }
  | {
      readonly op: 'renameColumn';
      readonly table: string;
      readonly column: string;
      readonly to: string;
    }
  | (IndexStep<'addIndex'> & { readonly concurrently?: true })
  | IndexStep<'dropIndex'>
  | {
      readonly op: 'run';
      readonly code: string | MigrationCode | undefined;
      readonly transaction?: false;
    };

interface ColumnStep<Op> {
  readonly op: Op;
  readonly table: string;
  readonly column: string;
  readonly definition: ColumnDefinition;
}

interface IndexStep<Op> {
  readonly op: Op;
  readonly table: string;
  readonly index: IndexDefinition;
}

export type StepOf<Op extends Step['op']> = Extract<Step, { op: Op }>;

/** A step that changes one table, which is any step but `run`. */
export type TableStep = Exclude<Step, { op: 'run' }>;

/** Names what a step changes, as `table` or `table.column`. */
export const subjectOf = (step: TableStep): string =>
  'column' in step ? `${step.table}.${step.column}` : step.table;

/** Lists the names of the tables that the steps touch. */
export function tablesIn(steps: readonly Step[]): string[] {
  const tables = new Set<string>();
  for (const step of steps) {
    if (step.op !== 'run') tables.add(step.table);
    if (step.op === 'renameTable') tables.add(step.to);
  }
  return [...tables];
}
