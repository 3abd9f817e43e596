// The first row with a key keeps it, even if that row fails another check. Each later row with the
// key is listed in the temporary table `repeats`.
import { isNamed, quoteName, typeName, type Connection } from '../../lake/index.js';
import { isMerge, type Entity, type Key } from '../contract/entity.js';
import { rowsOf, type Findings } from './findings.js';
import { reasonText } from './reasons.js';

/** Keys are grouped this many at a time, so that memory does not grow with the files. */
const KEYS_PER_PASS = 1_500_000;
const MAX_PASSES = 64;
const MAX_SAMPLES = 5;

const keyValues = (key: Key): string => key.map(({ index }) => `v${index}`).join(', ');
const sameKey = (key: Key, left: string, right: string): string =>
  key.map(({ index }) => `${left}.v${index} = ${right}.v${index}`).join(' AND ');

/** Returns the condition that a row repeats the key with this index, or any key. */
const isRepeat = (ordinal?: number): string =>
  `id IN (SELECT id FROM repeats${ordinal === undefined ? '' : ` WHERE key = ${ordinal}`})`;

/** Returns the name of a key in a report. */
export const keyLabel = (key: Key): string =>
  key.length === 1
    ? String(key[0]?.declaredName)
    : `[${key.map(({ declaredName }) => declaredName).join()}]`;

/** Returns the SQL for a row's reasons, including those for its duplicate keys. */
export function allReasons({ keys, columns }: Entity): string {
  const keyReasons = keys.map((key, ordinal) => {
    const column = keyLabel(key);
    const reason = reasonText({
      rule: 'unique',
      column,
      source: columns.find(({ label, hasSource }) => hasSource && label === column)?.selector,
      message: key.length === 1 ? 'duplicate value' : 'duplicate key',
    });
    return `, CASE WHEN ${isRepeat(ordinal)} THEN ${reason} END`;
  });
  return `nullif(concat_ws(chr(10), reasons${keyReasons.join('')}), '')`;
}

/** Returns the condition that a row fails any check. It needs an `id` only with `hasRepeats`. */
export const hasFailed = (hasRepeats: boolean): string =>
  `(reasons IS NOT NULL${hasRepeats ? ` OR ${isRepeat()}` : ''})`;

/**
 * Returns the condition that a row is rejected. Under `warn`, that is only a row that a merge
 * cannot place, because its primary key is null or repeated.
 */
export function isRejected(entity: Entity, hasRepeats: boolean): string {
  const { severity, primaryKey, keys } = entity;
  if (severity !== 'warn') return hasFailed(hasRepeats);
  if (!isMerge(entity)) return 'false';
  const conditions = primaryKey.map(({ index }) => `v${index} IS NULL`);
  if (hasRepeats) conditions.push(isRepeat(keys.indexOf(primaryKey)));
  return `(${conditions.join(' OR ')})`;
}

/**
 * Returns the condition that a row has the same key as one of the file's repeats. A bare IN,
 * without `coalesce`, would let the engine hold the file in memory.
 */
export function sharesKey(file: Findings, { keys }: Entity): string {
  const conditions = keys.map((key, ordinal) => {
    const repeatedKeys = `SELECT ${keyValues(key)} FROM ${rowsOf([file])} WHERE ${isRepeat(ordinal)}`;
    return `coalesce((${keyValues(key)}) IN (${repeatedKeys}), false)`;
  });
  return `(${conditions.join(' OR ')})`;
}

async function findInFiles(
  connection: Connection,
  files: readonly Findings[],
  key: Key,
  ordinal: number,
): Promise<void> {
  const total = files.reduce((sum, { rowCount }) => sum + rowCount, 0);
  const passes = Math.min(Math.ceil(total / KEYS_PER_PASS) || 1, MAX_PASSES);
  const rows = rowsOf(files);
  for (let pass = 0; pass < passes; pass++) {
    const store = pass === 0 ? 'CREATE OR REPLACE TEMPORARY TABLE firsts AS' : 'INSERT INTO firsts';
    await connection.run(
      `${store}
      SELECT ${keyValues(key)}, min(id) AS first FROM ${rows} WHERE hash(${keyValues(key)}) % ${passes} = ${pass} GROUP BY ALL HAVING count(*) > 1`,
    );
  }
  await connection.run(
    `INSERT INTO repeats SELECT id, ${ordinal}, false FROM ${rows} f JOIN firsts g ON ${sameKey(key, 'f', 'g')} WHERE id > first`,
  );
}

