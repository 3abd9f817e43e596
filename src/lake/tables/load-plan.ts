import type { RepairReport } from '../engine/write-report.js';
import type { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { Load, LoadChanges } from './load-strategy.js';

/** What Tenon's own strategies see besides. */
export interface OwnLoad extends Load {
  readonly renderer: Renderer;
  /** The table, as messages name it. */
  readonly label: string;
  /** The columns that the step gave. In `incoming`, the others are null. */
  readonly given: readonly string[];
  readonly marks: ReadonlySet<string>;
  readonly materialise: (frame: Frame) => Promise<Frame>;
}

export interface OwnChanges extends LoadChanges {
  readonly marks?: readonly string[];
  /** A removed row and an added one that agree in these columns are one update. */
  readonly keys?: readonly string[];
  readonly repair?: RepairReport | undefined;
}

/** One way to write a table. */
export interface LoadPlan {
  readonly operation: string;
  /** It reads `incoming` once, so that need not be computed first. */
  readonly isStreamed?: boolean;
  /** How a new table is partitioned, unless the target says. */
  readonly partitionBy?: readonly string[] | undefined;
  /** Gives the step's rows the columns that the table is to have. */
  readonly prepare?: (frame: Frame) => Frame;
  readonly changes: (load: OwnLoad) => OwnChanges | Promise<OwnChanges>;
}
