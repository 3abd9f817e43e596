// A snapshot says what held from its date until the next load. That span is called its window.
import { sameIn } from '../keys.js';
import type { HistoryTable } from './history-table.js';

export interface SnapshotWindow {
  /** SQL for the snapshot's date, where the window begins. */
  readonly date: string;
  /** The stored periods that touch the window. `_tenon_next` is where it ends for each, or null. */
  readonly old: string;
  /** The snapshot's rows, each with `_tenon_next`. */
  readonly states: string;
  /** The columns that make up a state: the keys, the partition columns and the tracked ones. */
  readonly stateColumns: readonly string[];
  readonly overwrite: readonly string[];
  /** Whether the table has had a load with a later date. */
  readonly isLate: boolean;
}

/** Returns SQL for one column of a snapshot's state, under the aliases of `mergeSnapshot`. */
function mergedValue(
  { load }: HistoryTable,
  { stateColumns, overwrite, isLate }: SnapshotWindow,
  name: string,
): string {
  const column = load.renderer.name(name);
  if (stateColumns.includes(name)) return `i.${column}`;
  if (!overwrite.includes(name)) {
    return `CASE WHEN b._tenon_start IS NOT NULL THEN b.${column} ELSE i.${column} END AS ${column}`;
  }
  // An overwritten column keeps the value of the latest load.
  const isPast = isLate ? 'true' : 'i._tenon_next IS NOT NULL';
  return `CASE WHEN a._tenon_start IS NOT NULL THEN a.${column}
    WHEN ${isPast} AND c._tenon_start IS NOT NULL THEN c.${column}
    ELSE i.${column} END AS ${column}`;
}

/**
 * Returns a query for the periods as they are once the snapshot is merged in. Each stored period is
 * cut to what lies before and after the window. A state of the snapshot fills the window, and joins
 * the pieces of the same state that it touches.
 *
 * In the SQL, `i` is an incoming state and `o` a stored period. `b`, `a` and `c` are the stored
 * periods of that state from before the window, from after it, and current at its start.
 */
export function mergeSnapshot(table: HistoryTable, window: SnapshotWindow): string {
  const { load, values, keys, quotedDeletedAt } = table;
  const { date, old, states, stateColumns } = window;
  const noDate = load.renderer.session.cast('NULL', table.type);
  const storedDeletedAt = (alias: string): string =>
    quotedDeletedAt ? `${alias}.${quotedDeletedAt}` : noDate;
  const deletedUnlessKeyIn = (source: string, alias: string, deletedAt: string): string =>
    quotedDeletedAt
      ? `CASE WHEN NOT EXISTS (SELECT 1 FROM ${source} k WHERE ${sameIn(load, keys, 'k', alias)}) THEN ${deletedAt} END`
      : noDate;
  const hasSameState = (alias: string): string => sameIn(load, stateColumns, 'i', alias);
  const periodsWhere = (condition: string): string => `(SELECT * FROM ${old} o WHERE ${condition})`;

  const isGone = `NOT EXISTS (SELECT 1 FROM ${states} i WHERE ${hasSameState('o')})`;
  const startsBefore = `o._tenon_start < ${date}`;
  const endsAfter =
    'o._tenon_next IS NOT NULL AND (o._tenon_end IS NULL OR o._tenon_end > o._tenon_next)';
  const isCurrent = `o._tenon_start <= ${date} AND (o._tenon_end IS NULL OR o._tenon_end > ${date})`;

  const piecesBefore = `SELECT ${table.list(values, 'o')}, o._tenon_start, ${date} AS _tenon_end,
      ${deletedUnlessKeyIn(states, 'o', date)} AS _tenon_deleted
    FROM ${old} o WHERE ${startsBefore} AND ${isGone}`;
  const piecesAfter = `SELECT ${table.list(values, 'o')}, o._tenon_next, o._tenon_end, ${storedDeletedAt('o')}
    FROM ${old} o WHERE ${endsAfter} AND ${isGone}`;
  const mergedValues = values.map((name) => mergedValue(table, window, name));
  const deletedAtWindowEnd = deletedUnlessKeyIn(periodsWhere(endsAfter), 'i', 'i._tenon_next');
  const mergedStates = `SELECT ${mergedValues.join(', ')}, coalesce(b._tenon_start, ${date}),
      CASE WHEN a._tenon_start IS NULL THEN i._tenon_next ELSE a._tenon_end END,
      CASE WHEN a._tenon_start IS NULL THEN ${deletedAtWindowEnd} ELSE ${storedDeletedAt('a')} END
    FROM ${states} i
    LEFT JOIN ${periodsWhere(startsBefore)} b ON ${hasSameState('b')}
    LEFT JOIN ${periodsWhere(endsAfter)} a ON ${hasSameState('a')}
    LEFT JOIN ${periodsWhere(isCurrent)} c ON ${hasSameState('c')}`;
  return [piecesBefore, piecesAfter, mergedStates].join(' UNION ALL ');
}