/**
 * Returns a subquery for the stored rows, with the names and types that the findings have, or
 * undefined if they lack one of the columns.
 */
async function storedAs(
  connection: Connection,
  stored: string,
  columns: Key,
): Promise<string | undefined> {
  const storedColumns = await connection.describe(stored);
  if (!columns.every((column) => storedColumns.some(isNamed(column.name)))) return undefined;
  const items = [...new Set(columns)].map(
    (column) =>
      `TRY_CAST(${quoteName(column.name)} AS ${typeName(column.type)}) AS v${column.index}`,
  );
  return `(SELECT ${items.join(', ')} FROM (${stored}))`;
}

/**
 * Finds the rows of a merge that repeat a unique key of a stored row with another primary key. A
 * stored row gives up its keys if an accepted row replaces it. A row that is rejected here replaces
 * nothing, so the search repeats until it finds no more.
 */
async function findInMerged(
  connection: Connection,
  rows: string,
  stored: string,
  entity: Entity,
): Promise<void> {
  const { keys, primaryKey, sink } = entity;
  const isWritten = ({ name }: Key[number]): boolean =>
    sink.mode === 'merge_scd2' ? sink.compared.includes(name) : !sink.ignored.includes(name);
  let isGrowing = true;
  while (isGrowing) {
    isGrowing = false;
    for (const [ordinal, key] of keys.entries()) {
      if (key === primaryKey) continue;
      const storedKeys = await storedAs(connection, stored, [...key, ...primaryKey]);
      if (!storedKeys) continue;
      const isFreed = key.every((column) => primaryKey.includes(column) || isWritten(column));
      const holders = isFreed
        ? `(SELECT s.* FROM ${storedKeys} s ANTI JOIN (SELECT * FROM ${rows} WHERE NOT ${isRejected(entity, true)}) a ON ${sameKey(primaryKey, 's', 'a')})`
        : storedKeys;
      const [added] = await connection.rows(
        `INSERT INTO repeats SELECT DISTINCT id, ${ordinal}, true FROM ${rows} f JOIN ${holders} h ON ${sameKey(key, 'f', 'h')} WHERE NOT (${sameKey(primaryKey, 'f', 'h')}) AND NOT ${isRepeat(ordinal)}`,
      );
      isGrowing ||= Number(added?.Count) > 0;
    }
  }
}

/**
 * Creates and fills the table `repeats`. `stored` is a query for the rows that are already in the
 * sink and will stay there.
 */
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
    const storedKeys =
      stored && !isMerge(entity) ? await storedAs(connection, stored, key) : undefined;
    if (!storedKeys) continue;
    const taken = `SELECT id FROM ${rowsOf(files)} f SEMI JOIN ${storedKeys} s ON ${sameKey(key, 'f', 's')}`;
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

/** Returns the values of a key that are repeated most often. */
export async function samplesOf(
  connection: Connection,
  files: readonly Findings[],
  key: Key,
  ordinal: number,
): Promise<KeySample[]> {
  const shortTexts = key.map(({ index }) => `left(CAST(v${index} AS VARCHAR), 200)`).join(', ');
  const rows = await connection.rows(
    `SELECT count(*) AS count, [${shortTexts}] AS texts
    FROM ${rowsOf(files)} WHERE ${isRepeat(ordinal)} GROUP BY ${keyValues(key)} ORDER BY 1 DESC, 2 LIMIT ${MAX_SAMPLES}`,
  );
  return rows.map(({ count, texts }) => ({
    values: Object.fromEntries(
      key.map(({ declaredName }, place) => [declaredName, String((texts as string[])[place])]),
    ),
    count: count as number,
  }));
}
