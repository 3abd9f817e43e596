import type { Bounds, Session, StoredColumn } from '../engine.js';
import type { Column } from '../schema/column-type.js';

/** One Parquet file of a table. */
export interface DataFile {
  /** Differs when the file's deleted rows do. */
  readonly id: string;
  readonly location: string;
  readonly size: number;
  /** Without those that are deleted. */
  readonly rows: number | undefined;
  readonly partition: ReadonlyMap<string, string | null>;
  bounds(column: string): Bounds;
  /** Present when some rows no longer count. It gives runs, each by its first row and its last. */
  readonly deleted: (() => Promise<readonly (readonly [number, number])[]>) | undefined;
}

export interface NewFile {
  /** From the table's folder. */
  readonly path: string;
  readonly size: number;
  readonly rows: number;
  readonly partition: readonly (string | null)[];
  readonly bounds: ReadonlyMap<string, Bounds>;
}

export interface Layout {
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
}

/** A table at one version. */
export interface Snapshot extends Layout {
  readonly version: number;
  readonly columns: readonly StoredColumn[];
  readonly files: readonly DataFile[];
  /** Names that earlier commits have left, so that a write can tell that it has been made. */
  readonly marks: ReadonlySet<string>;
  /** Differs when the schema, or anything else that a writer must respect, does. */
  readonly rules: string;
  /** Throws if the table has a feature that such a write would break. */
  checkWritable(effect: Effect): void;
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

/** The marks of a run's writes. A format may forget these after a month, and keeps all others. */
export const RUN_MARK = 'tenon.run.1.';

/** How tables are laid out in a storage. */
export interface TableFormat {
  /** Undefined if there is no table there. */
  open(location: string, session: Session, travel?: TimeTravel): Promise<Snapshot | undefined>;
  /** The types that the files of such columns have. */
  storedColumns(columns: readonly Column[]): Column[];
  /** Makes the version after `base`. Undefined if another writer has made that one first. */
  commit(
    location: string,
    session: Session,
    base: Snapshot | undefined,
    change: Change,
  ): Promise<number | undefined>;
  /** The latest first. */
  history(location: string, limit: number): Promise<TableVersion[]>;
  /** The files that no version since `since` has used, from the table's folder. */
  unused(
    location: string,
    snapshot: Snapshot,
    since: number,
  ): Promise<{ path: string; size: number }[]>;
}
