// What the row checks found in a file is kept as a row for each of its rows, in their order.
import {
  exactPath,
  isText,
  ROWS_PER_FILE,
  textLiteral,
  type Connection,
} from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import type { Reason } from './reasons.js';
import { given } from './row-checks.js';

/** Whole, on disk or in memory. With `again`, only the keys and the cells of failed rows are, and the file is read again for the rest. */
export type Keeping = 'disk' | 'memory' | 'again';

export interface Tally extends Pick<Reason, 'rule' | 'column' | 'hint'> {
  readonly count: number;
  /** The contract lets it pass. */
  readonly isRemark: boolean;
}

export interface Kept {
  /** Among the entity's files. A row's `id` is this times `ROWS_PER_FILE`, plus its place. */
  readonly ordinal: number;
  readonly rowCount: number;
  readonly keeping: Keeping;
  /** A Parquet file, or in memory a table. */
  readonly place: string;
  /** The items that give back what was left out to save room. */
  readonly restored: string;
}

export interface Findings extends Kept {
  readonly tallies: readonly Tally[];
  /** The checked rows from the file itself, if they were not kept. They have an `id` if `only` is given, a condition on it. */
  readonly again: ((only?: string) => string) | undefined;
  readonly places: Cells['places'];
}

/** What to store of the checked rows, and what restores the rest. */
function layoutOf(entity: Entity, keeping: Keeping): [stored: string[], restored: string[]] {
  const { columns, keys, model } = entity;
  // A row that repeats a key is only known later, and then its cells are needed too.
  const keepsCells = keeping !== 'again' && (keys.length > 0 || keeping === 'disk');
  const isDerived = ({ type }: (typeof columns)[number]): boolean =>
    keeping !== 'again' && isText(type) && !model;
  const stored = ['reasons', 'remarks'];
  const restored = [] as string[];
  const packed = columns.filter((column) => !keepsCells && !isDerived(column));
  if (packed.length > 0) {
    stored.push(
      `CASE WHEN reasons IS NOT NULL THEN to_json([${packed.map(({ index }) => `r${index}`).join(', ')}]) END AS cells`,
    );
  }
  for (const column of columns) {
    const { index } = column;
    if (packed.includes(column)) restored.push(`cells ->> ${packed.indexOf(column)} AS r${index}`);
    else stored.push(`r${index}`);
    if (isDerived(column)) {
      restored.push(`${given(column, entity)} AS v${index}`);
    } else if (keeping !== 'again' || keys.some((key) => key.includes(column))) {
      stored.push(`v${index}`);
    }
  }
  return [stored, restored];
}

export async function keep(
  connection: Connection,
  checked: string,
  entity: Entity,
  ordinal: number,
  keeping: Keeping,
): Promise<Kept> {
  const [stored, restored] = layoutOf(entity, keeping);
  const query = `SELECT ${stored.join(', ')} FROM (${checked})`;
  const place = keeping === 'memory' ? `findings_${ordinal}` : await connection.temporaryFile();
  const [made] = await connection.rows(
    keeping === 'memory'
      ? `CREATE OR REPLACE TEMPORARY TABLE ${place} AS ${query}`
      : `COPY (${query}) TO ${textLiteral(place)} (FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0, WRITE_BLOOM_FILTER false, PRESERVE_ORDER true)`,
  );
  return {
    ordinal,
    keeping,
    place,
    rowCount: Number(made?.Count),
    restored: restored.map((item) => `, ${item}`).join(''),
  };
}

/** The files in order, with those that one scan can read together. */
export function runsOf<T extends Kept>(files: readonly T[]): T[][] {
  const runs: T[][] = [];
  for (const file of files) {
    const last = runs.at(-1);
    if (last?.[0]?.keeping === 'disk' && file.keeping === 'disk') last.push(file);
    else runs.push([file]);
  }
  return runs;
}

function scan(run: readonly Kept[]): string {
  const { keeping, place, restored } = run[0] as Kept;
  const starts = run.map(({ ordinal }) => `CAST(${ordinal * ROWS_PER_FILE} AS BIGINT)`);
  const start =
    starts.length === 1
      ? String(starts[0])
      : `[${starts.join(', ')}][CAST(file_index AS BIGINT) + 1]`;
  return keeping === 'memory'
    ? `SELECT *${restored}, ${start} + rowid AS id FROM ${place}`
    : `SELECT *${restored}, ${start} + file_row_number AS id FROM read_parquet([${run.map((file) => exactPath(file.place)).join(', ')}], hive_partitioning = false)`;
}

/** Their rows, each with its `id`. */
export const rowsOf = (files: readonly Kept[]): string =>
  `(${runsOf(files).map(scan).join(' UNION ALL BY NAME ')})`;
