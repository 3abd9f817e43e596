import { invalidData } from '../../errors.js';
import { col, typed } from '../../frames/expression.js';
import { rawFrame } from '../../frames/frame.js';
import { isNamed } from '../../schema/column-type.js';
import { givenColumns, matching, refuseDuplicates, sameIn } from '../keys.js';
import type { OwnChanges } from '../load-plan.js';
import { ownColumns, type HistoryTable } from './history-table.js';

/** A load that changes no row leaves no other trace, and a later reweave must know where it stood. */
const LOAD_MARK = 'tenon.history.';

interface Window {
  /** The snapshot's date, as SQL. */
  readonly date: string;
  /** The stored periods that touch the window, each with `_next`: where the window ends for it, or null. */
  readonly old: string;
  /** The snapshot's states, each with `_next`. */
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
  const none = load.to.session.cast('NULL', table.type);
  const own = (alias: string): string => (deletedAt ? `${alias}.${deletedAt}` : none);
  const unlessFound = (source: string, alias: string, then: string): string =>
    deletedAt
      ? `CASE WHEN NOT EXISTS (SELECT 1 FROM ${source} k WHERE ${sameIn(load, keys, 'k', alias)}) THEN ${then} END`
      : none;
  const isGone = `NOT EXISTS (SELECT 1 FROM ${states} i WHERE ${sameIn(load, state, 'i', 'o')})`;
  const [before, after] = [
    `o._start < ${date}`,
    'o._next IS NOT NULL AND (o._end IS NULL OR o._end > o._next)',
  ];
  const pieces = (condition: string): string => `(SELECT * FROM ${old} o WHERE ${condition})`;
  const either = (name: string, ...choices: [when: string, alias: string][]): string => {
    const quoted = load.to.name(name);
    return `CASE ${choices.map(([when, alias]) => `WHEN ${when} THEN ${alias}.${quoted}`).join(' ')} ELSE i.${quoted} END AS ${quoted}`;
  };
  const isPast = isLate ? 'true' : 'i._next IS NOT NULL';
  const valueOf = (name: string): string => {
    if (state.includes(name)) return `i.${load.to.name(name)}`;
    if (!overwrite.includes(name)) return either(name, ['b._start IS NOT NULL', 'b']);
    // The latest load's value stays.
    return either(name, ['a._start IS NOT NULL', 'a'], [`${isPast} AND c._start IS NOT NULL`, 'c']);
  };
  return `
    SELECT ${table.list(values, 'o')}, o._start, ${date} AS _end, ${unlessFound(states, 'o', date)} AS _deleted FROM ${old} o WHERE ${before} AND ${isGone}
    UNION ALL
    SELECT ${table.list(values, 'o')}, o._next, o._end, ${own('o')} FROM ${old} o WHERE ${after} AND ${isGone}
    UNION ALL
    SELECT ${values.map(valueOf).join(', ')}, coalesce(b._start, ${date}), CASE WHEN a._start IS NULL THEN i._next ELSE a._end END,
      CASE WHEN a._start IS NULL THEN ${unlessFound(pieces(after), 'i', 'i._next')} ELSE ${own('a')} END
    FROM ${states} i
    LEFT JOIN ${pieces(before)} b ON ${sameIn(load, state, 'i', 'b')}
    LEFT JOIN ${pieces(after)} a ON ${sameIn(load, state, 'i', 'a')}
    LEFT JOIN ${pieces(`o._start <= ${date} AND (o._end IS NULL OR o._end > ${date})`)} c ON ${sameIn(load, state, 'i', 'c')}`;
}

async function dateOf(table: HistoryTable): Promise<string> {
  const { load, options } = table;
  const { effectiveDate } = options;
  const dates = await table.dates(
    typeof effectiveDate === 'string'
      ? `SELECT DISTINCT ${table.from} FROM ${await load.to.subquery(load.incoming)} t LIMIT 2`
      : `SELECT ${await load.to.expression(effectiveDate.cast(table.type))}`,
  );
  if (dates.length === 1) return dates[0] as string;
  throw invalidData(
    `The snapshot for ${load.label} has ${dates.length === 0 ? 'no date' : `several dates, such as ${dates.join(' and ')}`}.`,
    "Give it one, as with param(), or use mode: 'log'.",
  );
}

