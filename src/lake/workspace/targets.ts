import type { TableSchema } from '../engine/resolve-schema.js';
import type { FileWriteOptions } from '../files/formats.js';
import type { Operand } from '../frames/builders.js';
import type { HistoryOptions } from '../tables/history/history-table.js';
import type { MergeOptions, UpsertOptions } from '../tables/modes.js';
import type { SchemaMode } from '../tables/schema-modes.js';
import { pathText, type FilePath } from './sources.js';

/** Options of every way to write a table. */
export interface TableOptions {
  /**
   * What to do if the frame's columns differ from the table's. Defaults to `strict`. `overwrite`
   * goes only with `replace`.
   */
  readonly schema?: SchemaMode;
}

export type Mode =
  | { readonly name: 'append' | 'replace'; readonly options: TableOptions }
  | {
      readonly name: 'replacePartitions';
      readonly columns: readonly string[];
      readonly options: TableOptions;
    }
  | {
      readonly name: 'replacePartition';
      readonly values: Readonly<Record<string, Operand>>;
      readonly options: TableOptions;
    }
  | { readonly name: 'replaceWhere'; readonly condition: Operand; readonly options: TableOptions }
  | { readonly name: 'upsert' | 'mergeOverwrite'; readonly options: UpsertOptions & TableOptions }
  | { readonly name: 'history'; readonly options: HistoryOptions }
  | { readonly name: 'using'; readonly strategy: string; readonly options: TableOptions };

/** Options of `intoTemp`. */
export interface TempOptions {
  /**
   * How long the result is kept. With `run`, the default, it is deleted when the attempt ends. With
   * `correlation`, it stays for a retry.
   */
  readonly scope?: 'run' | 'correlation';
  /** With `append`, several steps can write the result, and a reader gets all their rows. */
  readonly mode?: 'replace' | 'append';
}

export interface TableSpec {
  readonly kind: 'table';
  readonly name: string;
  /** The mode is undefined until one is chosen, which the boot reports. */
  readonly mode?: Mode;
  readonly schema?: TableSchema;
  readonly partitionBy?: readonly string[];
}

export type TargetSpec =
  | TableSpec
  | { readonly kind: 'file'; readonly path: FilePath; readonly options: FileWriteOptions }
  | { readonly kind: 'temp'; readonly name: string; readonly options: TempOptions };

/** Says where a step's frame is written. */
export class Target {
  /** @internal */
  readonly spec: TargetSpec;

  /** @internal */
  constructor(spec: TargetSpec) {
    this.spec = spec;
  }

  /** Describes the target as `tenon etl plan` shows it. */
  toString(): string {
    const { spec } = this;
    if (spec.kind === 'table') {
      const mode = spec.mode?.name === 'using' ? spec.mode.strategy : spec.mode?.name;
      return `table ${spec.name} (${mode ?? 'no mode'})`;
    }
    return `${spec.kind} ${spec.kind === 'file' ? pathText(spec.path) : spec.name}`;
  }
}

/** A table to write. The first write creates it. */
export class TableTarget extends Target {
  /**
   * Partitions a new table by these columns. An existing table must be partitioned by them already.
   */
  partitionBy(...columns: string[]): TableTarget {
    return this.#with({ partitionBy: columns });
  }

  /** Converts the frame's columns to these types first, and gives a new table their nullability. */
  withSchema(schema: TableSchema): TableTarget {
    return this.#with({ schema });
  }

  append(options: TableOptions = {}): TableTarget {
    return this.#with({ mode: { name: 'append', options } });
  }

  /** Replaces all of the table's rows. */
  replace(options: TableOptions = {}): TableTarget {
    return this.#with({ mode: { name: 'replace', options } });
  }

  /**
   * Replaces the partitions that the frame has rows for. A partition is one combination of these
   * columns' values.
   */
  replacePartitions(columns: string | readonly string[], options: TableOptions = {}): TableTarget {
    return this.#with({ mode: { name: 'replacePartitions', columns: [columns].flat(), options } });
  }

  /** Replaces the rows with these values, as in `{ day: param('date') }`. The frame gets those of the columns that it lacks. */
  replacePartition(
    values: Readonly<Record<string, Operand>>,
    options: TableOptions = {},
  ): TableTarget {
    return this.#with({ mode: { name: 'replacePartition', values, options } });
  }

  /** Replaces the rows that meet the condition. Every row of the frame must meet it too. */
  replaceWhere(condition: Operand, options: TableOptions = {}): TableTarget {
    return this.#with({ mode: { name: 'replaceWhere', condition, options } });
  }

  /** Updates the rows whose keys the frame has, and inserts the rest. A key may come only once. */
  upsert(options: UpsertOptions & TableOptions): TableTarget {
    return this.#with({ mode: { name: 'upsert', options } });
  }

  /** Deletes the rows whose keys the frame has, and appends all of the frame's. */
  mergeOverwrite(options: MergeOptions & TableOptions): TableTarget {
    return this.#with({ mode: { name: 'mergeOverwrite', options } });
  }

  /** Loads by one of `etl.strategies`, which gets these options. */
  using(
    strategy: string,
    options: TableOptions & Readonly<Record<string, unknown>> = {},
  ): TableTarget {
    return this.#with({ mode: { name: 'using', strategy, options } });
  }

  #with(change: Partial<TableSpec>): TableTarget {
    const spec = this.spec as TableSpec;
    if (change.mode && spec.mode) {
      throw new TypeError(
        `${spec.name} is given both ${spec.mode.name} and ${change.mode.name}. Choose one.`,
      );
    }
    return new TableTarget({ ...spec, ...change });
  }
}

/**
 * Writes to a table, by a name such as `raw.orders` or by a path. Choose the write mode with one of its methods.
 *
 * @example
 * intoTable('mart.customers').upsert({ keys: ['id'], exclude: ['first_seen'] })
 */
export const intoTable = (name: string): TableTarget => new TableTarget({ kind: 'table', name });

/**
 * Writes to a history table (SCD type 2), which keeps every state of each key, with the period in which it held.
 *
 * @example
 * intoHistory('mart.customer_history', { keys: ['id'], track: ['plan'], effectiveDate: param('date') })
 */
export const intoHistory = (name: string, options: HistoryOptions): Target =>
  new Target({ kind: 'table', name, mode: { name: 'history', options } });

/**
 * Writes a CSV, JSON, NDJSON, XLSX, Parquet or Avro file, which appears whole or not at all.
 *
 * @example
 * intoFile('exports/revenue_{date}.xlsx')
 */
export const intoFile = (path: FilePath, options: FileWriteOptions = {}): Target =>
  new Target({ kind: 'file', path, options });

/** Writes an intermediate result, which later steps of the run read with `fromTemp`. */
export const intoTemp = (name: string, options: TempOptions = {}): Target =>
  new Target({ kind: 'temp', name, options });
