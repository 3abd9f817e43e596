import { parseTimeSpan, type Logger, type LogSettings } from '../core/index.js';
import type { QueryObserver } from '../data/index.js';
import type { RequestObserver } from '../http/index.js';
import { MAX_SQL_LENGTH } from './operation.js';

const msSince = (start: number): number => Math.round((performance.now() - start) * 100) / 100;

/** Logs each request. The query string is left out, because it may hold a token. */
export function accessLog(logger: Logger): RequestObserver {
  return ({ context, onEnd }, proceed) => {
    const start = performance.now();
    const { method, ip, req } = context;
    const [path] = (req.originalUrl || req.url).split('?', 1);
    onEnd((status) =>
      logger.info(
        { method, path, route: context.route?.path, status, ms: msSince(start), ip },
        'Request',
      ),
    );
    proceed();
  };
}

/** Statements are logged without their values, which are users' data. */
export function queryLog(
  { sql: logsAll = false, slowQuery = 1000 }: LogSettings,
  logger: Logger,
): QueryObserver | undefined {
  const slowMs = parseTimeSpan(slowQuery, 0) ?? Infinity;
  if (!logsAll && slowMs === Infinity) return undefined;
  return async ({ database, sql }, run) => {
    const start = performance.now();
    try {
      return await run();
    } finally {
      const ms = msSince(start);
      if (ms >= slowMs) {
        logger.warn({ database, sql: sql.slice(0, MAX_SQL_LENGTH), ms }, 'Slow query');
      } else if (logsAll) {
        logger.info({ database, sql: sql.slice(0, MAX_SQL_LENGTH), ms }, 'Query');
      }
    }
  };
}