export async function loadSnapshot(table: HistoryTable): Promise<OwnChanges> {
  const { load, options, keys, scope, values } = table;
  const { to, incoming, existing, label } = load;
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
  const date = to.session.literal(day, table.type);

  // What a load is about: the whole table, its partitions, or only its own keys.
  const group = [...new Set([...scope, ...(options.deletePolicy === 'ignore' ? keys : [])])];
  const validTo = col(ownColumns(options)[1]);
  const earliest = await table.dates(
    `SELECT ${to.session.cast(`${date} - INTERVAL 1 DAY`, table.type)}`,
  );
  const rows = (group.length > 0 ? await matching(load, group, scope) : existing).where(
    validTo.isNull().or(validTo.gte(typed(earliest[0] ?? day, table.type))),
  );
  const periods = await table.materialise(
    `SELECT * FROM (${await table.periods(rows)}) t WHERE _end IS NULL OR _end >= ${date}`,
  );
  const loads = [...load.marks]
    .filter((mark) => mark.startsWith(LOAD_MARK))
    .map((mark) => ({ _at: mark.slice(LOAD_MARK.length) }));
  const laterLoads = `SELECT _at FROM (${to.session.values([{ name: '_at', type: table.type }], loads)}) m WHERE _at > ${date}`;
  const groupList = group.map((name) => `${to.name(name)}, `).join('');
  const boundaries = ['_start', '_end'].map(
    (edge) => `SELECT ${groupList}${edge} AS _at FROM ${periods} p WHERE ${edge} > ${date}`,
  );
  const later = [...boundaries, ...(group.length === 0 ? [laterLoads] : [])].join(' UNION ');
  const next = await table.materialise(
    `SELECT ${groupList}min(_at) AS _next FROM (${later}) t${group.length > 0 ? ` GROUP BY ${table.list(group)}` : ''}`,
  );
  const withNext = (source: string): string =>
    `SELECT t.*, n._next FROM ${source} t LEFT JOIN ${next} n ON ${sameIn(load, group, 't', 'n')}`;
  const old = await table.materialise(
    `SELECT * FROM (${withNext(periods)}) t WHERE _next IS NULL OR _start <= _next`,
  );
  const isLate = (await table.dates(`${laterLoads} LIMIT 1`)).length > 0;
  const { add, remove } = await table.difference(
    old,
    weave(table, {
      date,
      old,
      states: `(${withNext(await to.subquery(incoming))})`,
      state,
      overwrite,
      isLate,
    }),
  );

  const laterDates = await table.dates(`SELECT DISTINCT _at FROM (${later}) t ORDER BY 1`);
  const warning = `The snapshot of ${day} was woven into history that runs to ${String(laterDates.at(-1))}.`;
  const changed = add.select(...keys).union(remove.select(...keys));
  const late =
    options.deletePolicy === 'ignore'
      ? `SELECT * FROM ${await to.subquery(changed)} c WHERE EXISTS (SELECT 1 FROM ${next} n WHERE ${sameIn(load, keys, 'c', 'n')})`
      : undefined;
  const repair =
    laterDates.length > 0
      ? await table.repairReport(late ? rawFrame(late) : changed, [day, ...laterDates], warning)
      : undefined;
  if (repair && !options.allowTemporalRerun)
    throw invalidData(
      `The snapshot for ${label} is dated ${day}, before its history of ${String(laterDates[0])}, and would change the past of ${repair.keyCount} of its keys.`,
      'Check the date, or set allowTemporalRerun.',
    );
  return { add, remove, repair, marks: [LOAD_MARK + day] };
}
