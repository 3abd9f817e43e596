import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FieldSpec } from '../../model/index.js';
import type { ColumnType, Dialect, Fault } from '../dialect.js';
import { ANY_CHARACTER, ANY_TEXT, parseLike } from '../like-pattern.js';
import { DEFAULT_WAIT_TIMEOUT } from '../settings.js';
import { IN_MEMORY, SqliteConnections } from './connections.js';
import { decimalColumn } from './decimal-column.js';
import { asText, SqliteDriver } from './driver.js';

function fileOf(url: string): string {
  const path = url.slice('sqlite:'.length);
  if (path.replace(/^\/+/, '') === IN_MEMORY) return IN_MEMORY;
  return path.startsWith('///')
    ? fileURLToPath(`file:${path}`)
    : resolve(path.replace(/^\/\//, ''));
}

function columnType(spec: FieldSpec): ColumnType {
  switch (spec.kind) {
    case 'string':
    case 'email':
    case 'uuid':
      return { definition: { type: 'text' } };
    case 'enum':
      return spec.values.every((value) => typeof value === 'number')
        ? { definition: { type: 'numeric' } }
        : {
            definition: { type: 'text' },
            encode: String,
            decode: (stored: string) =>
              spec.values.find((value) => String(value) === stored) ?? stored,
          };
    case 'integer':
      return { definition: { type: 'integer' } };
    case 'number':
      return { definition: { type: 'real' } };
    case 'boolean':
      return { definition: { type: 'boolean' }, encode: Number, decode: Boolean };
    case 'decimal':
      return decimalColumn(spec);
    case 'bigint':
      return { definition: { type: 'bigint' }, select: asText, decode: String };
    case 'date':
    case 'time':
      return { definition: { type: spec.kind } };
    case 'datetime':
      // In TypeORM's own form, so that a Date given to its query builder compares correctly.
      return {
        definition: { type: 'datetime' },
        encode: (value: Date) => value.toISOString().slice(0, -1).replace('T', ' '),
        decode: (stored: string | Date) =>
          typeof stored === 'string'
            ? new Date(stored.replace(' ', 'T').replace(/Z?$/, 'Z'))
            : stored,
      };
    default:
      return {
        definition: { type: 'text' },
        decode: (stored: string): unknown => JSON.parse(stored),
      };
  }
}

/** SQLite's LIKE always ignores case, and only in ASCII. GLOB with character classes does neither. */
function toGlob(pattern: string, ignoreCase: boolean): string {
  const parts = parseLike(pattern).map((token) => {
    if (token === ANY_TEXT) return '*';
    if (token === ANY_CHARACTER) return '?';
    const cases = ignoreCase
      ? [token.toLowerCase(), token.toUpperCase()].filter((form) => form.length === token.length)
      : [];
    const forms = [...new Set([token, ...cases])];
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
  if (/^SQLITE_(BUSY|LOCKED)/.test(code)) return { kind: 'unavailable', endsTransaction: false };
  // After any of these SQLite may have rolled back by itself.
  if (/^SQLITE_(FULL|IOERR|NOMEM|INTERRUPT)/.test(code))
    return { kind: 'unavailable', endsTransaction: true };
  return undefined;
}

export const sqliteDialect: Dialect = {
  // TypeORM insists on making a driver of its own first. Given an object, it loads no library for it.
  options: ({ url }) => ({ type: 'better-sqlite3', database: fileOf(url), driver: {} }),
  prepare(dataSource, { url, waitTimeout = DEFAULT_WAIT_TIMEOUT }) {
    dataSource.driver = new SqliteDriver(dataSource, async () => {
      const { openSqlite3 } = await import('./sqlite3-binding.js');
      return SqliteConnections.open(openSqlite3, fileOf(url), waitTimeout);
    });
  },
  columnType,
  quote: (name) => `"${name}"`,
  like: (column, pattern, ignoreCase, bind) =>
    `${column} GLOB ${bind(toGlob(pattern, ignoreCase))}`,
  faultOf,
};
