// The rows of a change data feed, which say what a write did to each row.
import type { Column } from '../engine/column-type.js';
import { Frame } from '../frames/builders.js';
import { conform } from '../frames/conform.js';

export const CHANGE_TYPE = '_change_type';

export interface RowChanges {
  readonly removed: Frame | undefined;
  readonly added: Frame | undefined;
  /** A removed row and an added row that agree in these columns count as one update. */
  readonly keys: readonly string[] | undefined;
}

/** Each row gets `whenMatched` as its change type if `others` has a row with its keys. */
function withChangeType(
  rows: Frame,
  others: Frame | undefined,
  keys: RowChanges['keys'],
  types: { readonly whenMatched: string; readonly otherwise: string },
): Frame {
  if (!others || !keys) return rows.withColumns({ [CHANGE_TYPE]: types.otherwise });
  return new Frame(async (renderer) => {
    const matches = others.select(...keys, { _tenon_matched: true }).distinct();
    const sameKeys = keys.map(
      (key) => `t.${renderer.name(key)} IS NOT DISTINCT FROM m.${renderer.name(key)}`,
    );
    const type = `CASE WHEN m._tenon_matched THEN '${types.whenMatched}' ELSE '${types.otherwise}' END`;
    return `SELECT t.*, ${type} AS ${CHANGE_TYPE} FROM ${await renderer.subquery(rows)} t
      LEFT JOIN ${await renderer.subquery(matches)} m ON ${sameKeys.join(' AND ')}`;
  });
}

/**
 * Returns the feed's rows: the table's columns and `_change_type`. Returns undefined if no row is
 * removed or added.
 */
export function changedRows(
  { removed, added, keys }: RowChanges,
  columns: readonly Column[],
  owner: string,
): Frame | undefined {
  const before = removed && conform(removed, columns, owner);
  const after = added && conform(added, columns, owner);
  const deletions =
    before &&
    withChangeType(before, after, keys, { whenMatched: 'update_preimage', otherwise: 'delete' });
  const insertions =
    after &&
    withChangeType(after, before, keys, { whenMatched: 'update_postimage', otherwise: 'insert' });
  return deletions && insertions ? deletions.union(insertions) : (deletions ?? insertions);
}
