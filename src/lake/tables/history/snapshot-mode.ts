import { isNamed } from '../../engine/column-type.js';
import { invalidData } from '../../errors.js';
import { col, expressionSql, rawFrame, typed } from '../../frames/builders.js';
import { givenColumns, matching, refuseDuplicates, sameIn } from '../keys.js';
import type { OwnChanges } from '../load-plan.js';
import { ownColumns, type HistoryTable } from './history-table.js';
import { loadsAfter, marksOfLoad } from './load-marks.js';

interface Window {
  /** The snapshot's date, as SQL. */
  readonly date: string;
  /** The stored periods that touch the window, each with `_tenon_next`: where the window ends for it, or null. */
  readonly old: string;
  /** The snapshot's states, each with `_tenon_next`. */
  readonly states: string;
  readonly state: readonly string[];
  readonly overwrite: readonly string[];
  readonly isLate: boolean;
}

/**
 * A snapshot says what held from its date until the next load. So each stored period is cut to what lies
 * before and after that window, and a state of the snapshot joins the pieces of its own that it touches.
 */
function weave(
  table: HistoryTable,
  { date, old, states, state, overwrite, isLate }: Window,
): string {
  const { load, values, keys, deletedAt } = table;
  const none = load.renderer.session.cast('NULL', table.type);
  const own = (alias: string): string => (deletedAt ? `${alias}.${deletedAt}` : none);
  const unlessFound = (source: string, alias: string, then: string): string =>
    deletedAt
      ? `CASE WHEN NOT EXISTS (SELECT 1 FROM ${source} k WHERE ${sameIn(load, keys, 'k', alias)}) THEN ${then} END`
      : none;
  const isGone = `NOT EXISTS (SELECT 1 FROM ${states} i WHERE ${sameIn(load, state, 'i', 'o')})`;
  const before = `o._tenon_start < ${date}`;
  const after =
    'o._tenon_next IS NOT NULL AND (o._tenon_end IS NULL OR o._tenon_end > o._tenon_next)';
  const pieces = (condition: string): string => `(SELECT * FROM ${old} o WHERE ${condition})`;
  const either = (name: string, ...choices: [when: string, alias: string][]): string => {
    const quoted = load.renderer.name(name);
    return `CASE ${choices.map(([when, alias]) => `WHEN ${when} THEN ${alias}.${quoted}`).join(' ')} ELSE i.${quoted} END AS ${quoted}`;
  };
  const isPast = isLate ? 'true' : 'i._tenon_next IS NOT NULL';
  const valueOf = (name: string): string => {
    if (state.includes(name)) return `i.${load.renderer.name(name)}`;
    if (!overwrite.includes(name)) return either(name, ['b._tenon_start IS NOT NULL', 'b']);
    // The latest load's value stays.
    return either(
      name,
      ['a._tenon_start IS NOT NULL', 'a'],
      [`${isPast} AND c._tenon_start IS NOT NULL`, 'c'],
    );
  };
  return `
    SELECT ${table.list(values, 'o')}, o._tenon_start, ${date} AS _tenon_end, ${unlessFound(states, 'o', date)} AS _tenon_deleted FROM ${old} o WHERE ${before} AND ${isGone}
    UNION ALL
    SELECT ${table.list(values, 'o')}, o._tenon_next, o._tenon_end, ${own('o')} FROM ${old} o WHERE ${after} AND ${isGone}
    UNION ALL
    SELECT ${values.map(valueOf).join(', ')}, coalesce(b._tenon_start, ${date}), CASE WHEN a._tenon_start IS NULL THEN i._tenon_next ELSE a._tenon_end END,
      CASE WHEN a._tenon_start IS NULL THEN ${unlessFound(pieces(after), 'i', 'i._tenon_next')} ELSE ${own('a')} END
    FROM ${states} i
    LEFT JOIN ${pieces(before)} b ON ${sameIn(load, state, 'i', 'b')}
    LEFT JOIN ${pieces(after)} a ON ${sameIn(load, state, 'i', 'a')}
    LEFT JOIN ${pieces(`o._tenon_start <= ${date} AND (o._tenon_end IS NULL OR o._tenon_end > ${date})`)} c ON ${sameIn(load, state, 'i', 'c')}`;
}

