import { createHash } from 'node:crypto';
import type { Pool, QueryResult } from 'pg';
import type { DirectQuery } from '../dialect.js';
import { databaseUnavailable } from '../errors.js';

/** Every connection keeps each one, and nothing ever drops it. Lists of values make endless shapes. */
const MAX_PREPARED = 500;
const MAX_PREPARED_PARAMETERS = 32;

/** A migration has changed a column's type under a prepared statement. */
const STALE_PLAN = '0A000';
/** A pooler has given the statement another server connection than the one that prepared it. */
const BEHIND_POOLER = ['26000', '42P05'];

/** Runs statements on the pool itself. A prepared one spares the server its parsing and planning. */
export function directQuery(
  pool: Pool,
  patience: number,
  isPreparing: boolean,
  isLost: (error: unknown) => boolean,
): DirectQuery {
  const names = new Map<string, string>();
  let canPrepare = isPreparing;

  const nameOf = (sql: string, count: number): string | undefined => {
    // With a LIMIT, the plan that the server settles on may walk the whole table in its order.
    if (!canPrepare || count > MAX_PREPARED_PARAMETERS || sql.includes(' LIMIT ')) return undefined;
    // From the text, so that instances that share a pooler's connection mean the same by it.
    if (!names.has(sql) && names.size < MAX_PREPARED) {
      names.set(sql, `tenon_${createHash('sha256').update(sql).digest('hex').slice(0, 32)}`);
    }
    return names.get(sql);
  };

  const run = (text: string, values: unknown[], name?: string): ReturnType<DirectQuery> =>
    new Promise((resolve, reject) => {
      pool.connect((refusal, client, release) => {
        if (refusal || !client) return reject(databaseUnavailable(refusal));
        let isDone = false;
        const finish = (
          error: NodeJS.ErrnoException | null,
          result?: QueryResult,
          isSilent = false,
        ): void => {
          if (isDone) return;
          isDone = true;
          clearTimeout(timer);
          client.off('error', finish);
          const { code = '' } = error ?? {};
          release(isSilent || code === STALE_PLAN || (error !== null && isLost(error)));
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
        const timer = setTimeout(
          () =>
            finish(
              databaseUnavailable(new Error(`The server has not answered in ${patience} ms.`)),
              undefined,
              true,
            ),
          patience,
        );
        client.on('error', finish);
        client.query({ name, text, values }, finish);
      });
    });

  return (sql, parameters) => run(sql, parameters, nameOf(sql, parameters.length));
}
