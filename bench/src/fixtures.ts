import { createSecretKey } from 'node:crypto';

/** The paths under which each server has a parameter route. The last one is measured. */
export const prefixes = (count = Number(process.env.ROUTES ?? 200)): string[] =>
  Array.from({ length: count }, (_, index) => `/things${index}`);

export const SECRET = 'a secret that only the benchmark uses, 0123456789';
/** Given text, jsonwebtoken parses the key again for every token. That would say nothing of a framework. */
export const SECRET_KEY = createSecretKey(Buffer.from(SECRET));

/** Set only for the CRUD cases. */
export const { DATABASE_URL: databaseUrl } = process.env;
export const sqliteFile = databaseUrl?.startsWith('sqlite:')
  ? databaseUrl.slice('sqlite:'.length)
  : undefined;
/** What Tenon always uses. */
export const SQLITE_PRAGMAS =
  'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON';
export const POOL_SIZE = 10;

export interface OrderData {
  readonly customer: string;
  readonly lines: readonly { readonly qty: number; readonly price: number }[];
}

/** What every server's handler does with an order. */
export function receiptFor({ customer, lines }: OrderData): { customer: string; total: number } {
  return { customer, total: lines.reduce((sum, { qty, price }) => sum + qty * price, 0) };
}

/** Every server must leave the hash out. */
export const USERS = Array.from({ length: 100 }, (_, index) => ({
  id: index + 1,
  name: `User ${index}`,
  email: `user${index}@example.com`,
  active: index % 2 === 0,
  joinedAt: new Date(1_700_000_000_000 + index * 86_400_123),
  passwordHash: 'never sent',
}));
