import { isNamed, isText, namesOf } from '../../engine/column-type.js';
import { schemaMismatch } from '../../errors.js';
import { col, Frame, typedValue } from '../../frames/builders.js';
import { conform } from '../../frames/conform.js';
import { refuseNullKeys } from '../keys.js';
import type { LoadPlan } from '../load-plan.js';
import {
  boundaryType,
  HistoryTable,
  usedHistoryColumns,
  type HistoryOptions,
} from './history-table.js';
import { loadLog } from './log-mode.js';
import { loadSnapshot } from './snapshot-mode.js';

/** Adds the history columns. A column of effective dates becomes `validFrom`. */
function withPeriod(frame: Frame, options: HistoryOptions): Frame {
  const { effectiveDate } = options;
  const [validFrom, ...nullColumns] = usedHistoryColumns(options);
  const type = boundaryType(options);
  return new Frame(async (renderer) => {
    const [dateColumn] = await renderer.require(
      frame,
      typeof effectiveDate === 'string' ? [effectiveDate] : [],
    );
    const others = (await renderer.columns(frame)).filter((column) => column !== dateColumn);
    const taken = [validFrom, ...nullColumns].find((name) => others.some(isNamed(name)));
    if (taken) {
      throw schemaMismatch(
        `The frame has the column "${taken}", which a history table keeps for itself.`,
        'Rename or drop it, or set validFrom, validTo or deletedAt.',
      );
    }
    const source =
      dateColumn && isText(dateColumn.type)
        ? conform(frame, [...others, { name: dateColumn.name, type }], 'The frame')
        : frame;
    const start = typeof effectiveDate === 'string' ? col(effectiveDate) : effectiveDate;
    return renderer.sql(
      source.select(...namesOf(others), {
        [validFrom]: start.cast(type),
        ...Object.fromEntries(nullColumns.map((name) => [name, typedValue(null, type)])),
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
    await refuseNullKeys(load, [...table.keys, table.validFrom]);
    return options.mode === 'log' ? loadLog(table) : loadSnapshot(table);
  },
});
