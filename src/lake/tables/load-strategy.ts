import type { Column } from '../engine/column-type.js';
import type { Row } from '../engine/session.js';
import type { Frame } from '../frames/builders.js';

/** The input of a load strategy: the new rows, and the table that they go into. */
export interface Load<Options = unknown> {
  /** The step's rows, with the table's columns and types. */
  readonly incoming: Frame;
  /**
   * The table's rows, with one more column that identifies each row. A `where` directly on this
   * frame skips the files that cannot match.
   */
  readonly existing: Frame;
  readonly columns: readonly Column[];
  /** The options that were passed to `using`. */
  readonly options: Options;
  /** Runs a frame now and returns its rows. Use it only for small results. */
  readonly rows: (frame: Frame) => Promise<Row[]>;
}

/** What a load does to its table, in one commit. */
export interface LoadChanges {
  /** The rows to delete. They must come from `existing`, and keep all its columns. */
  readonly remove?: Frame | undefined;
  /** The rows to insert. */
  readonly add?: Frame | undefined;
}

/**
 * A custom write mode, which decides the rows that a load adds and removes. It is called again if
 * another writer changes what it has read.
 *
 * @example
 * const insertNew: LoadStrategy<{ key: string }> = ({ incoming, existing, options }) => ({
 *   add: incoming.join(existing, { on: options.key, how: 'anti' }),
 * });
 */
export type LoadStrategy<Options = unknown> = (
  load: Load<Options>,
) => LoadChanges | Promise<LoadChanges>;
