import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { createApp } from 'tenonjs';
import { DataSource } from 'typeorm';
import { Product } from './servers/product.js';

type Kind = 'postgres' | 'sqlite' | 'redis';
interface Servers {
  readonly startServer: (kind: Kind) => Promise<{ url: string; remove(): Promise<void> }>;
  readonly freePort: () => Promise<number>;
}

const servers = (await import(
  new URL('../../scripts/database-servers.js', import.meta.url).href
)) as Servers;
export const { freePort } = servers;

/** Runs `work` with the URL of a throwaway database. */
export async function withDatabase<T>(kind: Kind, work: (url: string) => Promise<T>): Promise<T> {
  if (kind === 'sqlite') {
    const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
    return work(`sqlite:${join(folder, 'bench.db')}`).finally(() =>
      rmSync(folder, { recursive: true }),
    );
  }
  const server = await servers.startServer(kind);
  return work(server.url).finally(() => server.remove());
}

export async function administer(url: string, ...statements: string[]): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  for (const sql of statements) await client.query(sql);
  await client.end();
}

/** Makes the one table that every server uses, with 100 categories. */
export async function seedProducts(url: string, rows: number): Promise<void> {
  const app = await createApp({
    components: [Product],
    database: { url, synchronize: true },
    log: { level: 'error' },
  });
  const source = app.get(DataSource);
  await source.query(
    `INSERT INTO products (name, category, price, stock)
     WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${rows})
     SELECT 'Product ' || i, 'c' || (i % 100), i / 4.0, i % 50 FROM n`,
  );
  await source.query('ANALYZE');
  await app.close();
}
