import { isNamed } from '../../engine/column-type.js';
import type { RepairReport } from '../../engine/write-report.js';
import { invalidData } from '../../errors.js';
import { col, expressionSql, rawFrame, typedValue, type Frame } from '../../frames/builders.js';
import { matching, refuseDuplicates, requireStepColumns, sameIn } from '../keys.js';
import type { BuiltInChanges } from '../load-plan.js';
import type { HistoryTable } from './history-table.js';
import { loadsAfter, marksOfLoad } from './load-marks.js';
import { mergeSnapshot } from './merge-snapshot.js';

/** What the table has stored from a snapshot's date on. The members but `isLate` are SQL. */
interface LaterHistory {
  /** The stored periods that have not ended before the date. */
  readonly periods: string;
  /** The dates of the later loads, as `_tenon_at`. */
  readonly loads: string;
  /** All the later dates at which the snapshot's window may end, as `_tenon_at`. */
  readonly boundaries: string;
  /** The first of those dates for each group of rows, as `_tenon_next`. */
  readonly windowEnds: string;
  /** Whether there is a later load. */
  readonly isLate: boolean;
}

/** With this policy, a snapshot says nothing about the keys that it lacks. */
const coversOnlyItsKeys = ({ options }: HistoryTable): boolean => options.deletePolicy === 'ignore';

/** Names the columns whose incoming values limit a load. With none, it covers the whole table. */
const groupColumns = (table: HistoryTable): string[] => [
  ...new Set([...table.scope, ...(coversOnlyItsKeys(table) ? table.keys : [])]),
];

/** Returns the snapshot's one effective date, as ISO 8601 text. */
async function snapshotDay(table: HistoryTable): Promise<string> {
  const { load, options } = table;
  const { effectiveDate } = options;
  const dates = await table.dates(
    typeof effectiveDate === 'string'
      ? `SELECT DISTINCT ${table.quotedFrom} FROM ${await load.renderer.subquery(load.incoming)} t LIMIT 2`
      : `SELECT ${await expressionSql(load.renderer, effectiveDate.cast(table.type))}`,
  );
  if (dates.length === 1) return dates[0] as string;
  const fault = dates.length === 0 ? 'no date' : `several dates, such as ${dates.join(' and ')}`;
  throw invalidData(
    `The snapshot for ${load.label} has ${fault}.`,
    "Give it one, as with param(), or use mode: 'log'.",
  );
}

async function stateColumnsOf(
  table: HistoryTable,
  overwrite: readonly string[],
): Promise<string[]> {
  const { load, options, keys, scope, values } = table;
  const isFromStep = (name: string): boolean =>
    load.stepColumns.some((column) => isNamed(column)({ name }));
  const tracked = options.track
    ? await requireStepColumns(load, options.track)
    : values.filter((name) => isFromStep(name) && !overwrite.includes(name));
  return [...new Set([...keys, ...scope, ...tracked])];
}

/** Materialises the stored periods that the load covers, and that have not ended before `day`. */
async function periodsSince(table: HistoryTable, day: string): Promise<string> {
  const { load, scope, type } = table;
  const { session } = load.renderer;
  const date = session.literal(day, type);
  const group = groupColumns(table);
  const [dayBefore = day] = await table.dates(
    `SELECT ${session.cast(`${date} - INTERVAL 1 DAY`, type)}`,
  );
  const covered = group.length > 0 ? await matching(load, group, scope) : load.existing;
  // This looser condition is on the stored column, so it skips files.
  const validTo = col(table.validTo);
  const recent = covered.where(validTo.isNull().or(validTo.gte(typedValue(dayBefore, type))));
  return table.materialise(
    `SELECT * FROM (${await table.periods(recent)}) t WHERE _tenon_end IS NULL OR _tenon_end >= ${date}`,
  );
}

