import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { repositoryOf, UnitOfWork, type AppOptions } from 'tenonjs';
import { DataSource } from 'typeorm';
import { afterTest, serve, temporaryFolder } from './apps.js';
import { describeWith } from './needs.js';

export type Kind = 'sqlite' | 'postgres' | 'mariadb';

const SERVERS = {
  postgres: process.env.TENON_TEST_POSTGRES_URL,
  mariadb: process.env.TENON_TEST_MARIADB_URL,
};

export async function administer(url: string, sql: string) {
  const client: any = url.startsWith('postgres')
    ? new pg.Client(url)
    : await mysql.createConnection({ uri: url, multipleStatements: true });
  if (client instanceof pg.Client) await client.connect();
  await client.query(sql).finally(() => client.end());
}

/** The URL of an empty database, which goes when the test ends. */
async function freshUrl(kind: Kind, prefix = 'test') {
  if (kind === 'sqlite') return `sqlite:${join(temporaryFolder(), 'test.db')}`;
  const server = SERVERS[kind]!;
  const name = `${prefix}_${randomBytes(6).toString('hex')}`;
  await administer(server, `CREATE DATABASE ${name}`);
  afterTest(() =>
    administer(server, `DROP DATABASE ${name}${kind === 'postgres' ? ' WITH (FORCE)' : ''}`),
  );
  return Object.assign(new URL(server), { pathname: name }).href;
}

function toolsFor(kind: Kind, binding?: 'better-sqlite3') {
  /** Serves an app on a new database, or on the one that `options.database.url` names. */
  const open = async (options: AppOptions) => {
    const database = {
      synchronize: true,
      binding,
      ...options.database,
      url: options.database?.url ?? (await freshUrl(kind)),
    };
    const server = await serve({ ...options, database });
    const { app } = server;
    const rowsOf = <T extends object>(model: new () => T) => app.get(repositoryOf(model));
    /** Double quotes mark names. */
    const sql = (text: string) =>
      app.get(DataSource).query(kind === 'mariadb' ? text.replaceAll('"', '`') : text);
    return { ...server, database, rowsOf, sql, work: app.get(UnitOfWork) };
  };
  return { kind, binding, open, freshUrl: (prefix?: string) => freshUrl(kind, prefix) };
}

/** Declares one suite for each database, and for SQLite one for each binding. */
export function onEachDatabase(
  suite: (tools: ReturnType<typeof toolsFor>) => void,
  kinds: Kind[] = ['sqlite', 'postgres', 'mariadb'],
) {
  for (const kind of kinds) {
    describeWith(kind === 'sqlite' || SERVERS[kind], `there is no ${kind} server`)(
      `on ${kind}`,
      () => suite(toolsFor(kind)),
    );
  }
  if (kinds.includes('sqlite')) {
    describe('on better-sqlite3', () => suite(toolsFor('sqlite', 'better-sqlite3')));
  }
}

/** A TypeORM subscriber that lists the statements that an app runs. */
export function statementLog() {
  const statements: string[] = [];
  const record = (app: { get(token: typeof DataSource): DataSource }) =>
    app
      .get(DataSource)
      .subscribers.push({ beforeQuery: ({ query }) => void statements.push(query) });
  return { statements, record };
}
