import type { DataSource } from 'typeorm';
import { Token } from '../core/index.js';
import type { Database } from './database.js';
import { DEFAULT_DATABASE } from './settings.js';
import type { UnitOfWork } from './transactions/unit-of-work.js';

/** Stands for one part of a database, by the database's name. */
export class DatabaseToken<T> extends Token<T> {
  constructor(
    readonly part: 'Database' | 'UnitOfWork' | 'DataSource',
    readonly database: string,
  ) {
    super(database === DEFAULT_DATABASE ? part : `${part}<${database}>`);
  }
}

// Tokens are compared by identity. They hold nothing of any app.
const tokens = new Map<string, Token>();

function tokenFor<T>(part: DatabaseToken<T>['part'], database = DEFAULT_DATABASE): Token<T> {
  const key = `${part} ${database}`;
  const token = tokens.get(key) ?? new DatabaseToken(part, database);
  tokens.set(key, token);
  return token as Token<T>;
}

export const databaseOf = (name?: string): Token<Database> => tokenFor('Database', name);

/** Returns the token of the unit of work of one of the app's `databases`. */
export const unitOfWorkOf = (database?: string): Token<UnitOfWork> =>
  tokenFor('UnitOfWork', database);

/** Returns the token of TypeORM's data source for one of the app's `databases`. */
export const dataSourceOf = (database?: string): Token<DataSource> =>
  tokenFor('DataSource', database);
