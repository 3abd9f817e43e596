import type { QueryRunner, Table as StoredTable } from 'typeorm';

/**
 * Reads TypeORM's description of the tables that exist. For a generated column TypeORM would look
 * the expression up in a table of its own, and fail where there is none. Nothing here needs the
 * expression.
 */
export async function loadTables(
  runner: QueryRunner,
  names: readonly string[],
): Promise<StoredTable[]> {
  if (names.length === 0) return [];
  await runner.connect();
  const selectTypeormMetadataSql = (): object => ({ query: 'SELECT NULL AS value' });
  const reader = Object.assign(Object.create(runner) as QueryRunner, { selectTypeormMetadataSql });
  return reader.getTables([...names]);
}
