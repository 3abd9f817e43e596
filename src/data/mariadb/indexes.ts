import type { QueryRunner, Table as StoredTable } from 'typeorm';
import type { Undo } from '../schema/change-journal.js';
import type { NamedIndex } from '../schema/schema-dialect.js';
import { unqualified } from '../schema/stored-schema.js';
import { quote } from './quote.js';

/**
 * These errors say that a foreign key needs the index. 1005 and 1025 come when the statement also
 * drops a column, and so copies the table.
 */
const NEEDED_BY_FOREIGN_KEY: readonly unknown[] = [1553, 1005, 1025];
const LIVE_MARKER = /^tenon_live_[\da-f]{8}$/;

/**
 * MariaDB has no partial indexes. An index with `whereNull` ends in a hidden column that is 1 in the rows
 * that count and null in the rest, and a unique index ignores rows with a null.
 */
const markerOf = ({ name }: NamedIndex): string => quote(`tenon_live_${name.slice(-8)}`);

export async function createIndex(
  runner: QueryRunner,
  table: string,
  index: NamedIndex,
): Promise<void> {
  const { name, unique, whereNull } = index;
  const columns = index.columns.map(quote);
  const actions: string[] = [];
  if (whereNull !== undefined) {
    const marker = markerOf(index);
    actions.push(
      `ADD COLUMN ${marker} tinyint AS (IF(${quote(whereNull)} IS NULL, 1, NULL)) VIRTUAL INVISIBLE`,
    );
    columns.push(marker);
  }
  actions.push(`ADD ${unique ? 'UNIQUE ' : ''}INDEX ${quote(name)} (${columns.join(', ')})`);
  await runner.query(`ALTER TABLE ${quote(table)} ${actions.join(', ')}`);
}

/**
 * Shows an index with a marker column as the partial index that it stands for, and hides that
 * column.
 */
export function hideMarkers(table: StoredTable, definitions: readonly string[]): void {
  for (const index of table.indices) {
    const marker = index.columnNames.find((name) => LIVE_MARKER.test(name));
    if (marker === undefined) continue;
    const definition = definitions.find((text) => text.startsWith(quote(marker))) ?? '';
    index.columnNames = index.columnNames.filter((name) => name !== marker);
    const nullColumn = /\(`(.+)` is null/.exec(definition)?.[1] ?? marker;
    index.where = `"${nullColumn}" IS NULL`;
  }
  table.columns = table.columns.filter(({ name }) => !LIVE_MARKER.test(name));
}

export const hasMarkers = ({ columns }: StoredTable): boolean =>
  columns.some(({ name }) => LIVE_MARKER.test(name));

/**
 * Drops an index. A foreign key that relies on it gets an index of its own in the same statement,
 * and so never lapses.
 */
export async function dropIndex(
  runner: QueryRunner,
  table: StoredTable,
  index: NamedIndex,
): Promise<Undo> {
  const name = unqualified(table.name);
  const alter = (actions: readonly string[]): Promise<unknown> =>
    runner.query(`ALTER TABLE ${quote(name)} ${actions.join(', ')}`);
  const drops = [`DROP INDEX ${quote(index.name)}`];
  if (index.whereNull !== undefined) drops.push(`DROP COLUMN ${markerOf(index)}`);
  try {
    await alter(drops);
    return () => createIndex(runner, name, index);
  } catch (error) {
    const key = table.foreignKeys.find(({ columnNames }) => columnNames[0] === index.columns[0]);
    if (!key || !NEEDED_BY_FOREIGN_KEY.includes((error as { errno?: number }).errno)) throw error;
    const keyIndex = quote(key.name ?? '');
    await alter([`ADD INDEX ${keyIndex} (${key.columnNames.map(quote).join(', ')})`, ...drops]);
    return async () => {
      await createIndex(runner, name, index);
      await alter([`DROP INDEX IF EXISTS ${keyIndex}`]);
    };
  }
}
