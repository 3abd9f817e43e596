import type { QueryRunner } from 'typeorm';

/** Runs a statement, and resolves to its rows. */
export async function rowsOf<T>(
  runner: QueryRunner,
  sql: string,
  ...parameters: unknown[]
): Promise<T[]> {
  return (await runner.query(sql, parameters, true)).records as T[];
}