async function dateOf(table: HistoryTable): Promise<string> {
  const { load, options } = table;
  const { effectiveDate } = options;
  const dates = await table.dates(
    typeof effectiveDate === 'string'
      ? `SELECT DISTINCT ${table.from} FROM ${await load.renderer.subquery(load.incoming)} t LIMIT 2`
      : `SELECT ${await expressionSql(load.renderer, effectiveDate.cast(table.type))}`,
  );
  if (dates.length === 1) return dates[0] as string;
  throw invalidData(
    `The snapshot for ${load.label} has ${dates.length === 0 ? 'no date' : `several dates, such as ${dates.join(' and ')}`}.`,
    "Give it one, as with param(), or use mode: 'log'.",
  );
}

export async function loadSnapshot(table: HistoryTable): Promise<OwnChanges> {
  const { load, options, keys, scope, values } = table;
  const { renderer, incoming, existing, label } = load;
  const overwrite = await givenColumns(load, options.overwrite ?? []);
  const isGiven = (name: string): boolean => load.given.some((other) => isNamed(other)({ name }));
  const tracked = options.track
    ? await givenColumns(load, options.track)
    : values.filter((name) => isGiven(name) && !overwrite.includes(name));
  const state = [...new Set([...keys, ...scope, ...tracked])];
  await refuseDuplicates(
    load,
    state,
    'Remove the repeats, or add the column that tells them apart to "keys" or "track".',
  );
  const day = await dateOf(table);
  const date = renderer.session.literal(day, table.type);

  // What a load is about: the whole table, its partitions, or only its own keys.
  const isByKey = options.deletePolicy === 'ignore';
  const group = [...new Set([...scope, ...(isByKey ? keys : [])])];
  const validTo = col(ownColumns(options)[1]);
  const earliest = await table.dates(
    `SELECT ${renderer.session.cast(`${date} - INTERVAL 1 DAY`, table.type)}`,
  );
  const rows = (group.length > 0 ? await matching(load, group, scope) : existing).where(
    validTo.isNull().or(validTo.gte(typed(earliest[0] ?? day, table.type))),
  );
  const periods = await table.materialise(
    `SELECT * FROM (${await table.periods(rows)}) t WHERE _tenon_end IS NULL OR _tenon_end >= ${date}`,
  );
  const laterLoads = await loadsAfter(table, date);
  const groupList = group.map((name) => `${renderer.name(name)}, `).join('');
  const boundaries = ['_tenon_start', '_tenon_end'].map(
    (edge) => `SELECT ${groupList}${edge} AS _tenon_at FROM ${periods} p WHERE ${edge} > ${date}`,
  );
  const later = [...boundaries, ...(isByKey ? [] : [laterLoads])].join(' UNION ');
  const next = await table.materialise(
    `SELECT ${groupList}min(_tenon_at) AS _tenon_next FROM (${later}) t${group.length > 0 ? ` GROUP BY ${table.list(group)}` : ''}`,
  );
  const withNext = (source: string): string =>
    `SELECT t.*, n._tenon_next FROM ${source} t LEFT JOIN ${next} n ON ${sameIn(load, group, 't', 'n')}`;
  const old = await table.materialise(
    `SELECT * FROM (${withNext(periods)}) t WHERE _tenon_next IS NULL OR _tenon_start <= _tenon_next`,
  );
  const isLate = (await table.dates(`SELECT _tenon_at FROM (${laterLoads}) t LIMIT 1`)).length > 0;
  const { add, remove } = await table.difference(
    old,
    weave(table, {
      date,
      old,
      states: `(${withNext(await renderer.subquery(incoming))})`,
      state,
      overwrite,
      isLate,
    }),
  );

  const laterDates = await table.dates(
    `SELECT _tenon_at FROM (${later}) t UNION SELECT _tenon_at FROM (${laterLoads}) t ORDER BY 1`,
  );
  const warning = `The snapshot of ${day} was woven into history that runs to ${String(laterDates.at(-1))}.`;
  const changed = add.select(...keys).union(remove.select(...keys));
  // Which keys a later load had is not kept, so any stored one may have been among them.
  const late = isByKey
    ? `SELECT * FROM ${await renderer.subquery(changed)} c WHERE EXISTS (SELECT 1 FROM ${isLate ? periods : next} n WHERE ${sameIn(load, keys, 'c', 'n')})`
    : undefined;
  const repair =
    laterDates.length > 0
      ? await table.repairReport(late ? rawFrame(late) : changed, [day, ...laterDates], warning)
      : undefined;
  if (repair && !options.allowTemporalRerun) {
    throw invalidData(
      `The snapshot for ${label} is dated ${day}, before its history of ${String(laterDates[0])}, and would change the past of ${repair.keyCount} of its keys.`,
      'Check the date, or set allowTemporalRerun.',
    );
  }
  return { add, remove, repair, marks: await marksOfLoad(table, day) };
}
