import { exactPath, ROWS_PER_FILE, textLiteral, type Connection } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import { rowsOf, type Findings, type Tally } from './findings.js';
import {
  checkKeys,
  isRejected,
  keyLabel,
  samplesOf,
  sharesKey,
  type KeySample,
} from './key-checks.js';

/** The SQL for the ordinal of a row's file. */
const FILE_ORDINAL = `id >> ${Math.log2(ROWS_PER_FILE)}`;

/** The result of all the checks for one file. */
export interface Verdict extends Findings {
  /** The tallies of the checks that failed. Remarks are not among them. */
  readonly failures: readonly Tally[];
  readonly hasRepeats: boolean;
  readonly rejectedCount: number;
  readonly isAborted: boolean;
  /**
   * A source of the whole rows, with their `id`, that are rejected or share a key with a repeat.
   * Only a file that is read again and has repeats needs it.
   */
  readonly isolatedRows: string | undefined;
}

/**
 * How many rows repeat one key of an earlier row in the files, and how many that of a stored row.
 */
export interface KeyVerdict {
  readonly inFiles: number;
  readonly inStored: number;
  readonly samples: readonly KeySample[];
}

/** The number of rows of one file that repeat one key. */
interface RepeatCount {
  readonly file: number;
  readonly key: number;
  readonly isStored: boolean;
  readonly count: number;
}

export const sumOf = (counted: readonly { readonly count: number }[]): number =>
  counted.reduce((sum, { count }) => sum + count, 0);

/**
 * Writes the rows that need an `id` to a file of their own. The other rows can then be told apart
 * by their values alone, which the engine does on all threads.
 */
async function isolateRows(
  connection: Connection,
  file: Findings,
  entity: Entity,
): Promise<string | undefined> {
  const ids = `SELECT id FROM ${rowsOf([file])} WHERE ${isRejected(entity, true)} OR ${sharesKey(file, entity)}`;
  const rows = file.reread?.(`coalesce(id IN (${ids}), false)`);
  if (rows === undefined) return undefined;
  const path = await connection.temporaryFile();
  await connection.run(`COPY (FROM ${rows}) TO ${textLiteral(path)} (FORMAT parquet)`);
  return `read_parquet(${exactPath(path)}, hive_partitioning = false)`;
}

async function countRepeats(connection: Connection): Promise<RepeatCount[]> {
  const rows = await connection.rows(
    `SELECT ${FILE_ORDINAL} AS file, key, is_stored, count(*) AS count FROM repeats GROUP BY ALL`,
  );
  return rows.map((row) => ({
    file: Number(row.file),
    key: Number(row.key),
    isStored: row.is_stored === true,
    count: Number(row.count),
  }));
}

/** Returns the number of rejected rows by the ordinal of their file. */
async function countRejected(
  connection: Connection,
  files: readonly Findings[],
  hasRepeats: boolean,
  entity: Entity,
): Promise<Map<number, number>> {
  if (!hasRepeats && files.every(({ tallies }) => tallies.length === 0)) return new Map();
  const rows = await connection.rows(
    `SELECT ${FILE_ORDINAL} AS file, count(*) AS count FROM ${rowsOf(files)} WHERE ${isRejected(entity, hasRepeats)} GROUP BY 1`,
  );
  return new Map(rows.map(({ file, count }) => [Number(file), Number(count)]));
}

function keyTallies(repeats: readonly RepeatCount[], { keys }: Entity): Tally[] {
  const tallies = keys.map((key, ordinal): Tally => ({
    rule: 'unique',
    column: keyLabel(key),
    count: sumOf(repeats.filter((repeat) => repeat.key === ordinal)),
    isRemark: false,
  }));
  return tallies.filter(({ count }) => count > 0);
}

async function keyVerdicts(
  connection: Connection,
  files: readonly Findings[],
  allRepeats: readonly RepeatCount[],
  { keys }: Entity,
): Promise<KeyVerdict[]> {
  const verdicts: KeyVerdict[] = [];
  for (const [ordinal, key] of keys.entries()) {
    const repeats = allRepeats.filter((repeat) => repeat.key === ordinal);
    const inStored = sumOf(repeats.filter(({ isStored }) => isStored));
    const samples = repeats.length > 0 ? await samplesOf(connection, files, key, ordinal) : [];
    verdicts.push({ inFiles: sumOf(repeats) - inStored, inStored, samples });
  }
  return verdicts;
}

/**
 * Checks the keys, and combines that with the row checks into a verdict for each file. Under
 * `abort`, the files after the first that fails get no verdict.
 */
export async function decideVerdicts(
  connection: Connection,
  files: readonly Findings[],
  stored: string | undefined,
  entity: Entity,
): Promise<{ verdicts: Verdict[]; keys: KeyVerdict[] }> {
  const isAbort = entity.severity === 'abort';
  await checkKeys(connection, files, stored, entity);
  const allRepeats = await countRepeats(connection);
  const rejectedCounts = await countRejected(connection, files, allRepeats.length > 0, entity);

  const verdicts: Verdict[] = [];
  const reportedRepeats: RepeatCount[] = [];
  for (const findings of files) {
    const rowFailures = findings.tallies.filter(({ isRemark }) => !isRemark);
    const casts = rowFailures.filter(({ rule }) => rule === 'cast_error');
    // Under `abort`, Floe counts only the cast errors of a file that has any, and so does Tenon.
    // The file of reasons still lists the failures of the other row checks.
    const stopsAtCasts = isAbort && casts.length > 0;
    const repeats = stopsAtCasts ? [] : allRepeats.filter(({ file }) => file === findings.ordinal);
    const failures = stopsAtCasts ? casts : [...rowFailures, ...keyTallies(repeats, entity)];
    const isAborted = isAbort && failures.length > 0;
    const hasRepeats = repeats.length > 0;
    const rejectedCount = rejectedCounts.get(findings.ordinal) ?? 0;
    const needsIsolation = hasRepeats && rejectedCount > 0 && !isAborted;
    reportedRepeats.push(...repeats);
    verdicts.push({
      ...findings,
      failures,
      isAborted,
      hasRepeats,
      rejectedCount: isAborted ? findings.rowCount : rejectedCount,
      isolatedRows: needsIsolation ? await isolateRows(connection, findings, entity) : undefined,
    });
    if (isAborted) break;
  }
  return { verdicts, keys: await keyVerdicts(connection, verdicts, reportedRepeats, entity) };
}
