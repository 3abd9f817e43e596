import type { Column } from '../engine/column-type.js';
import type { Row } from '../engine/session.js';
import type { WriteReport } from '../engine/write-report.js';
import type { Frame } from '../frames/builders.js';
import type { CompactOptions, VacuumOptions, VacuumReport } from '../tables/maintenance.js';
import type { TableVersion } from '../tables/table-format.js';
import type { Target } from './targets.js';

/** Options of `Lake.rows`. */
export interface RowsOptions {
  /** The most rows that the query may give. More is an error. Defaults to 100,000. */
  readonly maxRows?: number;
  readonly signal?: AbortSignal;
}

/**
 * Reads, writes and maintains tables and files outside a pipeline.
 *
 * @example
 * const days = await lake.rows(fromTable('mart.revenue').where(col('day').gte(since)).sort('day'));
 */
export abstract class Lake {
  /**
   * Reads a frame's rows. Values are as a model has them: decimals, dates and integers past 2^53
   * are text, and an instant is a `Date`.
   */
  abstract rows<T = Row>(frame: Frame, options?: RowsOptions): Promise<T[]>;
  abstract columns(frame: Frame): Promise<readonly Column[]>;
  /**
   * Writes a frame to a table or a file. With an `id`, a write that has been made already is not
   * made again.
   */
  abstract write(
    frame: Frame,
    target: Target,
    options?: { readonly id?: string; readonly signal?: AbortSignal },
  ): Promise<WriteReport>;
  abstract exists(table: string): Promise<boolean>;
  /** Lists a table's versions, the latest first. `limit` defaults to 100. */
  abstract history(table: string, options?: { readonly limit?: number }): Promise<TableVersion[]>;
  /** Joins small files, and changes no row. */
  abstract compact(table: string, options?: CompactOptions): Promise<WriteReport>;
  /** Deletes files that have long been out of use. The versions that had them can then not be read. */
  abstract vacuum(table: string, options?: VacuumOptions): Promise<VacuumReport>;
  /** Compacts, and then vacuums. */
  abstract maintain(
    table: string,
    options?: CompactOptions & Omit<VacuumOptions, 'dryRun'>,
  ): Promise<{ compact: WriteReport; vacuum: VacuumReport }>;
}
