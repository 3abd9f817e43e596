import type { QueryRunner } from 'typeorm';
import { formatDecimal, parseDecimal } from '../../model/index.js';
import { boundOf } from '../schema/data-loss.js';
import type { StepOf } from '../schema/steps.js';
import { decimalColumn } from './decimal-column.js';

/**
 * SQLite checks no ranges, and whether a decimal is a number or a blob depends on its scale, so each
 * value is gone through here. Resolves to false at one that does not fit, which rolls the rest back.
 */
export async function convertNumbers(
  runner: QueryRunner,
  { table, column, from, definition: to }: StepOf<'alterColumn'>,
): Promise<boolean> {
  const { scale = 0 } = to;
  const encode = to.type === 'decimal' ? decimalColumn(to).encode : undefined;
  const value = `CASE typeof("${column}") WHEN 'real' THEN "${column}" ELSE CAST("${column}" AS TEXT) END`;
  const sql = `SELECT rowid AS place, ${value} AS value, typeof("${column}") AS form FROM "${table}" WHERE rowid > ? AND "${column}" IS NOT NULL ORDER BY rowid LIMIT 1000`;
  for (let after: number | undefined = Number.MIN_SAFE_INTEGER; after !== undefined;) {
    const rows = (await runner.query(sql, [after], true)).records as {
      place: number;
      value: number | string;
      form: string;
    }[];
    for (const { place, value: stored, form } of rows) {
      const parts = parseDecimal(
        typeof stored === 'number' ? stored.toFixed(from.scale ?? 0) : stored,
      );
      const fraction = parts?.fraction.replace(/0+$/, '') ?? '';
      if (!parts || fraction.length > scale || BigInt(parts.whole) >= boundOf(to)) return false;
      const text = formatDecimal({ ...parts, fraction }, scale);
      const next = encode?.(text as never) ?? text;
      if (form === 'blob' || Buffer.isBuffer(next)) {
        await runner.query(`UPDATE "${table}" SET "${column}" = ? WHERE rowid = ?`, [next, place]);
      }
    }
    after = rows.at(-1)?.place;
  }
  return true;
}
