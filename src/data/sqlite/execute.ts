import { QueryFailedError, QueryResult } from 'typeorm';
import type { StatementKind } from '../sql/statement-kind.js';
import type { SqliteConnection } from './binding.js';

export const toBindable = (parameters: readonly unknown[]): unknown[] =>
  parameters.map((value) => (typeof value === 'bigint' ? String(value) : (value ?? null)));

/** Runs a statement in the way that its kind needs. */
export async function execute(
  connection: SqliteConnection,
  sql: string,
  parameters: unknown[],
  kind: StatementKind,
): Promise<QueryResult> {
  const result = new QueryResult();
  try {
    if (kind.isScript) {
      // SQLite would run the first statement, and silently drop the rest.
      if (parameters.length > 0) throw new Error('Several statements cannot share parameters.');
      await connection.exec(sql);
    } else if (kind.givesRows) {
      result.records = await connection.all(sql, parameters, kind.isRoutine);
      result.raw = result.records;
      if (!kind.isRead) result.affected = result.records.length;
    } else {
      const { changes, lastId } = await connection.run(sql, parameters, kind.isRoutine);
      result.affected = changes;
      result.raw = lastId;
    }
    return result;
  } catch (error) {
    throw new QueryFailedError(sql, parameters, error as Error);
  }
}
