import type { RepairReport } from '../engine/write-report.js';
import type { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { Load, LoadChanges } from './load-strategy.js';

/** A load as Tenon's built-in write modes see it. It has more than a custom strategy gets. */
export interface BuiltInLoad extends Load {
  readonly renderer: Renderer;
  /** The table's name in messages. */
  readonly label: string;
  /** The columns that the step's rows have. In `incoming`, the table's other columns are null. */
  readonly stepColumns: readonly string[];
  readonly marks: ReadonlySet<string>;
  readonly materialise: (frame: Frame) => Promise<Frame>;
}

export interface BuiltInChanges extends LoadChanges {
  readonly marks?: readonly string[];
  /** A removed row and an added row that agree in these columns count as one update. */
  readonly keys?: readonly string[];
  readonly repair?: RepairReport | undefined;
}

/** One write mode of a table, such as append or upsert. */
export interface LoadPlan {
  readonly operation: string;
  /**
   * Whether the mode reads `incoming` only once, so that the rows need not be materialised first.
   */
  readonly isStreamed?: boolean;
  /** How a new table is partitioned if its target does not say. */
  readonly partitionBy?: readonly string[] | undefined;
  /** Gives the step's rows the columns that the table is to have. */
  readonly prepare?: (frame: Frame) => Frame;
  readonly changes: (load: BuiltInLoad) => BuiltInChanges | Promise<BuiltInChanges>;
}
