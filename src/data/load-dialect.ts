import type { Dialect } from './dialect.js';

/** Loads the dialect for a URL. Resolves to undefined if Tenon does not support that database. */
export async function loadDialect(url: string): Promise<Dialect | undefined> {
  if (/^sqlite:./.test(url)) return (await import('./sqlite/dialect.js')).sqliteDialect;
  if (/^postgres(ql)?:\/\//.test(url)) {
    return (await import('./postgres/dialect.js')).postgresDialect;
  }
  if (/^(mysql|mariadb):\/\//.test(url)) {
    return (await import('./mariadb/dialect.js')).mariadbDialect;
  }
  return undefined;
}
