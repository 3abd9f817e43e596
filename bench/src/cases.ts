import { createHmac } from 'node:crypto';
import { prefixes, SECRET } from './fixtures.js';

export interface Probe {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: unknown;
}

/** The least that Tenon's rate may be, as a multiple of Fastify's and of the fastest Nest's. */
export interface Targets {
  readonly fastify?: number;
  readonly nest?: number;
}

export interface Case {
  readonly name: string;
  readonly request: Probe;
  /** A request that every server must refuse, which shows that it does check. */
  readonly invalid?: Probe;
  readonly targets: Targets;
}

export const order = (lines: number, lastQty = 10): Probe => ({
  method: 'POST',
  path: '/orders',
  body: {
    customer: 'A customer',
    note: 'Leave it at the door',
    lines: Array.from({ length: lines }, (_, index) => ({
      sku: `SKU-${index % 10}`,
      qty: index === lines - 1 ? lastQty : (index % 10) + 1,
      price: 9.5,
    })),
  },
});

function signedIn(secret: string): Probe {
  const parts = [
    { alg: 'HS256', typ: 'JWT' },
    { sub: '7', exp: Math.floor(Date.now() / 1000) + 86_400 },
  ];
  const text = parts
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const token = `${text}.${createHmac('sha256', secret).update(text).digest('base64url')}`;
  return { method: 'GET', path: '/me', headers: { authorization: `Bearer ${token}` } };
}

export const get = (path: string): Probe => ({ method: 'GET', path });

export const lastThing = (routes: number, id = '42'): Probe =>
  get(`${prefixes(routes).at(-1) ?? ''}/${id}`);

export const WEB_CASES: readonly Case[] = [
  {
    name: 'parameter GET',
    request: lastThing(200),
    invalid: lastThing(200, 'x'),
    targets: { fastify: 0.9, nest: 1.5 },
  },
  {
    name: 'validated POST',
    request: order(10),
    invalid: order(10, 0),
    targets: { fastify: 0.95, nest: 3 },
  },
  { name: '100 models', request: get('/users'), targets: { nest: 3 } },
  {
    name: 'JWT and scoped graph',
    request: signedIn(SECRET),
    invalid: signedIn('forged'),
    targets: { nest: 2 },
  },
];

const product = (stock: number): Probe => ({
  method: 'POST',
  path: '/products',
  body: { name: 'A new product', category: 'new', price: 9.5, stock },
});

export const CRUD_CASES: readonly Case[] = [
  {
    name: 'get',
    request: get('/products/4242'),
    invalid: get('/products/x'),
    targets: { nest: 1.5 },
  },
  {
    name: 'filtered page',
    request: get('/products?category=c7&page=2&page_size=20&count=true'),
    invalid: get('/products?category=c7&page=0&page_size=20&count=true'),
    targets: { nest: 1.5 },
  },
  { name: 'create', request: product(3), invalid: product(-1), targets: { nest: 1.5 } },
];
