import { rawFrame } from '../../frames/builders.js';
import { matching, refuseDuplicates, sameIn } from '../keys.js';
import type { BuiltInChanges } from '../load-plan.js';
import type { HistoryTable } from './history-table.js';

/**
 * Loads a log of events. Each event becomes a row that lasts until its key's next event. Events
 * that repeat a state are kept, since a late event may come between them.
 */
export async function loadLog(table: HistoryTable): Promise<BuiltInChanges> {
  const { load, options, keys, scope, values, quotedFrom: from } = table;
  const entity = [...new Set([...keys, ...scope])];
  const fix =
    options.dateType === 'datetime'
      ? 'Keep one event for each key and instant.'
      : "Keep one event for each key and day, or set dateType: 'datetime'.";
  await refuseDuplicates(load, [...entity, table.validFrom], fix);
  const events = await load.renderer.subquery(load.incoming);
  const old = await table.materialise(await table.periods(await matching(load, entity, scope)));
  const isSame = sameIn(load, entity, 'e', 'o');
  const all = `SELECT ${table.list(values)}, ${from} AS _tenon_start FROM ${events} e
    UNION ALL SELECT ${table.list(values)}, _tenon_start FROM ${old} o
    WHERE NOT EXISTS (SELECT 1 FROM ${events} e WHERE ${isSame} AND e.${from} = o._tenon_start)`;
  const { add, remove } = await table.difference(
    old,
    `SELECT *, lead(_tenon_start) OVER (PARTITION BY ${table.list(entity)} ORDER BY _tenon_start) AS _tenon_end FROM (${all}) t`,
  );

  // An incoming event is late if a stored row of its key begins after it.
  const late = await table.materialise(
    `SELECT * FROM ${await load.renderer.subquery(add)} e
    WHERE EXISTS (SELECT 1 FROM ${old} o WHERE ${isSame} AND o._tenon_start > e.${from})
    AND EXISTS (SELECT 1 FROM ${events} o WHERE ${isSame} AND o.${from} = e.${from})`,
  );
  const dates = await table.dates(`SELECT DISTINCT ${from} FROM ${late} t ORDER BY 1 LIMIT 1000`);
  return {
    add,
    remove,
    repair: await table.repairReport(
      rawFrame(`SELECT * FROM ${late} t`),
      dates,
      'Late events were woven in before stored ones.',
    ),
  };
}
