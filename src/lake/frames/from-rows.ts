import { isRecord } from '../../core/index.js';
import { Types, type Column, type ColumnType } from '../engine/column-type.js';
import type { TableSchema } from '../engine/resolve-schema.js';
import type { Row } from '../engine/session.js';
import { invalidData } from '../errors.js';
import { Frame } from './builders.js';

const MAX_ROWS = 1_000_000;

function typeOf(samples: readonly unknown[]): ColumnType {
  const values = samples.filter((value) => value !== null && value !== undefined);
  const allAre = (test: (value: unknown) => boolean): boolean =>
    values.length > 0 && values.every(test);
  if (allAre((value) => typeof value === 'boolean')) return Types.boolean;
  if (allAre((value) => typeof value === 'bigint' || Number.isSafeInteger(value))) {
    return Types.int64;
  }
  if (allAre((value) => typeof value === 'number')) return Types.float64;
  if (allAre((value) => Object.prototype.toString.call(value) === '[object Date]')) {
    return Types.datetime();
  }
  if (allAre((value) => typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value))) {
    return Types.date;
  }
  if (allAre(Array.isArray)) return Types.list(typeOf(values.flat()));
  const fields = allAre(isRecord) ? columnsIn(values as Row[]) : [];
  return fields.length > 0 ? Types.struct(fields) : Types.string;
}

export function columnsIn(rows: readonly Row[]): Column[] {
  const names = new Set<string>();
  for (const row of rows) for (const name of Object.keys(row)) names.add(name);
  return [...names].map((name) => ({ name, type: typeOf(rows.map((row) => row[name])) }));
}

/**
 * Makes a frame of objects, such as a repository's rows or a small look-up table. With a schema, it has just those
 * columns. Otherwise the values give the types, and text such as `2026-03-01` is a date.
 *
 * @example
 * orders.join(fromRows(await this.rates.list(), Rate), { on: 'currency' })
 */
export function fromRows(rows: readonly object[], schema?: TableSchema): Frame {
  return new Frame((renderer) => {
    const columns = schema ? renderer.columnsOf(schema) : columnsIn(rows as Row[]);
    if (columns.length === 0) {
      throw invalidData('fromRows has no rows to find the columns in.', 'Give it a schema.');
    }
    if (rows.length > MAX_ROWS) {
      throw invalidData(
        `fromRows takes up to ${MAX_ROWS} rows.`,
        'Write them to a file, and read that.',
      );
    }
    return renderer.session.values(columns, rows as Row[]);
  });
}
