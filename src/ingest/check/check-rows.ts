import { messageOf } from '../../core/index.js';
import { ROWS_PER_FILE, type Connection } from '../../lake/index.js';
import type { Models } from '../../model/index.js';
import type { Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import { keep, rowsOf, type Findings, type Keeping, type Kept, type Tally } from './findings.js';
import { withModelChecks } from './model-checks.js';
import { listOf } from './reasons.js';
import { checkedRows, isAboutSpelling, spellingsOf, type RowSource } from './row-checks.js';

/** If these leave a spelling open, or later rows speak against it, the whole file is asked. */
export const SAMPLE_ROWS = 2000;

export interface FileCheck {
  readonly ordinal: number;
  readonly label: string;
  readonly keeping: Keeping;
  readonly models: Models;
}

async function talliesOf(connection: Connection, kept: Kept): Promise<Tally[]> {
  const of = (column: string): string =>
    `SELECT unnest(${listOf('listed')}) AS reason, n, ${String(column === 'remarks')} AS "isRemark"
      FROM (SELECT ${column} AS listed, count(*) AS n FROM ${rowsOf([kept])} WHERE ${column} IS NOT NULL GROUP BY 1)`;
  const rows = await connection.rows(
    `SELECT reason ->> 'rule' AS rule, reason ->> 'column' AS "column", reason ->> 'hint' AS hint, "isRemark", CAST(sum(n) AS BIGINT) AS count
      FROM (${of('reasons')} UNION ALL ${of('remarks')}) GROUP BY ALL ORDER BY ALL`,
  );
  return rows.map((row) => ({ ...row, hint: row.hint ?? undefined }) as Tally);
}

async function attempt(
  connection: Connection,
  source: RowSource,
  entity: Entity,
  check: FileCheck,
  sample: number | null,
): Promise<Findings> {
  const { ordinal, models } = check;
  const { model } = entity;
  const { isCheap, places } = source.cells;
  const spellings = await spellingsOf(connection, source, entity, sample);
  const own = checkedRows(source, spellings, entity);
  const checked = model
    ? await withModelChecks(connection, own, { ...entity, model }, models)
    : own;
  const keeping = check.keeping === 'again' && (!isCheap || model) ? 'disk' : check.keeping;
  const kept = await keep(connection, checked, entity, ordinal, keeping);
  // Numbering the rows takes the engine down to one thread.
  const numbered = `SELECT *, ${ordinal * ROWS_PER_FILE - 1} + row_number() OVER () AS id FROM (${source.rows})`;
  const again = (only?: string): string =>
    `(${only === undefined ? own : checkedRows({ ...source, rows: `SELECT * FROM (${numbered}) WHERE ${only}` }, spellings, entity)})`;
  return {
    ...kept,
    places,
    tallies: await talliesOf(connection, kept),
    again: keeping === 'again' ? again : undefined,
  };
}

export async function checkRows(
  connection: Connection,
  cells: Cells,
  entity: Entity,
  check: FileCheck,
): Promise<Findings> {
  const using = async (rows: string): Promise<Findings> => {
    const source = { cells, rows, label: check.label };
    const found = await attempt(connection, source, entity, check, SAMPLE_ROWS);
    const isInDoubt =
      found.rowCount > SAMPLE_ROWS && found.tallies.some(({ hint }) => isAboutSpelling(hint));
    return isInDoubt ? attempt(connection, source, entity, check, null) : found;
  };
  return using(cells.rows).catch((error: unknown) => {
    if (cells.raggedRows && messageOf(error).includes('Expected Number of Columns')) {
      return using(cells.raggedRows);
    }
    throw error;
  });
}
