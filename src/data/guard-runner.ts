import type { QueryRunner } from 'typeorm';
import { finishesWithin } from '../core/index.js';
import type { Dialect, Fault } from './dialect.js';
import { databaseUnavailable } from './errors.js';

/** Runs around each statement. */
export type QueryObserver = (
  query: { readonly database: string; readonly system: Dialect['name']; readonly sql: string },
  run: () => Promise<unknown>,
) => Promise<unknown>;

export interface RunnerGuard {
  readonly database: string;
  readonly observe: QueryObserver | undefined;
  readonly dialect: Dialect;
  /** How long a server may stay silent. Undefined means no limit. */
  readonly responseTimeoutMs: number | undefined;
  readonly translate: (error: unknown, fault: Fault | undefined) => unknown;
}

/** Closes the runner's connection to its server, if it has one, so that it is never used again. */
export async function discardConnection(runner: QueryRunner, dialect: Dialect): Promise<void> {
  if (runner.isReleased) return;
  await runner.connect().then(
    (connection: object) => dialect.discard?.(connection),
    () => undefined,
  );
}

/** Makes a runner throw Tenon's errors, and give up on a server that has stopped answering. */
export function guardRunner(
  runner: QueryRunner,
  { database, observe, dialect, responseTimeoutMs, translate }: RunnerGuard,
): QueryRunner {
  const run = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>;
  const query = async (...args: unknown[]): Promise<unknown> => {
    try {
      await runner.connect();
    } catch (error) {
      throw databaseUnavailable(error);
    }
    const result = run(...args);
    try {
      if (responseTimeoutMs === undefined || (await finishesWithin(responseTimeoutMs, result))) {
        return await result;
      }
    } catch (error) {
      const fault = dialect.faultOf(error);
      if (fault?.kind === 'disconnected') await discardConnection(runner, dialect);
      throw translate(error, fault);
    }
    await discardConnection(runner, dialect);
    throw databaseUnavailable(new Error(`The server has not answered in ${responseTimeoutMs} ms.`));
  };
  if (!observe) return Object.assign(runner, { query });
  const observedQuery = (sql: string, ...rest: unknown[]): Promise<unknown> =>
    observe({ database, system: dialect.name, sql }, () => query(sql, ...rest));
  return Object.assign(runner, { query: observedQuery });
}
