import { createHash } from 'node:crypto';
import type { Pool, QueryResult } from 'pg';
import type { DirectQuery } from '../dialect.js';
import { databaseUnavailable } from '../errors.js';

/**
 * Every connection keeps each prepared statement for good, and lists of values make endless
 * different statements. So both are limited.
 */
const MAX_PREPARED = 500;
const MAX_PREPARED_PARAMETERS = 32;

/** This SQLSTATE means that a migration has changed a column's type under a prepared statement. */
const STALE_PLAN = '0A000';
/** These mean that a pooler has sent the statement to a connection that has not prepared it. */
const BEHIND_POOLER = ['26000', '42P05'];

/** Runs statements on the pool itself. A prepared one spares the server its parsing and planning. */
export function directQuery(
  pool: Pool,
  responseTimeoutMs: number,
  isPreparing: boolean,
  isLost: (error: unknown) => boolean,
): DirectQuery {
  const names = new Map<string, string>();
  let canPrepare = isPreparing;

  const nameOf = (sql: string, parameterCount: number): string | undefined => {
    // With a LIMIT, the plan that the server settles on may walk the whole table in its order.
    if (!canPrepare || parameterCount > MAX_PREPARED_PARAMETERS || sql.includes(' LIMIT ')) {
      return undefined;
    }
    // The name is a hash of the text, so instances that share a pooler's connection agree on it.
    if (!names.has(sql) && names.size < MAX_PREPARED) {
      names.set(sql, `tenon_${createHash('sha256').update(sql).digest('hex').slice(0, 32)}`);
    }
    return names.get(sql);
  };

  const run = (text: string, values: unknown[], name?: string): ReturnType<DirectQuery> =>
    new Promise((resolve, reject) => {
      pool.connect((connectError, client, release) => {
        if (connectError || !client) return reject(databaseUnavailable(connectError));
        let isDone = false;
        const finish = (
          error: NodeJS.ErrnoException | null,
          result?: QueryResult,
          hasTimedOut = false,
        ): void => {
          if (isDone) return;
          isDone = true;
          clearTimeout(timer);
          client.off('error', finish);
          const { code = '' } = error ?? {};
          const mustDiscard =
            hasTimedOut || code === STALE_PLAN || (error !== null && isLost(error));
          release(mustDiscard);
          if (!error) {
            return resolve({
              records: result?.rows ?? [],
              affected: result?.rowCount ?? undefined,
            });
          }
          if (BEHIND_POOLER.includes(code)) canPrepare = false;
          // The server refused it before running any of it.
          if (name !== undefined && [STALE_PLAN, ...BEHIND_POOLER].includes(code)) {
            resolve(run(text, values));
          } else {
            reject(error);
          }
        };
        const timer = setTimeout(() => {
          const silence = new Error(`The server has not answered in ${responseTimeoutMs} ms.`);
          finish(databaseUnavailable(silence), undefined, true);
        }, responseTimeoutMs);
        client.on('error', finish);
        client.query({ name, text, values }, finish);
      });
    });

  return (sql, parameters) => run(sql, parameters, nameOf(sql, parameters.length));
}
