// The first row with a key keeps it, even if it fails another check. Each later one is a row of the table `repeats`.
import { isNamed, quoteName, typeName, type Connection } from '../../lake/index.js';
import { isMerge, type Entity, type Key } from '../contract/entity.js';
import { rowsOf, type Findings } from './findings.js';
import { reasonText } from './reasons.js';

/** Keys are grouped this many at a time, so that memory does not grow with the files. */
const KEYS_AT_ONCE = 1_500_000;
const MAX_PASSES = 64;
const SAMPLES = 5;

const listed = (key: Key): string => key.map(({ index }) => `v${index}`).join(', ');
const same = (key: Key, one: string, other: string): string =>
  key.map(({ index }) => `${one}.v${index} = ${other}.v${index}`).join(' AND ');

const repeats = (ordinal?: number): string =>
  `id IN (SELECT id FROM repeats${ordinal === undefined ? '' : ` WHERE key = ${ordinal}`})`;

/** The name of a key in a report. */
export const keyLabel = (key: Key): string =>
  key.length === 1
    ? String(key[0]?.declaredName)
    : `[${key.map(({ declaredName }) => declaredName).join()}]`;

/** A row's reasons, with those of its keys. */
export function allReasons({ keys, columns }: Entity): string {
  const own = keys.map((key, ordinal) => {
    const column = keyLabel(key);
    const reason = reasonText({
      rule: 'unique',
      column,
      source: columns.find(({ label, hasSource }) => hasSource && label === column)?.selector,
      message: key.length === 1 ? 'duplicate value' : 'duplicate key',
    });
    return `, CASE WHEN ${repeats(ordinal)} THEN ${reason} END`;
  });
  return `nullif(concat_ws(chr(10), reasons${own.join('')}), '')`;
}

/** Whether a row fails any check. Without `hasRepeats` it needs no `id`. */
export const hasFailed = (hasRepeats: boolean): string =>
  `(reasons IS NOT NULL${hasRepeats ? ` OR ${repeats()}` : ''})`;

/** Whether a row stays out. Under `warn`, only one that a merge could not place does. */
export function isRejected(entity: Entity, hasRepeats: boolean): string {
  const { severity, primaryKey, keys } = entity;
  if (severity !== 'warn') return hasFailed(hasRepeats);
  if (!isMerge(entity)) return 'false';
  const keyless = primaryKey.map(({ index }) => `v${index} IS NULL`);
  return `(${[...keyless, ...(hasRepeats ? [repeats(keys.indexOf(primaryKey))] : [])].join(' OR ')})`;
}

/** Whether a row of the file has a key that one of its repeats has. A bare IN would let the engine hold the file in memory. */
export const sharesKey = (file: Findings, { keys }: Entity): string =>
  `(${keys.map((key, ordinal) => `coalesce((${listed(key)}) IN (SELECT ${listed(key)} FROM ${rowsOf([file])} WHERE ${repeats(ordinal)}), false)`).join(' OR ')})`;

async function findInFiles(
  connection: Connection,
  files: readonly Findings[],
  key: Key,
  ordinal: number,
): Promise<void> {
  const total = files.reduce((sum, { rowCount }) => sum + rowCount, 0);
  const passes = Math.min(Math.ceil(total / KEYS_AT_ONCE) || 1, MAX_PASSES);
  const rows = rowsOf(files);
  for (let pass = 0; pass < passes; pass++) {
    await connection.run(
      `${pass === 0 ? 'CREATE OR REPLACE TEMPORARY TABLE firsts AS' : 'INSERT INTO firsts'}
      SELECT ${listed(key)}, min(id) AS first FROM ${rows} WHERE hash(${listed(key)}) % ${passes} = ${pass} GROUP BY ALL HAVING count(*) > 1`,
    );
  }
  await connection.run(
    `INSERT INTO repeats SELECT id, ${ordinal}, false FROM ${rows} f JOIN firsts g ON ${same(key, 'f', 'g')} WHERE id > first`,
  );
}

