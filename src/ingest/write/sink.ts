import {
  schemaMismatch,
  type Column,
  type Connection,
  type Renderer,
  type Workspace,
} from '../../lake/index.js';
import { keptColumns, type Entity, type EntitySink } from '../contract/entity.js';
import type { Batch } from './batch.js';

export interface SinkParts {
  readonly entity: Entity;
  readonly workspace: Workspace;
  readonly renderer: Renderer;
  readonly connection: Connection;
}

export interface SinkWrite {
  /** A query for the accepted rows. */
  readonly rows: string;
  readonly mode: EntitySink['mode'];
  /** The total size of the files that the rows come from. */
  readonly inputBytes: number;
  readonly batch: Batch;
}

export interface SinkResult {
  /** The files written, or undefined if the sink has no files of its own. */
  readonly files?: readonly { readonly name: string; readonly size: number }[];
  readonly version?: number | undefined;
  readonly addedColumns?: readonly string[];
  readonly merge?: {
    readonly inserted: number;
    /** The number of rows updated, or under `merge_scd2` the number of versions closed. */
    readonly updated: number;
    readonly rowsBefore: number;
  };
}

/** Where accepted rows go. */
export interface Sink {
  /**
   * Returns a query for the stored rows, or undefined if there are none. Of an SCD type 2 table it
   * selects only the current versions.
   */
  stored(): Promise<string | undefined>;
  /** Either drafts its files in the batch, or commits by itself under the batch's mark, right after `batch.announce()`. */
  write(write: SinkWrite): Promise<SinkResult>;
  hasMark(mark: string): Promise<boolean>;
  close?(): Promise<void>;
}

/**
 * Throws if the queries `stored` and `rows` give a column different types. Otherwise a database
 * would cast the new rows, and a folder would have parts that no reader can combine.
 */
export async function refuseOtherTypes(
  connection: Connection,
  stored: string,
  rows: string,
  place: string,
): Promise<void> {
  const [conflict] = await connection.rows(
    `SELECT n.column_name AS name, o.column_type AS old, n.column_type AS new FROM (DESCRIBE ${stored}) o JOIN (DESCRIBE ${rows}) n ON lower(o.column_name) = lower(n.column_name)
      WHERE regexp_replace(o.column_type, '_[MN]?S$', '') <> regexp_replace(n.column_type, '_[MN]?S$', '')`,
  );
  if (conflict) {
    throw schemaMismatch(
      `${place} has the column "${String(conflict.name)}" as ${String(conflict.old)}, and the contract makes it ${String(conflict.new)}.`,
      'Correct the contract, or give the sink a new path.',
    );
  }
}

/** Under `warn`, a required column may hold null after all. */
export const sinkColumns = (entity: Entity): Column[] =>
  keptColumns(entity).map(({ name, type, isRequired }) => ({
    name,
    type,
    nullable: !isRequired || entity.severity === 'warn',
  }));
