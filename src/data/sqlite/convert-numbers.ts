import type { QueryRunner } from 'typeorm';
import { formatDecimal, parseDecimal } from '../../model/index.js';
import { boundOf } from '../schema/data-loss.js';
import { rowsOf } from '../schema/rows-of.js';
import type { StepOf } from '../schema/steps.js';
import { decimalColumn } from './decimal-column.js';

interface StoredNumber {
  readonly place: number;
  readonly value: number | string;
  /** SQLite's storage class, such as `real` or `blob`. */
  readonly form: string;
}

const BATCH_ROWS = 1000;

/**
 * SQLite checks no ranges, and whether a decimal is a number or a blob depends on its scale, so each
 * value is gone through here. Resolves to false at one that does not fit, which rolls the rest back.
 */
export async function convertNumbers(
  runner: QueryRunner,
  { table, column, from, definition: to }: StepOf<'alterColumn'>,
): Promise<boolean> {
  const { scale = 0 } = to;
  const decimalType = to.type === 'decimal' ? decimalColumn(to) : undefined;
  const value = `CASE typeof("${column}") WHEN 'real' THEN "${column}" ELSE CAST("${column}" AS TEXT) END`;
  const sql =
    `SELECT rowid AS place, ${value} AS value, typeof("${column}") AS form FROM "${table}" ` +
    `WHERE rowid > ? AND "${column}" IS NOT NULL ORDER BY rowid LIMIT ${BATCH_ROWS}`;
  let after: number | undefined = Number.MIN_SAFE_INTEGER;
  while (after !== undefined) {
    const rows: StoredNumber[] = await rowsOf(runner, sql, after);
    for (const { place, value: stored, form } of rows) {
      const parts = parseDecimal(
        typeof stored === 'number' ? stored.toFixed(from.scale ?? 0) : stored,
      );
      const fraction = parts?.fraction.replace(/0+$/, '') ?? '';
      if (!parts || fraction.length > scale || BigInt(parts.whole) >= boundOf(to)) return false;
      const text = formatDecimal({ ...parts, fraction }, scale);
      const converted = decimalType?.encode?.(text) ?? text;
      if (form === 'blob' || Buffer.isBuffer(converted)) {
        await runner.query(`UPDATE "${table}" SET "${column}" = ? WHERE rowid = ?`, [
          converted,
          place,
        ]);
      }
    }
    after = rows.at(-1)?.place;
  }
  return true;
}