/** The stored rows under the names and types that the findings have. Undefined if they lack one of the columns. */
async function storedAs(
  connection: Connection,
  stored: string,
  columns: Key,
): Promise<string | undefined> {
  const known = await connection.describe(stored);
  if (!columns.every((column) => known.some(isNamed(column.name)))) return undefined;
  const items = [...new Set(columns)].map(
    (column) =>
      `TRY_CAST(${quoteName(column.name)} AS ${typeName(column.type)}) AS v${column.index}`,
  );
  return `(SELECT ${items.join(', ')} FROM (${stored}))`;
}

/**
 * In a merge, a stored row holds its other keys against all rows but its own, unless an accepted row replaces it.
 * Each row that is thereby rejected replaces nothing, so this goes on until no more are found.
 */
async function findInMerged(
  connection: Connection,
  rows: string,
  stored: string,
  entity: Entity,
): Promise<void> {
  const { keys, primaryKey, sink } = entity;
  const isWritten = ({ name: own }: Key[number]): boolean =>
    sink.mode === 'merge_scd2' ? sink.compared.includes(own) : !sink.ignored.includes(own);
  for (let isGrowing = true; isGrowing;) {
    isGrowing = false;
    for (const [ordinal, key] of keys.entries()) {
      const held =
        key === primaryKey
          ? undefined
          : await storedAs(connection, stored, [...key, ...primaryKey]);
      if (!held) continue;
      const isFreed = key.every((column) => primaryKey.includes(column) || isWritten(column));
      const holders = isFreed
        ? `(SELECT s.* FROM ${held} s ANTI JOIN (SELECT * FROM ${rows} WHERE NOT ${isRejected(entity, true)}) a ON ${same(primaryKey, 's', 'a')})`
        : held;
      const [added] = await connection.rows(
        `INSERT INTO repeats SELECT DISTINCT id, ${ordinal}, true FROM ${rows} f JOIN ${holders} h ON ${same(key, 'f', 'h')} WHERE NOT (${same(primaryKey, 'f', 'h')}) AND NOT ${repeats(ordinal)}`,
      );
      isGrowing ||= Number(added?.Count) > 0;
    }
  }
}

/** Fills `repeats`. `stored` is a query for the rows that are already accepted and stay. */
export async function checkKeys(
  connection: Connection,
  files: readonly Findings[],
  stored: string | undefined,
  entity: Entity,
): Promise<void> {
  await connection.run(
    'CREATE TEMPORARY TABLE repeats (id BIGINT, key INTEGER, is_stored BOOLEAN)',
  );
  if (files.length === 0) return;
  for (const [ordinal, key] of entity.keys.entries()) {
    await findInFiles(connection, files, key, ordinal);
    const held = stored && !isMerge(entity) ? await storedAs(connection, stored, key) : undefined;
    if (!held) continue;
    const taken = `SELECT id FROM ${rowsOf(files)} f SEMI JOIN ${held} s ON ${same(key, 'f', 's')}`;
    await connection.run(
      `CREATE OR REPLACE TEMPORARY TABLE taken AS ${taken};
      DELETE FROM repeats WHERE key = ${ordinal} AND id IN (FROM taken);
      INSERT INTO repeats SELECT id, ${ordinal}, true FROM taken`,
    );
  }
  if (stored && isMerge(entity)) await findInMerged(connection, rowsOf(files), stored, entity);
}

export interface KeySample {
  readonly values: Readonly<Record<string, string>>;
  readonly count: number;
}

/** The values of a key that are repeated most. */
export async function samplesOf(
  connection: Connection,
  files: readonly Findings[],
  key: Key,
  ordinal: number,
): Promise<KeySample[]> {
  const rows = await connection.rows(
    `SELECT count(*) AS count, [${key.map(({ index }) => `left(CAST(v${index} AS VARCHAR), 200)`).join(', ')}] AS texts
    FROM ${rowsOf(files)} WHERE ${repeats(ordinal)} GROUP BY ${listed(key)} ORDER BY 1 DESC, 2 LIMIT ${SAMPLES}`,
  );
  return rows.map(({ count, texts }) => ({
    values: Object.fromEntries(
      key.map(({ declaredName }, place) => [declaredName, String((texts as string[])[place])]),
    ),
    count: count as number,
  }));
}