async function readLaterHistory(table: HistoryTable, day: string): Promise<LaterHistory> {
  const { renderer } = table.load;
  const date = renderer.session.literal(day, table.type);
  const periods = await periodsSince(table, day);
  const loads = await loadsAfter(table, date);
  const group = groupColumns(table);
  const groupList = group.map((name) => `${renderer.name(name)}, `).join('');
  const edges = ['_tenon_start', '_tenon_end'].map(
    (edge) => `SELECT ${groupList}${edge} AS _tenon_at FROM ${periods} p WHERE ${edge} > ${date}`,
  );
  const boundaries = (coversOnlyItsKeys(table) ? edges : [...edges, loads]).join(' UNION ');
  const groupBy = group.length > 0 ? ` GROUP BY ${table.list(group)}` : '';
  const windowEnds = await table.materialise(
    `SELECT ${groupList}min(_tenon_at) AS _tenon_next FROM (${boundaries}) t${groupBy}`,
  );
  const laterLoad = await table.dates(`SELECT _tenon_at FROM (${loads}) t LIMIT 1`);
  return { periods, loads, boundaries, windowEnds, isLate: laterLoad.length > 0 };
}

/** Narrows the changed keys to those whose past, and not only their present, may have changed. */
async function keysWithChangedPast(
  table: HistoryTable,
  { periods, windowEnds, isLate }: LaterHistory,
  changed: Frame,
): Promise<Frame> {
  if (!coversOnlyItsKeys(table)) return changed;
  const { load, keys } = table;
  // The table does not record which keys a later load had, so any stored key may have been one.
  const laterKeys = isLate ? periods : windowEnds;
  return rawFrame(
    `SELECT * FROM ${await load.renderer.subquery(changed)} c
    WHERE EXISTS (SELECT 1 FROM ${laterKeys} n WHERE ${sameIn(load, keys, 'c', 'n')})`,
  );
}

/** Reports a snapshot that changes the past, or throws unless `allowTemporalRerun` is set. */
async function checkRerun(
  table: HistoryTable,
  day: string,
  later: LaterHistory,
  changed: Frame,
): Promise<RepairReport | undefined> {
  const laterDates = await table.dates(
    `SELECT _tenon_at FROM (${later.boundaries}) t UNION SELECT _tenon_at FROM (${later.loads}) t ORDER BY 1`,
  );
  if (laterDates.length === 0) return undefined;
  const repair = await table.repairReport(
    await keysWithChangedPast(table, later, changed),
    [day, ...laterDates],
    `The snapshot of ${day} was woven into history that runs to ${String(laterDates.at(-1))}.`,
  );
  if (!repair || table.options.allowTemporalRerun) return repair;
  throw invalidData(
    `The snapshot for ${table.load.label} is dated ${day}, before its history of ${String(laterDates[0])}, and would change the past of ${repair.keyCount} of its keys.`,
    'Check the date, or set allowTemporalRerun.',
  );
}

/** Loads the state of every key at one date. */
export async function loadSnapshot(table: HistoryTable): Promise<BuiltInChanges> {
  const { load, options, keys } = table;
  const { renderer, incoming } = load;
  const overwrite = await requireStepColumns(load, options.overwrite ?? []);
  const stateColumns = await stateColumnsOf(table, overwrite);
  await refuseDuplicates(
    load,
    stateColumns,
    'Remove the repeats, or add the column that tells them apart to "keys" or "track".',
  );
  const day = await snapshotDay(table);
  const later = await readLaterHistory(table, day);

  const isSameGroup = sameIn(load, groupColumns(table), 't', 'n');
  const withWindowEnd = (source: string): string =>
    `(SELECT t.*, n._tenon_next FROM ${source} t LEFT JOIN ${later.windowEnds} n ON ${isSameGroup})`;
  const old = await table.materialise(
    `SELECT * FROM ${withWindowEnd(later.periods)} t WHERE _tenon_next IS NULL OR _tenon_start <= _tenon_next`,
  );
  const merged = mergeSnapshot(table, {
    date: renderer.session.literal(day, table.type),
    old,
    states: withWindowEnd(await renderer.subquery(incoming)),
    stateColumns,
    overwrite,
    isLate: later.isLate,
  });
  const { add, remove } = await table.difference(old, merged);

  const changed = add.select(...keys).union(remove.select(...keys));
  const repair = await checkRerun(table, day, later, changed);
  return { add, remove, repair, marks: await marksOfLoad(table, day) };
}
