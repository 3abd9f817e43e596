/** A statement is cut to this many characters in a log line or a span. */
export const MAX_SQL_LENGTH = 2000;

const OPERATIONS =
  /^\s*(SELECT|INSERT|UPDATE|DELETE|WITH|BEGIN|START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|CREATE|ALTER|DROP)\b/i;

/**
 * Returns a statement's verb. It is one of a few words, so that it can be a label or a span's name.
 */
export const operationOf = (sql: string): string =>
  OPERATIONS.exec(sql)?.[1]?.toUpperCase() ?? 'OTHER';
