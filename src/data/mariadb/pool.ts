import type { Socket } from 'node:net';
import type { Pool, PoolConnection, PoolOptions } from 'mysql2';
import type { Settings } from '../settings.js';

/** How much of a long text is sorted by, in characters. */
export const SORTED_CHARACTERS = 1024;

/**
 * The mode is strict. It never has NO_BACKSLASH_ESCAPES, under which the library's escaping of
 * values would not hold.
 */
export const SQL_MODE = 'STRICT_ALL_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION';

function sessionSql({ waitTimeout, statementTimeout }: Settings): string[] {
  const waitSeconds = Math.ceil(waitTimeout / 1000);
  return [
    `SET sql_mode = '${SQL_MODE}', time_zone = '+00:00', max_sort_length = ${SORTED_CHARACTERS * 4 + 4}, ` +
      `innodb_lock_wait_timeout = ${waitSeconds}, lock_wait_timeout = ${waitSeconds} /*M!, max_statement_time = ${statementTimeout / 1000} */`,
    'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
  ];
}

export function discard(connection: PoolConnection): void {
  connection.destroy();
  // The library only half-closes the socket, and would wait for a server that may never answer.
  (connection as PoolConnection & { stream: Socket }).stream.destroy();
}

/**
 * Creates a pool whose sessions behave like PostgreSQL's, and whose waits for a connection time
 * out. The library's own waits never do.
 */
export function createPool(
  create: (options: PoolOptions) => Pool,
  options: PoolOptions,
  settings: Settings,
): Pool {
  const pool = create(options);
  pool.on('connection', (connection) => {
    // The pool listens for one error only, and a second would end the process. Queries report them.
    connection.on('error', () => undefined);
    for (const sql of sessionSql(settings)) {
      connection.query(sql, (error) => {
        if (error) connection.destroy();
      });
    }
  });
  const acquire = pool.getConnection.bind(pool);
  const getConnection = (
    done: (error: Error | null, connection?: PoolConnection) => void,
  ): void => {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      done(new Error(`Waited ${settings.waitTimeout} ms for a connection.`));
    }, settings.waitTimeout);
    acquire((error, connection) => {
      clearTimeout(timer);
      if (!isLate) done(error, connection);
      else if (!error) connection.release();
    });
  };
  return Object.assign(pool, { getConnection });
}
