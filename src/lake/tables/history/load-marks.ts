// A load that changes no row leaves no other trace than its mark, and a late snapshot must know where it stood.
import { Types } from '../../engine/column-type.js';
import type { HistoryTable } from './history-table.js';

/** After the format's version come the date and, behind a slash, a digest of each partition that the load was about. */
const LOAD_MARK = 'tenon.history.1.';
/** A load of more counts as one of all. */
const MAX_PARTITIONS = 1000;

function digest({ load: { renderer }, scope }: HistoryTable): string {
  const texts = scope.map(
    (name) => `coalesce(md5(${renderer.session.cast(renderer.name(name), Types.string)}), '')`,
  );
  return `left(md5(concat_ws(',', ${texts.join(', ')})), 10)`;
}

async function partitions(table: HistoryTable): Promise<string> {
  const { renderer, incoming } = table.load;
  return `(SELECT DISTINCT ${table.list(table.scope)} FROM ${await renderer.subquery(incoming)} t)`;
}

export async function marksOfLoad(table: HistoryTable, day: string): Promise<string[]> {
  if (table.scope.length === 0) return [LOAD_MARK + day];
  const rows = await table.load.renderer.session.rows(
    `SELECT ${digest(table)} AS digest FROM ${await partitions(table)} p ORDER BY 1 LIMIT ${MAX_PARTITIONS + 1}`,
  );
  if (rows.length > MAX_PARTITIONS) return [LOAD_MARK + day];
  return rows.length > 0 ? [`${LOAD_MARK}${day}/${rows.map((row) => row.digest).join('.')}`] : [];
}

/** A query for the dates of the loads after `date`, as `_tenon_at`, beside each partition that they share with this one. */
export async function loadsAfter(table: HistoryTable, date: string): Promise<string> {
  const { load, scope, type } = table;
  const loads = [...load.marks]
    .filter((mark) => mark.startsWith(LOAD_MARK))
    .map((mark) => mark.slice(LOAD_MARK.length).split('/'))
    .map(([day, digests]) => ({ _tenon_at: day, _tenon_digests: digests ?? null }));
  const columns = [
    { name: '_tenon_at', type },
    { name: '_tenon_digests', type: Types.string },
  ];
  const later = `(SELECT * FROM (${load.renderer.session.values(columns, loads)}) m WHERE _tenon_at > ${date})`;
  return scope.length === 0
    ? `SELECT _tenon_at FROM ${later} m`
    : `SELECT ${table.list(scope)}, _tenon_at FROM ${await partitions(table)} p JOIN ${later} m ON _tenon_digests IS NULL OR contains(_tenon_digests, ${digest(table)})`;
}
