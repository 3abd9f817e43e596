import type { QueryRunner } from 'typeorm';

/** Runs a statement, and resolves to its rows. */
export async function rowsOf<T>(
  runner: QueryRunner,
  sql: string,
  ...parameters: unknown[]
): Promise<T[]> {
  return (await runner.query(sql, parameters, true)).records as T[];
}

/** Runs a statement with `:name` parameters, and resolves to its rows. */
export async function namedRowsOf<T>(
  runner: QueryRunner,
  text: string,
  values: object,
): Promise<T[]> {
  const [sql, parameters] = runner.dataSource.driver.escapeQueryWithParameters(text, values);
  return (await runner.query(sql, parameters, true)).records as T[];
}
