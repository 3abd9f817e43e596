import type { PoolOptions } from 'mysql2';
import { optionalPeer } from '../../core/index.js';
import type { ColumnType, Dialect, Fault } from '../dialect.js';
import type { ColumnDefinition } from '../schema/definitions.js';
import { exactInteger } from '../sql/exact-integer.js';
import { instantText } from '../sql/instant-text.js';
import { caseFolds, foldTokens, parseLike, writeLike } from '../sql/like-pattern.js';
import { setTransactionSql } from '../sql/transaction-sql.js';
import { createPool, discard, SORTED_CHARACTERS } from './pool.js';
import { quote } from './quote.js';
import { mariadbSchema } from './schema.js';
import { tlsOf } from './tls.js';

/** The default collations ignore case, accents and trailing spaces, which the other databases do not. */
const BINARY_COLLATION = ' CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin';

function columnType({ type, length, precision, scale }: ColumnDefinition): ColumnType {
  switch (type) {
    case 'string':
      return length === undefined
        ? {
            name: 'mediumtext',
            suffix: BINARY_COLLATION,
            sortKey: (value) => `LEFT(${value}, ${SORTED_CHARACTERS})`,
          }
        : { name: 'varchar', suffix: `(${length})${BINARY_COLLATION}` };
    case 'uuid':
      return { name: 'char', suffix: `(36)${BINARY_COLLATION}` };
    case 'integer':
      return { name: 'bigint', decode: exactInteger };
    // Without a cast, a number in a string can be compared as a double.
    case 'bigint':
      return {
        name: 'bigint',
        decode: String,
        cast: (placeholder) => `CAST(${placeholder} AS SIGNED)`,
      };
    case 'decimal':
      return {
        name: 'decimal',
        suffix: `(${precision}, ${scale})`,
        cast: (placeholder) => `CAST(${placeholder} AS DECIMAL(65, ${scale}))`,
      };
    case 'number':
      return {
        name: 'double',
        encode: (value: number) => value.toExponential(),
        cast: (placeholder) => `CAST(${placeholder} AS DOUBLE)`,
      };
    case 'boolean':
      return { name: 'tinyint', decode: Boolean };
    case 'datetime':
      return {
        name: 'datetime',
        suffix: '(6)',
        ...instantText,
        select: (column) => `CAST(${column} AS CHAR)`,
      };
    case 'json':
      return {
        name: 'longtext',
        suffix: BINARY_COLLATION,
        decode: (stored: string): unknown => JSON.parse(stored),
      };
    default:
      return { name: type };
  }
}

const DUPLICATE_ENTRY = 1062;

const FAULTS: [Exclude<Fault['kind'], 'duplicate'>, number[]][] = [
  // A null, a missing or still-used foreign row, or a CHECK.
  ['integrity', [1048, 1216, 1217, 1451, 1452, 4025]],
  // A deadlock, or a row that changed after the snapshot.
  ['conflict', [1213, 1020]],
  // A lock or statement time-out, an interrupted query, or a full disk.
  ['busy', [1205, 1969, 1317, 1021, 1114]],
  // A shutdown, a killed connection, a statement so large that the server hangs up, or a server that a failover has made read-only.
  ['disconnected', [1053, 1927, 1153, 1290, 1836]],
];

function faultOf(error: unknown): Fault | undefined {
  const {
    errno = 0,
    fatal,
    message = '',
    query = '',
  } = (error ?? {}) as { errno?: number; fatal?: boolean; message?: string; query?: string };
  if (errno === DUPLICATE_ENTRY) {
    return {
      kind: 'duplicate',
      table: /^\s*(?:INSERT INTO|UPDATE) `?([^`\s]+)/i.exec(query)?.[1],
      index: /'([^']+)'$/.exec(message)?.[1],
    };
  }
  // InnoDB follows a cascade only 15 levels down.
  if (/^Got error 193\b/.test(message)) return { kind: 'integrity' };
  if (fatal || errno < 0) return { kind: 'disconnected' };
  const [kind] = FAULTS.find(([, numbers]) => numbers.includes(errno)) ?? [];
  return kind && { kind };
}

/** LOWER leaves a letter's second lower-case form, such as the final sigma, as it is. Those are replaced by name. */
const like: Dialect['like'] = (column, pattern, ignoreCase, bind) => {
  const tokens = parseLike(pattern);
  if (!ignoreCase) return `${column} LIKE ${bind(writeLike(tokens))} ESCAPE '!'`;
  const folds = caseFolds(tokens);
  let text = column;
  for (const [form, folded] of folds) {
    if (form !== folded && form !== folded.toUpperCase()) {
      text = `REPLACE(${text}, ${bind(form)}, ${bind(folded)})`;
    }
  }
  const foldedPattern = writeLike(foldTokens(tokens, folds));
  return `LOWER(${text}) LIKE LOWER(${bind(foldedPattern)}) ESCAPE '!'`;
};

export const mariadbDialect: Dialect = {
  name: 'mariadb',
  schema: mariadbSchema,
  nextId: 'NULL',
  lockRows: 'FOR UPDATE',
  shareRows: 'LOCK IN SHARE MODE',
  // INSERT IGNORE would also swallow the errors of foreign keys.
  skipDuplicates: (column) => `ON DUPLICATE KEY UPDATE ${column} = ${column}`,
  updateReturns: false,
  sortsNullLast: false,
  abortsOnError: false,
  async options(settings) {
    const { default: mysql } = await optionalPeer(
      'mysql2',
      'A MariaDB database',
      () => import('mysql2'),
    );
    const { poolSize, waitTimeout } = settings;
    const { url, tlsOptions } = tlsOf(settings.url);
    const driver = {
      createPool: (options: PoolOptions) =>
        createPool(mysql.createPool, { ...options, ...tlsOptions(options), uri: url }, settings),
    };
    return {
      type: 'mariadb',
      driver,
      url,
      poolSize,
      connectTimeout: waitTimeout,
      timezone: 'Z',
      dateStrings: ['DATE'],
      charset: 'utf8mb4_general_ci',
    };
  },
  async findIncompatibility(dataSource) {
    const [{ version }] = await dataSource.query<[{ version: string }]>(
      'SELECT VERSION() AS version',
    );
    const isRecent =
      version.includes('MariaDB') && version.localeCompare('10.6', 'en', { numeric: true }) > 0;
    return isRecent
      ? undefined
      : `the server is version ${version}, and Tenon needs MariaDB 10.6 or later`;
  },
  async begin(runner, options) {
    const setModes = setTransactionSql(options);
    if (setModes) await runner.query(setModes);
    await runner.startTransaction();
  },
  discard,
  columnType,
  quote,
  like,
  faultOf,
};
