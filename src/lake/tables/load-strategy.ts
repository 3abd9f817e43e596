import type { Column } from '../engine/column-type.js';
import type { Row } from '../engine/session.js';
import type { Frame } from '../frames/builders.js';

/** What a load strategy works from. */
export interface Load<Options = unknown> {
  /** The step's rows, with the table's columns and types. */
  readonly incoming: Frame;
  /** The table's rows. They have one more column, which tells them apart. A `where` directly on it skips files. */
  readonly existing: Frame;
  readonly columns: readonly Column[];
  /** What `using` was given. */
  readonly options: Options;
  /** Computes a small result now. */
  readonly rows: (frame: Frame) => Promise<Row[]>;
}

/** What a load does to its table, in one commit. */
export interface LoadChanges {
  /** Rows of `existing`, with all its columns. */
  readonly remove?: Frame | undefined;
  readonly add?: Frame | undefined;
}

/**
 * Says how rows go into a table. It is asked again if another writer changes what it has read.
 *
 * @example
 * const insertNew: LoadStrategy<{ key: string }> = ({ incoming, existing, options }) => ({
 *   add: incoming.join(existing, { on: options.key, how: 'anti' }),
 * });
 */
export type LoadStrategy<Options = unknown> = (
  load: Load<Options>,
) => LoadChanges | Promise<LoadChanges>;
