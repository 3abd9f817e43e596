import type { Column } from '../engine/column-type.js';
import type { Bounds, FilePlan, NewFile } from '../engine/session.js';
import type { Renderer } from '../frames/renderer.js';

/** One Parquet file of a table. */
export interface DataFile {
  /** Differs when the file's deleted rows do. */
  readonly id: string;
  readonly location: string;
  readonly size: number;
  /** Without those that are deleted. */
  readonly rows: number | undefined;
  /** The columns that have one value in all of it. Bytes are in hexadecimal. */
  readonly partition: ReadonlyMap<string, string | null>;
  /** The same for the files of one partition. */
  readonly group: string;
  bounds(column: string): Bounds;
  /** Some of its rows no longer count. */
  readonly hasDeletes: boolean;
}

export interface Layout {
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
}

/** A condition that each new row must meet. */
export interface RowRule {
  /** As messages name it. */
  readonly label: string;
  readonly sql: string;
  /** The columns that it reads. */
  readonly columns: readonly string[];
}

/** What a column gets when the rows lack it. */
export interface ColumnDefault {
  readonly name: string;
  /** It is computed from other columns, so an update computes it again. */
  readonly isGenerated: boolean;
  sql(renderer: Renderer): string | Promise<string>;
}

/** A table at one version. */
export interface Snapshot extends Layout {
  readonly version: number;
  readonly columns: readonly Column[];
  readonly files: readonly DataFile[];
  /** Names that earlier commits have left, so that a write can tell that it has been made. */
  readonly marks: ReadonlySet<string>;
  /** Differs when the schema, or anything else that a writer must respect, does. */
  readonly rules: string;
  readonly defaults: readonly ColumnDefault[];
  /** Its readers are told which rows each version has changed. */
  readonly hasChangeFeed: boolean;
  /** A query for the rows of these files that still count, with `ROW_ID`. A column that the table lacks is null. */
  scan(
    renderer: Renderer,
    files: readonly NumberedFile[],
    columns: readonly Column[],
  ): Promise<string>;
  /** Throws if the table has a feature that such a write would break. */
  checkWritable(effect: Effect): void;
  /** The rules for rows that are written with this layout. Their SQL reads the row as `t`. */
  rowRules(renderer: Renderer, layout: Layout): Promise<RowRule[]>;
  /** In bytes, if the table's properties state one. */
  readonly targetFileSize: number | undefined;
  /** How many milliseconds a removed file stays, if the table's properties say. Throws if that cannot be understood. */
  retention(): number | undefined;
}

/** One of a snapshot's files, and its place among them. */
export interface NumberedFile {
  readonly file: DataFile;
  readonly ordinal: number;
}

/** What a write does to the rows that are there. */
export type Effect = 'adds' | 'changes' | 'moves';

export interface Change {
  /** As the table's history shows it. */
  readonly operation: string;
  readonly effect: Effect;
  readonly layout: Layout;
  readonly added: readonly NewFile[];
  readonly removed: readonly DataFile[];
  /** For the change feed, where `added` and `removed` do not tell what happened to each row. */
  readonly changeFiles: readonly NewFile[];
  readonly marks: readonly string[];
  readonly metrics: Readonly<Record<string, number>>;
}

/** One commit of a table. */
export interface TableVersion {
  readonly version: number;
  readonly timestamp: Date;
  readonly operation: string | undefined;
  readonly metrics: Readonly<Record<string, unknown>>;
}

/** Which version of a table to read. The latest by default. */
export interface TimeTravel {
  readonly version?: number;
  /** The last version that was committed by then. */
  readonly at?: Date;
}

/** The marks of a run's writes. A format may forget these after `RUN_MARK_LIFE`, and keeps all others. */
export const RUN_MARK = 'tenon.run.1.';
export const RUN_MARK_LIFE = 31 * 86_400_000;

export interface UnusedFile {
  readonly location: string;
  /** From the table's folder. */
  readonly path: string;
  readonly size: number;
}

/** Its times are in milliseconds. */
export interface VacuumPlan {
  /** Every version that has been current since then stays readable. */
  readonly since: number;
  /** A later file that no version has used stays too, since a writer may be about to commit it. */
  readonly uncommittedSince: number;
  /** How long the entries of a Delta log stay, if the caller says. */
  readonly logRetention: number | undefined;
  /** The files are only listed, so the table's metadata must not change. */
  readonly isDryRun: boolean;
}

/** Data files hold a table's rows. Change files hold the rows that one version changed, and how. */
export type FileKind = 'data' | 'changes';

export interface TableFilePlan extends FilePlan {
  /** The format tells a partition of empty text from one of null. */
  readonly allowsEmptyPartition: boolean;
  /** The types that the rows must have. An `alias` is a field's name in the files, which the rest of the plan uses. */
  readonly columns: readonly Column[];
}

/** One table, as a format lays it out. */
export interface TableFormat {
  /** Undefined if there is no table there. */
  open(renderer: Renderer, travel?: TimeTravel): Promise<Snapshot | undefined>;
  /** The types that new files would have for such columns. */
  storedColumns(columns: readonly Column[]): Column[];
  /** How to write the files of the version after `base`. */
  planFiles(
    renderer: Renderer,
    base: Snapshot | undefined,
    layout: Layout,
    kind: FileKind,
  ): Promise<TableFilePlan>;
  /** Makes the version after `base`. Undefined if another writer has made that one first. */
  commit(
    renderer: Renderer,
    base: Snapshot | undefined,
    change: Change,
  ): Promise<number | undefined>;
  /** The latest first. */
  history(limit: number): Promise<TableVersion[]>;
  /** The files that a vacuum can delete. */
  unused(renderer: Renderer, snapshot: Snapshot, plan: VacuumPlan): Promise<UnusedFile[]>;
}
