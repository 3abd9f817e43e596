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

const FILE = `id >> ${Math.log2(ROWS_PER_FILE)}`;

/** What all the checks make of one file. */
export interface Verdict extends Findings {
  /** Without the remarks. */
  readonly failures: readonly Tally[];
  readonly hasRepeats: boolean;
  readonly rejectedCount: number;
  readonly isAborted: boolean;
  /** Of a file that is read again and has repeats: the whole rows, with their `id`, that are rejected or share a key with one. */
  readonly singledOut: string | undefined;
}

export interface KeyVerdict {
  readonly inFiles: number;
  readonly inStored: number;
  readonly samples: readonly KeySample[];
}

interface Repeated {
  readonly file: number;
  readonly key: number;
  readonly is_stored: boolean;
  readonly count: number;
}

export const sumOf = (counted: readonly { readonly count: number }[]): number =>
  counted.reduce((sum, { count }) => sum + count, 0);

/** So that the other rows can be told by their values alone, on all threads. */
async function singleOut(
  connection: Connection,
  file: Findings,
  entity: Entity,
): Promise<string | undefined> {
  const ids = `SELECT id FROM ${rowsOf([file])} WHERE ${isRejected(entity, true)} OR ${sharesKey(file, entity)}`;
  const rows = file.again?.(`coalesce(id IN (${ids}), false)`);
  if (rows === undefined) return undefined;
  const path = await connection.temporaryFile();
  await connection.run(`COPY (FROM ${rows}) TO ${textLiteral(path)} (FORMAT parquet)`);
  return `read_parquet(${exactPath(path)}, hive_partitioning = false)`;
}

/** Checks the keys. Under `abort`, the files after the first that fails get no verdict. */
export async function judge(
  connection: Connection,
  files: readonly Findings[],
  stored: string | undefined,
  entity: Entity,
): Promise<{ verdicts: Verdict[]; keys: KeyVerdict[] }> {
  const isAbort = entity.severity === 'abort';
  await checkKeys(connection, files, stored, entity);
  const repeated = (await connection.rows(
    `SELECT ${FILE} AS file, key, is_stored, count(*) AS count FROM repeats GROUP BY ALL`,
  )) as unknown as Repeated[];
  const hasFailures = repeated.length > 0 || files.some(({ tallies }) => tallies.length > 0);
  const rejected = hasFailures
    ? await connection.rows(
        `SELECT ${FILE} AS file, count(*) AS count FROM ${rowsOf(files)} WHERE ${isRejected(entity, repeated.length > 0)} GROUP BY 1`,
      )
    : [];

  const verdicts: Verdict[] = [];
  const counted: Repeated[] = [];
  for (const findings of files) {
    const own = findings.tallies.filter(({ isRemark }) => !isRemark);
    const casts = own.filter(({ rule }) => rule === 'cast_error');
    // As Floe counts. The file of reasons has the row checks' others too.
    const stopsAtCasts = isAbort && casts.length > 0;
    const repeats = stopsAtCasts ? [] : repeated.filter(({ file }) => file === findings.ordinal);
    const ofKeys = entity.keys.map((key, ordinal) => ({
      rule: 'unique' as const,
      column: keyLabel(key),
      count: sumOf(repeats.filter((each) => each.key === ordinal)),
      isRemark: false,
    }));
    const failures = stopsAtCasts ? casts : [...own, ...ofKeys.filter(({ count }) => count > 0)];
    const isAborted = isAbort && failures.length > 0;
    counted.push(...repeats);
    const rejectedCount = Number(
      rejected.find(({ file }) => file === findings.ordinal)?.count ?? 0,
    );
    const isSplit = repeats.length > 0 && rejectedCount > 0 && !isAborted;
    verdicts.push({
      ...findings,
      failures,
      isAborted,
      hasRepeats: repeats.length > 0,
      rejectedCount: isAborted ? findings.rowCount : rejectedCount,
      singledOut: isSplit ? await singleOut(connection, findings, entity) : undefined,
    });
    if (isAborted) break;
  }

  const keys: KeyVerdict[] = [];
  for (const [ordinal, key] of entity.keys.entries()) {
    const own = counted.filter((each) => each.key === ordinal);
    const inStored = sumOf(own.filter((each) => each.is_stored));
    const samples = own.length > 0 ? await samplesOf(connection, verdicts, key, ordinal) : [];
    keys.push({ inFiles: sumOf(own) - inStored, inStored, samples });
  }
  return { verdicts, keys };
}
