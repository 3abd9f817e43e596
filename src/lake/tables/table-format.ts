import type { Column } from '../engine/column-type.js';
import type { Bounds, FilePlan, NewFile } from '../engine/session.js';
import type { Renderer } from '../frames/renderer.js';

/** One Parquet file of a table. */
export interface DataFile {
  /** Identifies the file together with its deletes, so it changes when more rows are deleted. */
  readonly id: string;
  readonly location: string;
  readonly size: number;
  /** The number of rows that are not deleted, if it is known. */
  readonly rows: number | undefined;
  /** The values of the columns that are constant in the file. Bytes are in hexadecimal. */
  readonly partition: ReadonlyMap<string, string | null>;
  /** A key that the files of one partition share. */
  readonly group: string;
  bounds(column: string): Bounds;
  /** Whether some of the file's rows are marked as deleted. */
  readonly hasDeletes: boolean;
}

export interface Layout {
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
}

/** A condition that each new row must meet. */
export interface RowRule {
  /** The rule's name in messages. */
  readonly label: string;
  readonly sql: string;
  /** The columns that the rule reads. */
  readonly columns: readonly string[];
}

/** What a column gets when the rows lack it. */
export interface ColumnDefault {
  readonly name: string;
  /** Whether the value is computed from other columns, so that an update computes it again. */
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
  /** A fingerprint of the schema, and of everything else that a writer must respect. */
  readonly rules: string;
  readonly defaults: readonly ColumnDefault[];
  /** Whether the table tells its readers which rows each version has changed. */
  readonly hasChangeFeed: boolean;
  /**
   * Returns a query for the rows of these files that are not deleted, with `ROW_ID`. A column that
   * the table lacks is null.
   */
  scan(
    renderer: Renderer,
    files: readonly NumberedFile[],
    columns: readonly Column[],
  ): Promise<string>;
  /** Throws if the table has a feature that such a write would break. */
  checkWritable(effect: Effect): void;
  /**
   * Returns the rules for rows that are written with this layout. Their SQL reads the row as `t`.
   */
  rowRules(renderer: Renderer, layout: Layout): Promise<RowRule[]>;
  /** The target size of a file in bytes, if the table's properties state one. */
  readonly targetFileSize: number | undefined;
  /**
   * Returns how many milliseconds a removed file stays, if the table's properties say. Throws if
   * the property cannot be parsed.
   */
  retention(): number | undefined;
}

/** One of a snapshot's files, and its place among them. */
export interface NumberedFile {
  readonly file: DataFile;
  readonly ordinal: number;
}

/**
 * What a write does to the stored rows: it only adds to them, changes or deletes some, or moves
 * them to other files.
 */
export type Effect = 'adds' | 'changes' | 'moves';

export interface Change {
  /** The operation's name in the table's history. */
  readonly operation: string;
  readonly effect: Effect;
  readonly layout: Layout;
  readonly added: readonly NewFile[];
  readonly removed: readonly DataFile[];
  /**
   * The change feed's files, needed where `added` and `removed` do not tell what happened to each
   * row.
   */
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

/** Which version of a table to read. The default is the latest. */
export interface TimeTravel {
  /** Reads the version with this number. */
  readonly version?: number;
  /** Reads the last version that was committed by this time. */
  readonly at?: Date;
}

/**
 * The prefix of the marks that a run's writes leave. A format may forget these marks after
 * `RUN_MARK_LIFE_MS`, and keeps all others.
 */
export const RUN_MARK = 'tenon.run.1.';
export const RUN_MARK_LIFE_MS = 31 * 86_400_000;

export interface UnusedFile {
  readonly location: string;
  /** The file's path from the table's folder. */
  readonly path: string;
  readonly size: number;
}

/** What a vacuum must keep. All times are in milliseconds. */
export interface VacuumPlan {
  /** Every version that has been current since this time stays readable. */
  readonly since: number;
  /**
   * A file from after this time stays even if no version has used it, since a writer may be about
   * to commit it.
   */
  readonly uncommittedSince: number;
  /** How long the entries of a Delta log stay, if the caller says. */
  readonly logRetention: number | undefined;
  /** Whether the files are only listed, in which case the table's metadata must not change. */
  readonly isDryRun: boolean;
}

/** Data files hold a table's rows. Change files hold the rows that one version changed, and how. */
export type FileKind = 'data' | 'changes';

export interface TableFilePlan extends FilePlan {
  /** Whether the format tells a partition of empty text from a partition of null. */
  readonly allowsEmptyPartition: boolean;
  /**
   * The columns, with the types that the rows must have. An `alias` is a field's name in the files,
   * which the rest of the plan uses.
   */
  readonly columns: readonly Column[];
}

/** One table, as a format lays it out. */
export interface TableFormat {
  /** Reads a version of the table. Returns undefined if there is no table. */
  open(renderer: Renderer, travel?: TimeTravel): Promise<Snapshot | undefined>;
  /** Returns the columns with the types that new files would have for them. */
  storedColumns(columns: readonly Column[]): Column[];
  /** Says how to write the files of the version after `base`. */
  planFiles(
    renderer: Renderer,
    base: Snapshot | undefined,
    layout: Layout,
    kind: FileKind,
  ): Promise<TableFilePlan>;
  /** Commits the version after `base`. Returns undefined if another writer has made it first. */
  commit(
    renderer: Renderer,
    base: Snapshot | undefined,
    change: Change,
  ): Promise<number | undefined>;
  /** Lists the table's versions, the latest first. */
  history(limit: number): Promise<TableVersion[]>;
  /** Lists the files that a vacuum can delete. */
  unused(renderer: Renderer, snapshot: Snapshot, plan: VacuumPlan): Promise<UnusedFile[]>;
}
