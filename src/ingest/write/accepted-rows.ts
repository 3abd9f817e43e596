import { aliased, cast } from '../../lake/index.js';
import { rowsOf, runsOf } from '../check/findings.js';
import { isRejected, sharesKey } from '../check/key-checks.js';
import type { Verdict } from '../check/verdicts.js';
import { keptColumns, type Entity } from '../contract/entity.js';
import { masked } from './masks.js';

/** The engine would move the filter below the casts, and so make each twice. It moves none past a call of `random`. */
const without = (rows: string, isOut: string): string =>
  `(SELECT *, CASE WHEN ${isOut} THEN random() < 0 ELSE true END AS is_kept FROM ${rows}) WHERE is_kept`;

/** A query for the accepted rows of all the files, in their order but for those that were singled out. */
export function acceptedRows(verdicts: readonly Verdict[], entity: Entity): string {
  const select = (value: (index: number) => string): string =>
    keptColumns(entity)
      .map((column) => aliased(cast(masked(value(column.index), column), column.type), column.name))
      .join(', ');
  const parts = runsOf(
    verdicts.filter(({ rowCount, rejectedCount }) => rejectedCount < rowCount),
  ).map((run) => {
    const rejects = run.some(({ rejectedCount }) => rejectedCount > 0);
    const hasRepeats = rejects && run.some((verdict) => verdict.hasRepeats);
    const first = run[0] as Verdict;
    const items = select((index) => `v${index}`);
    if (first.again && first.singledOut) {
      return `SELECT ${items} FROM ${without(first.again(), `${isRejected(entity, false)} OR ${sharesKey(first, entity)}`)} UNION ALL SELECT ${items} FROM ${first.singledOut} WHERE NOT ${isRejected(entity, true)}`;
    }
    const rows = first.again?.() ?? rowsOf(run);
    return `SELECT ${items} FROM ${rejects ? without(rows, isRejected(entity, hasRepeats)) : rows}`;
  });
  return parts.join(' UNION ALL ') || `SELECT ${select(() => 'NULL')} WHERE false`;
}
