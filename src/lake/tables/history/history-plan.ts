import { isNamed, isText, namesOf } from '../../engine/column-type.js';
import { schemaMismatch } from '../../errors.js';
import { col, Frame, typed } from '../../frames/builders.js';
import { conform } from '../../frames/conform.js';
import { refuseNullKeys } from '../keys.js';
import type { LoadPlan } from '../load-plan.js';
import { boundaryType, HistoryTable, ownColumns, type HistoryOptions } from './history-table.js';
import { loadLog } from './log-mode.js';
import { loadSnapshot } from './snapshot-mode.js';

/** Adds the table's own columns. A column of effective dates becomes the first of them. */
function withPeriod(frame: Frame, options: HistoryOptions): Frame {
  const { effectiveDate, deletePolicy, mode } = options;
  const [from, to, deleted] = ownColumns(options);
  const type = boundaryType(options);
  const empty = [to, ...(deletePolicy === 'softDelete' && mode !== 'log' ? [deleted] : [])];
  return new Frame(async (renderer) => {
    const [dates] = await renderer.require(
      frame,
      typeof effectiveDate === 'string' ? [effectiveDate] : [],
    );
    const others = (await renderer.columns(frame)).filter((column) => column !== dates);
    const taken = [from, ...empty].find((name) => others.some(isNamed(name)));
    if (taken) {
      throw schemaMismatch(
        `The frame has the column "${taken}", which a history table keeps for itself.`,
        'Rename or drop it, or set validFrom, validTo or deletedAt.',
      );
    }
    const source =
      dates && isText(dates.type)
        ? conform(frame, [...others, { name: dates.name, type }], 'The frame')
        : frame;
    const start = (typeof effectiveDate === 'string' ? col(effectiveDate) : effectiveDate).cast(
      type,
    );
    return renderer.sql(
      source.select(...namesOf(others), {
        [from]: start,
        ...Object.fromEntries(empty.map((name) => [name, typed(null, type)])),
      }),
    );
  });
}

export const history = (options: HistoryOptions): LoadPlan => ({
  operation: 'history',
  partitionBy: options.partitionColumns,
  prepare: (frame) => withPeriod(frame, options),
  async changes(load) {
    const table = await HistoryTable.of(load, options);
    await refuseNullKeys(load, [...table.keys, ownColumns(options)[0]]);
    return options.mode === 'log' ? loadLog(table) : loadSnapshot(table);
  },
});
