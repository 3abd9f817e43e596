import { messageOf } from '../../core/index.js';
import { ROWS_PER_FILE, type Connection } from '../../lake/index.js';
import type { Models } from '../../model/index.js';
import type { Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import { isAboutSpelling } from './cast-hints.js';
import {
  keepRows,
  rowsOf,
  type Findings,
  type KeptRows,
  type Retention,
  type Tally,
} from './findings.js';
import { withModelChecks } from './model-checks.js';
import { listOf } from './reasons.js';
import { checkedRows, spellingsOf, type RowSource } from './row-checks.js';

/**
 * The number of rows from which the spelling of numbers and dates is inferred. If they leave it
 * open, or later rows contradict it, the whole file is used.
 */
export const SAMPLE_ROWS = 2000;

export interface FileCheck {
  readonly ordinal: number;
  readonly label: string;
  readonly retention: Retention;
  readonly models: Models;
}

async function talliesOf(connection: Connection, kept: KeptRows): Promise<Tally[]> {
  const countReasons = (column: string, isRemark: boolean): string =>
    `SELECT unnest(${listOf('listed')}) AS reason, n, ${String(isRemark)} AS "isRemark"
      FROM (SELECT ${column} AS listed, count(*) AS n FROM ${rowsOf([kept])} WHERE ${column} IS NOT NULL GROUP BY 1)`;
  const rows = await connection.rows(
    `SELECT reason ->> 'rule' AS rule, reason ->> 'column' AS "column", reason ->> 'hint' AS hint, "isRemark", CAST(sum(n) AS BIGINT) AS count
      FROM (${countReasons('reasons', false)} UNION ALL ${countReasons('remarks', true)}) GROUP BY ALL ORDER BY ALL`,
  );
  return rows.map((row) => ({ ...row, hint: row.hint ?? undefined }) as Tally);
}

async function checkWithSample(
  connection: Connection,
  source: RowSource,
  entity: Entity,
  check: FileCheck,
  sampleRows: number | null,
): Promise<Findings> {
  const { ordinal, models } = check;
  const { model } = entity;
  const { isCheapToReread, places } = source.cells;
  const spellings = await spellingsOf(connection, source, entity, sampleRows);
  const sqlChecked = checkedRows(source, spellings, entity);
  const checked = model
    ? await withModelChecks(connection, sqlChecked, { ...entity, model }, models)
    : sqlChecked;
  const retention =
    check.retention === 'reread' && (!isCheapToReread || model) ? 'disk' : check.retention;
  const kept = await keepRows(connection, checked, entity, ordinal, retention);
  // Numbering the rows takes the engine down to one thread.
  const numbered = `SELECT *, ${ordinal * ROWS_PER_FILE - 1} + row_number() OVER () AS id FROM (${source.rows})`;
  const reread = (idCondition?: string): string => {
    if (idCondition === undefined) return `(${sqlChecked})`;
    const rows = `SELECT * FROM (${numbered}) WHERE ${idCondition}`;
    return `(${checkedRows({ ...source, rows }, spellings, entity)})`;
  };
  return {
    ...kept,
    places,
    tallies: await talliesOf(connection, kept),
    reread: retention === 'reread' ? reread : undefined,
  };
}

/**
 * Checks every row of a file, and keeps the results. If the rows turn out to differ in length, it
 * starts again with the query that allows that.
 */
export async function checkRows(
  connection: Connection,
  cells: Cells,
  entity: Entity,
  check: FileCheck,
): Promise<Findings> {
  const checkQuery = async (rows: string): Promise<Findings> => {
    const source = { cells, rows, label: check.label };
    const found = await checkWithSample(connection, source, entity, check, SAMPLE_ROWS);
    const isInDoubt =
      found.rowCount > SAMPLE_ROWS && found.tallies.some(({ hint }) => isAboutSpelling(hint));
    return isInDoubt ? checkWithSample(connection, source, entity, check, null) : found;
  };
  return checkQuery(cells.rows).catch((error: unknown) => {
    if (cells.raggedRows && messageOf(error).includes('Expected Number of Columns')) {
      return checkQuery(cells.raggedRows);
    }
    throw error;
  });
}
