import jwt from 'jsonwebtoken';
import { SECRET_KEY, USERS, type OrderData } from '../fixtures.js';

// What the two servers with no validator or serialiser have to write themselves.

type Loose = Partial<Record<string, unknown>> | null | undefined;

const isText = (value: unknown, most: number): boolean =>
  typeof value === 'string' && value.length > 0 && value.length <= most;

const isLine = (line: Loose): boolean =>
  isText(line?.sku, 64) &&
  Number.isInteger(line?.qty) &&
  Number(line?.qty) >= 1 &&
  typeof line?.price === 'number' &&
  line.price >= 0;

export function isOrder(value: unknown): value is OrderData {
  const { customer, note = '', lines } = (value as Loose) ?? {};
  return (
    isText(customer, 120) &&
    typeof note === 'string' &&
    Array.isArray(lines) &&
    lines.length > 0 &&
    (lines as Loose[]).every(isLine)
  );
}

export const publicUsers = (): object[] =>
  USERS.map(({ id, name, email, active, joinedAt }) => ({ id, name, email, active, joinedAt }));

export function subjectOf(authorization = ''): unknown {
  try {
    return jwt.verify(authorization.slice('Bearer '.length), SECRET_KEY, { algorithms: ['HS256'] })
      .sub;
  } catch {
    return undefined;
  }
}
