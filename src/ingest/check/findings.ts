// The results of the row checks are kept as one row for each row of the file, in the same order.
import {
  exactPath,
  isText,
  ROWS_PER_FILE,
  textLiteral,
  type Connection,
} from '../../lake/index.js';
import type { ContractColumn, Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import type { Reason } from './reasons.js';
import { cellOrNull } from './row-checks.js';

/**
 * How a file's checked rows are kept. `disk` and `memory` keep them whole. `reread` keeps only the
 * keys and the cells of failed rows, and the file is read again for the rest.
 */
export type Retention = 'disk' | 'memory' | 'reread';

/** The number of rows of a file that have one reason. */
export interface Tally extends Pick<Reason, 'rule' | 'column' | 'hint'> {
  readonly count: number;
  /** Whether the contract lets such rows pass. */
  readonly isRemark: boolean;
}

export interface KeptRows {
  /**
   * The file's index among the entity's files. A row's `id` is this times `ROWS_PER_FILE`, plus the
   * row's index in the file.
   */
  readonly ordinal: number;
  readonly rowCount: number;
  readonly retention: Retention;
  /** The path of a Parquet file, or the name of a table if the rows are kept in memory. */
  readonly place: string;
  /** The select items that restore what was left out to save room, each after a comma. */
  readonly restored: string;
}

export interface Findings extends KeptRows {
  readonly tallies: readonly Tally[];
  /**
   * Returns a query that checks the file's rows again, if they were not kept. The rows have an `id`
   * only if `idCondition` is passed, which filters on it.
   */
  readonly reread: ((idCondition?: string) => string) | undefined;
  readonly places: Cells['places'];
}

/** Returns the select items that store the checked rows, and those that restore the rest. */
function layoutOf(entity: Entity, retention: Retention): [stored: string[], restored: string[]] {
  const { columns, keys, model } = entity;
  // A row that repeats a key is only known later, and then its cells are needed too.
  const keepsCells = retention !== 'reread' && (keys.length > 0 || retention === 'disk');
  const isDerived = ({ type }: ContractColumn): boolean =>
    retention !== 'reread' && isText(type) && !model;
  const stored = ['reasons', 'remarks'];
  const restored: string[] = [];
  const packed = columns.filter((column) => !keepsCells && !isDerived(column));
  if (packed.length > 0) {
    const cells = packed.map(({ index }) => `r${index}`).join(', ');
    stored.push(`CASE WHEN reasons IS NOT NULL THEN to_json([${cells}]) END AS cells`);
  }
  for (const column of columns) {
    const { index } = column;
    if (packed.includes(column)) restored.push(`cells ->> ${packed.indexOf(column)} AS r${index}`);
    else stored.push(`r${index}`);
    if (isDerived(column)) {
      restored.push(`${cellOrNull(column, entity)} AS v${index}`);
    } else if (retention !== 'reread' || keys.some((key) => key.includes(column))) {
      stored.push(`v${index}`);
    }
  }
  return [stored, restored];
}

export async function keepRows(
  connection: Connection,
  checked: string,
  entity: Entity,
  ordinal: number,
  retention: Retention,
): Promise<KeptRows> {
  const [stored, restored] = layoutOf(entity, retention);
  const query = `SELECT ${stored.join(', ')} FROM (${checked})`;
  const place = retention === 'memory' ? `findings_${ordinal}` : await connection.temporaryFile();
  const [result] = await connection.rows(
    retention === 'memory'
      ? `CREATE OR REPLACE TEMPORARY TABLE ${place} AS ${query}`
      : `COPY (${query}) TO ${textLiteral(place)} (FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0, WRITE_BLOOM_FILTER false, PRESERVE_ORDER true)`,
  );
  return {
    ordinal,
    retention,
    place,
    rowCount: Number(result?.Count),
    restored: restored.map((item) => `, ${item}`).join(''),
  };
}

/** Groups neighbouring files that one scan can read together, and keeps their order. */
export function scanGroups<T extends KeptRows>(files: readonly T[]): T[][] {
  const groups: T[][] = [];
  for (const file of files) {
    const last = groups.at(-1);
    if (last?.[0]?.retention === 'disk' && file.retention === 'disk') last.push(file);
    else groups.push([file]);
  }
  return groups;
}

function scan(group: readonly KeptRows[]): string {
  const { retention, place, restored } = group[0] as KeptRows;
  const starts = group.map(({ ordinal }) => `CAST(${ordinal * ROWS_PER_FILE} AS BIGINT)`);
  const start =
    starts.length === 1
      ? String(starts[0])
      : `[${starts.join(', ')}][CAST(file_index AS BIGINT) + 1]`;
  if (retention === 'memory') return `SELECT *${restored}, ${start} + rowid AS id FROM ${place}`;
  const paths = group.map((file) => exactPath(file.place)).join(', ');
  return `SELECT *${restored}, ${start} + file_row_number AS id FROM read_parquet([${paths}], hive_partitioning = false)`;
}

/** Returns a subquery for the kept rows of the files, each with its `id`. */
export const rowsOf = (files: readonly KeptRows[]): string =>
  `(${scanGroups(files).map(scan).join(' UNION ALL BY NAME ')})`;
