import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ColumnType, Dialect, Fault } from '../dialect.js';
import type { ColumnDefinition } from '../schema/definitions.js';
import { instantText } from '../sql/instant-text.js';
import { ANY_CHARACTER, ANY_TEXT, casesOf, parseLike } from '../sql/like-pattern.js';
import { quote } from '../sql/quote.js';
import { loadBetterSqlite3 } from './better-sqlite3-binding.js';
import { IN_MEMORY, SqliteConnections } from './connections.js';
import { decimalColumn } from './decimal-column.js';
import { asText, SqliteDriver } from './driver.js';
import type { SqliteQueryRunner } from './query-runner.js';
import { sqliteSchema } from './schema.js';

function fileOf(url: string): string {
  const path = url.slice('sqlite:'.length);
  if (path.replace(/^\/+/, '') === IN_MEMORY) return IN_MEMORY;
  return path.startsWith('///')
    ? fileURLToPath(`file:${path}`)
    : resolve(path.replace(/^\/\//, ''));
}

/** A type name with "text" in it makes SQLite keep values as text, and says what the column holds. */
function columnType(definition: ColumnDefinition): ColumnType {
  switch (definition.type) {
    case 'string':
      return { name: 'text' };
    case 'uuid':
      return { name: 'uuid_text' };
    case 'json':
      return { name: 'json_text', decode: (stored: string): unknown => JSON.parse(stored) };
    case 'number':
      return { name: 'real' };
    case 'boolean':
      return { name: 'boolean', encode: Number, decode: Boolean };
    case 'decimal':
      return decimalColumn(definition);
    case 'bigint':
      return { name: 'bigint', select: asText, decode: String };
    case 'datetime':
      return { name: 'datetime', ...instantText };
    default:
      return { name: definition.type };
  }
}

/** SQLite's LIKE always ignores case, and only in ASCII. GLOB with character classes does neither. */
function toGlob(pattern: string, ignoreCase: boolean): string {
  const parts = parseLike(pattern).map((token) => {
    if (token === ANY_TEXT) return '*';
    if (token === ANY_CHARACTER) return '?';
    const forms = ignoreCase ? casesOf(token) : [token];
    return forms.length > 1 || '*?['.includes(token) ? `[${forms.join('')}]` : token;
  });
  return parts.join('');
}

function faultOf(error: unknown): Fault | undefined {
  const { code = '', message = '' } = (error ?? {}) as { code?: string; message?: string };
  const unique = /UNIQUE constraint failed: (.+)$/.exec(message)?.[1]?.split(', ');
  if (unique) {
    return {
      kind: 'duplicate',
      table: unique[0]?.split('.')[0],
      columns: unique.map((name) => name.replace(/^.*\./, '')),
    };
  }
  if (/^SQLITE_CONSTRAINT/.test(code)) return { kind: 'integrity' };
  return /^SQLITE_(BUSY|LOCKED|FULL|IOERR|NOMEM|INTERRUPT)/.test(code)
    ? { kind: 'busy' }
    : undefined;
}

export const sqliteDialect: Dialect = {
  name: 'sqlite',
  schema: sqliteSchema,
  nextId: 'NULL',
  // A transaction that can write already has the only writer.
  lockRows: '',
  shareRows: '',
  skipDuplicates: () => 'ON CONFLICT DO NOTHING',
  updateReturns: true,
  sortsNullLast: false,
  abortsOnError: false,
  // TypeORM insists on making a driver of its own first. Given an object, it loads no library for it.
  async options({ url, binding }) {
    if (binding === 'better-sqlite3') await loadBetterSqlite3();
    return { type: 'better-sqlite3', database: fileOf(url), driver: {} };
  },
  prepare(dataSource, settings) {
    dataSource.driver = new SqliteDriver(dataSource, async () => {
      const binding =
        settings.binding === 'better-sqlite3'
          ? await loadBetterSqlite3()
          : (await import('./sqlite3-binding.js')).openSqlite3;
      return SqliteConnections.open(binding, fileOf(settings.url), settings);
    });
  },
  // The ready-made binary of sqlite3 needs glibc 2.38, and its installer does not check.
  fixes: [
    [
      /GLIBC|Could not locate the bindings|NODE_MODULE_VERSION/,
      'Compile the SQLite library here: npm rebuild sqlite3 better-sqlite3 --build-from-source',
    ],
  ],
  direct(dataSource) {
    const driver = dataSource.driver as SqliteDriver;
    return (sql, parameters) => driver.query(sql, parameters);
  },
  begin: (runner, { readOnly }) =>
    readOnly ? (runner as SqliteQueryRunner).startReading() : runner.startTransaction(),
  columnType,
  quote,
  like: (column, pattern, ignoreCase, bind) =>
    `${column} GLOB ${bind(toGlob(pattern, ignoreCase))}`,
  faultOf,
};
