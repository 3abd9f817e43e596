import { aliased, cast } from '../../lake/index.js';
import { rowsOf, scanGroups } from '../check/findings.js';
import { isRejected, sharesKey } from '../check/key-checks.js';
import type { Verdict } from '../check/verdicts.js';
import { keptColumns, type Entity } from '../contract/entity.js';
import { masked } from './masks.js';

/**
 * Filters out the rows that meet `isOut`. The engine would push a plain filter below the casts, and
 * so compute each cast twice, but it moves no filter past a call of `random`.
 */
const without = (rows: string, isOut: string): string =>
  `(SELECT *, CASE WHEN ${isOut} THEN random() < 0 ELSE true END AS is_kept FROM ${rows}) WHERE is_kept`;

/** Returns the select items for the output columns, masked and under their final names. */
function outputItems(entity: Entity, valueOf: (index: number) => string): string {
  const items = keptColumns(entity).map((column) => {
    const value = masked(valueOf(column.index), column);
    return aliased(cast(value, column.type), column.name);
  });
  return items.join(', ');
}

/** Returns a query for the accepted rows of files that one scan reads together. */
function acceptedInGroup(group: readonly Verdict[], entity: Entity): string {
  const first = group[0] as Verdict;
  const items = outputItems(entity, (index) => `v${index}`);
  if (first.reread && first.isolatedRows) {
    const isIsolated = `${isRejected(entity, false)} OR ${sharesKey(first, entity)}`;
    return `SELECT ${items} FROM ${without(first.reread(), isIsolated)}
      UNION ALL SELECT ${items} FROM ${first.isolatedRows} WHERE NOT ${isRejected(entity, true)}`;
  }
  const rows = first.reread?.() ?? rowsOf(group);
  if (group.every(({ rejectedCount }) => rejectedCount === 0)) {
    return `SELECT ${items} FROM ${rows}`;
  }
  const hasRepeats = group.some((verdict) => verdict.hasRepeats);
  return `SELECT ${items} FROM ${without(rows, isRejected(entity, hasRepeats))}`;
}

/**
 * Returns a query for the accepted rows of all the files. The rows keep their order, except that a
 * file's isolated rows follow its others.
 */
export function acceptedRows(verdicts: readonly Verdict[], entity: Entity): string {
  const files = verdicts.filter(({ rowCount, rejectedCount }) => rejectedCount < rowCount);
  if (files.length === 0) return `SELECT ${outputItems(entity, () => 'NULL')} WHERE false`;
  return scanGroups(files)
    .map((group) => acceptedInGroup(group, entity))
    .join(' UNION ALL ');
}
