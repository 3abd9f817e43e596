// Each snapshot leaves a mark. A load that changes no row leaves no other trace, and a late
// snapshot must know which loads came after its date.
import { Types } from '../../engine/column-type.js';
import type { HistoryTable } from './history-table.js';

/**
 * A mark is this prefix, which ends in the format's version, and the load's date. After a slash may
 * follow a digest of each partition that the load covered.
 */
const LOAD_MARK = 'tenon.history.1.';
/** A load of more partitions than this is marked as a load of all of them. */
const MAX_PARTITIONS = 1000;

function digestSql({ load: { renderer }, scope }: HistoryTable): string {
  const texts = scope.map(
    (name) => `coalesce(md5(${renderer.session.cast(renderer.name(name), Types.string)}), '')`,
  );
  return `left(md5(concat_ws(',', ${texts.join(', ')})), 10)`;
}

async function incomingPartitions(table: HistoryTable): Promise<string> {
  const { renderer, incoming } = table.load;
  return `(SELECT DISTINCT ${table.list(table.scope)} FROM ${await renderer.subquery(incoming)} t)`;
}

export async function marksOfLoad(table: HistoryTable, day: string): Promise<string[]> {
  if (table.scope.length === 0) return [LOAD_MARK + day];
  const rows = await table.load.renderer.session.rows(
    `SELECT ${digestSql(table)} AS digest FROM ${await incomingPartitions(table)} p ORDER BY 1 LIMIT ${MAX_PARTITIONS + 1}`,
  );
  if (rows.length > MAX_PARTITIONS) return [LOAD_MARK + day];
  if (rows.length === 0) return [];
  const digests = rows.map((row) => row.digest).join('.');
  return [`${LOAD_MARK}${day}/${digests}`];
}

/**
 * Returns a query for the dates of the loads after `date`, as `_tenon_at`, beside each partition
 * that they share with this load.
 */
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
  if (scope.length === 0) return `SELECT _tenon_at FROM ${later} m`;
  return `SELECT ${table.list(scope)}, _tenon_at FROM ${await incomingPartitions(table)} p
    JOIN ${later} m ON _tenon_digests IS NULL OR contains(_tenon_digests, ${digestSql(table)})`;
}
