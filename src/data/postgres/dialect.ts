import type { Client, Pool } from 'pg';
import type { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver.js';
import { optionalPeer } from '../../core/index.js';
import type { ColumnType, Dialect, Fault } from '../dialect.js';
import type { ColumnDefinition } from '../schema/definitions.js';
import { exactInteger } from '../sql/exact-integer.js';
import { instantText } from '../sql/instant-text.js';
import { caseFolds, foldTokens, parseLike, writeLike } from '../sql/like-pattern.js';
import { quote } from '../sql/quote.js';
import { setTransactionSql } from '../sql/transaction-sql.js';
import { clientClass, learnTraits, traitsOf } from './client.js';
import { directQuery } from './direct-query.js';
import { advanceId, postgresSchema } from './schema.js';
import { mergedTls } from './tls.js';

function columnType({ type, precision, scale }: ColumnDefinition): ColumnType {
  switch (type) {
    case 'string':
      // The "C" collation sorts by code point, as the other databases do, whatever the server's
      // locale.
      return { name: 'text', suffix: ' COLLATE "C"' };
    case 'integer':
      return { name: 'bigint', decode: exactInteger };
    case 'number':
      return {
        name: 'double precision',
        // The value is read as bytes, since its text is rounded where `extra_float_digits` is 0,
        // and a pooler keeps no setting. A `real` in a hand-made table goes by way of its text, so
        // that 0.1 stays 0.1.
        select: (column) =>
          `float8send(CASE pg_typeof(${column}) WHEN 'real'::regtype THEN ${column}::text::float8 ELSE ${column}::float8 END)`,
        decode: (stored: Buffer | number) =>
          Buffer.isBuffer(stored) ? stored.readDoubleBE() : stored,
      };
    case 'decimal':
      return { name: 'numeric', suffix: `(${precision}, ${scale})` };
    case 'time':
      return { name: 'time without time zone' };
    case 'datetime':
      return {
        name: 'timestamp with time zone',
        ...instantText,
        select: (column) => `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US')`,
        cast: (placeholder) => `(${placeholder}::timestamp AT TIME ZONE 'UTC')`,
      };
    case 'json':
      return { name: 'jsonb' };
    default:
      return { name: type };
  }
}

/** Classifies an error by its SQLSTATE, which appendix A of the PostgreSQL manual lists. */
function faultOf(error: unknown): Fault | undefined {
  const {
    code = '',
    message = '',
    name,
    table,
    constraint,
  } = (error ?? {}) as Partial<Record<string, string>>;
  if (code === '23505') return { kind: 'duplicate', table, index: constraint };
  if (code.startsWith('23')) return { kind: 'integrity' };
  if (code === '40001' || code === '40P01') return { kind: 'conflict' };
  if (/^(57014|55P03|53...)$/.test(code)) return { kind: 'busy' };
  // 25006 comes from a server that a failover has made a standby. A new connection finds the
  // primary.
  const isLost =
    (/^(08...|57P0.|25P03|25006|E[A-Z]{4,})$/.test(code) && code !== '08P01') ||
    (code === '' && /^(Connection terminated|Client (has encountered|was closed))/.test(message)) ||
    // TypeORM releases a runner by itself when its connection fails.
    name === 'QueryRunnerAlreadyReleasedError';
  return isLost ? { kind: 'disconnected' } : undefined;
}

/** ILIKE folds only ASCII under the "C" collation, so the letters of the pattern are folded by name. */
const like: Dialect['like'] = (column, pattern, ignoreCase, bind) => {
  const tokens = parseLike(pattern);
  const folds = caseFolds(ignoreCase ? tokens : []);
  let text = column;
  if (folds.size > 0) {
    const forms = bind([...folds.keys()].join(''));
    const foldedForms = bind([...folds.values()].join(''));
    text = `translate(${column}, ${forms}, ${foldedForms})`;
  }
  return `${text} LIKE ${bind(writeLike(foldTokens(tokens, folds)))} ESCAPE '!'`;
};

export const postgresDialect: Dialect = {
  name: 'postgres',
  schema: postgresSchema,
  nextId: 'DEFAULT',
  // Unlike FOR UPDATE, it does not hold up rows that are being inserted with a foreign key to this one.
  lockRows: 'FOR NO KEY UPDATE',
  // The lock that a foreign key takes does not wait for `lockRows`.
  shareRows: '',
  skipDuplicates: () => 'ON CONFLICT DO NOTHING',
  updateReturns: true,
  sortsNullLast: true,
  abortsOnError: true,
  async options(settings) {
    const { poolSize, waitTimeout } = settings;
    const { default: pg } = await optionalPeer('pg', 'A PostgreSQL database', () => import('pg'));
    // The library would turn a calendar day into midnight in the process's time zone.
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.DATE, String);
    const { url, ssl } = mergedTls(pg.Client, settings);
    const Client = clientClass(pg.Client, settings, ssl);
    const extra = { Client, types, keepAlive: true };
    return { type: 'postgres', driver: pg, url, poolSize, connectTimeoutMS: waitTimeout, extra };
  },
  direct: ({ driver }, { prepare = true }, responseTimeoutMs) =>
    directQuery(
      (driver as PostgresDriver).master as Pool,
      responseTimeoutMs,
      prepare,
      (error) => faultOf(error)?.kind === 'disconnected',
    ),
  // PgBouncer and RDS Proxy reject the start-up parameters, each with a message of its own.
  adaptTo(reason, settings) {
    const isRejected = /unsupported startup parameter|support.*\b(statement|lock)_timeout/i.test(
      reason,
    );
    if (isRejected) traitsOf(settings).isPooled = true;
    return isRejected;
  },

  async inspect(runner) {
    await learnTraits((await runner.connect()) as Client);
  },

  // The library reads dates in no other style.
  async findIncompatibility(dataSource) {
    const [{ DateStyle: style }] =
      await dataSource.query<[{ DateStyle: string }]>('SHOW DateStyle');
    return style.startsWith('ISO') ? undefined : `its DateStyle is "${style}"`;
  },
  fixes: [[/its DateStyle/, 'Run: ALTER ROLE CURRENT_USER SET DateStyle = ISO']],

  async begin(runner, options, settings) {
    await runner.startTransaction();
    const setModes = setTransactionSql(options);
    if (setModes) await runner.query(setModes);
    if (traitsOf(settings).isPooled) {
      await runner.query(
        `SET LOCAL statement_timeout = ${settings.statementTimeout}; SET LOCAL lock_timeout = ${settings.waitTimeout}`,
      );
    }
  },
  discard: (client: Client) => void client.end().catch(() => undefined),
  advanceId,
  columnType,
  quote,
  like,
  faultOf,
};
