import express from 'express';
import { ALGORITHMS, type AuthSettings } from '../auth/index.js';
import { ANY_KEY, CONFIG_OPTIONS, expect, type SettingsShape } from '../config/index.js';
import {
  DEFAULT_PAGE_SIZES,
  LOG_LEVELS,
  MAX_TIMER_MS,
  parseSize,
  parseTimeSpan,
} from '../core/index.js';
import { ETL_SETTINGS, ML_SETTINGS, pathOrFalse } from './feature-shapes.js';
import type { AppOptions } from './options.js';

const DAY_MS = 86_400_000;

const hasMember = (value: unknown, member: string, type: string): boolean =>
  typeof (value as Record<string, unknown> | null)?.[member] === type;
const listOf = (what: string, test: (item: unknown) => boolean): ReturnType<typeof expect.that> =>
  expect.that(`a list of ${what}`, (value) => Array.isArray(value) && value.every(test));

const timeSpan = (minMs: number, maxMs?: number): ReturnType<typeof expect.that> =>
  expect.that(
    `a time such as "30s" or "15m", or a number of milliseconds from ${minMs}`,
    (value) => parseTimeSpan(value, minMs, maxMs) !== undefined,
  );
/** A bare number means seconds to JWT libraries, and milliseconds everywhere else, so a unit is required. */
const lifetime = expect.that(
  'a time with its unit, such as "15m"',
  (value) => Number.isNaN(Number(value)) && parseTimeSpan(value, 1000) !== undefined,
);
const size = expect.that(
  'a number of bytes, or a size such as "5mb"',
  (value) => parseSize(value) !== undefined,
);
const pemOrPath = expect.path(/^(?!.*-----BEGIN)/s);
const isWord = (value: unknown): boolean => typeof value === 'string' && /^[\w.-]+$/.test(value);

function isProxyList(value: unknown): boolean {
  try {
    express().set('trust proxy', value);
    // Express would take the text "1" for an address.
    return value !== null && !(typeof value === 'string' && /^\d+$/.test(value));
  } catch {
    return false;
  }
}

const AUTH: SettingsShape & Record<keyof AuthSettings, unknown> = {
  secret: expect.text,
  privateKey: pemOrPath,
  publicKey: pemOrPath,
  algorithm: expect.oneOf(ALGORITHMS),
  issuer: expect.text,
  audience: expect.text,
  accessLifetime: lifetime,
  refreshLifetime: lifetime,
  clockTolerance: timeSpan(0),
  checkRevoked: expect.boolean,
  scheme: expect.that(
    'a word such as Bearer, or a list of them',
    (value) => [value].flat().length > 0 && [value].flat().every(isWord),
  ),
  cookie: expect.that("a cookie's name", isWord),
  trustedOrigins: listOf(
    'origins such as https://example.com',
    (item) => typeof item === 'string' && URL.canParse(item) && new URL(item).origin === item,
  ),
  required: expect.boolean,
  jwks: {
    url: expect.text,
    issuer: expect.text,
    audience: expect.text,
    algorithms: listOf('RS and ES algorithms', (item) =>
      ALGORITHMS.some((algorithm) => algorithm === item && !algorithm.startsWith('HS')),
    ),
    permissionsClaim: expect.text,
  },
};

const DATABASE: SettingsShape = {
  url: expect.path(/^sqlite:/),
  synchronize: expect.boolean,
  migrate: expect.boolean,
  entities: listOf('TypeORM entity classes or schemas', (item) => Object(item) === item),
  poolSize: expect.integer(1, 1000),
  waitTimeout: timeSpan(1, MAX_TIMER_MS),
  statementTimeout: timeSpan(1, DAY_MS),
  binding: expect.oneOf(['sqlite3', 'better-sqlite3']),
  prepare: expect.boolean,
  options: expect.object,
};

/** What each setting may be. */
export const APP_SETTINGS: SettingsShape & Record<keyof AppOptions, unknown> = {
  components: expect.list,
  providers: expect.list,
  routes: expect.list,
  discover: expect.texts,
  manifest: expect.path(),
  config: CONFIG_OPTIONS,
  metrics: expect.switchOr({
    path: expect.text,
    token: expect.that(
      'text that is not empty, in quotes',
      (value) => typeof value === 'string' && value !== '',
    ),
  }),
  health: expect.switchOr({ path: expect.text, timeout: timeSpan(1, MAX_TIMER_MS) }),
  tracing: expect.boolean,
  ml: ML_SETTINGS,
  etl: ETL_SETTINGS,
  jobs: {
    worker: expect.that(
      'true, false, or a list of queues',
      (value) => typeof value === 'boolean' || expect.texts(value) === undefined,
    ),
    concurrency: expect.integer(1, 1000),
    queues: { [ANY_KEY]: { concurrency: expect.integer(1, 1000) } },
    redis: expect.text,
    prefix: expect.text,
    pollInterval: timeSpan(10, MAX_TIMER_MS),
    lease: timeSpan(100, MAX_TIMER_MS),
    retention: timeSpan(0, 100 * 365 * DAY_MS),
  },
  modules: listOf(
    'modules, each with a name',
    (item) => hasMember(item, 'name', 'string') && typeof item === 'object',
  ),
  middleware: expect.list,
  guards: expect.list,
  crud: { paginate: expect.oneOf(Object.keys(DEFAULT_PAGE_SIZES)) },
  requestId: {
    header: expect.that("a header's name", isWord),
    generate: expect.that('a function', (value) => typeof value === 'function'),
  },
  cors: expect.switchOr(),
  securityHeaders: expect.switchOr(),
  compression: expect.switchOr(),
  rateLimit: {
    limit: expect.integer(1, 1e9),
    window: timeSpan(1000, MAX_TIMER_MS),
    by: expect.that(
      'ip, user or a function',
      (value) => value === 'ip' || value === 'user' || typeof value === 'function',
    ),
    redis: expect.text,
  },
  trustedHosts: expect.texts,
  httpsRedirect: expect.boolean,
  static: { [ANY_KEY]: expect.path() },
  templates: expect.path(),
  auth: AUTH,
  errorFormat: expect.that('an object with a body() function', (value) =>
    hasMember(value, 'body', 'function'),
  ),
  prefix: expect.text,
  envelope: expect.boolean,
  debug: expect.boolean,
  limits: {
    body: size,
    bufferedBodies: size,
    concurrency: expect.integer(1, 1_000_000),
    connections: expect.integer(1, 10_000_000),
    // Node rejects a value above its time limit for a whole request.
    slowClient: timeSpan(100, 300_000),
    depth: expect.integer(1, 128),
    pageSize: expect.integer(1, 1_000_000),
    timeout: timeSpan(1, MAX_TIMER_MS),
  },
  database: DATABASE,
  databases: { [ANY_KEY]: DATABASE },
  openapi: {
    title: expect.text,
    version: expect.text,
    description: expect.text,
    path: pathOrFalse,
    docs: pathOrFalse,
    extend: expect.object,
  },
  log: {
    level: expect.oneOf(LOG_LEVELS),
    format: expect.oneOf(['json', 'pretty']),
    access: expect.boolean,
    sql: expect.boolean,
    slowQuery: expect.that(
      'a time such as "500ms", or false',
      (value) => value === false || parseTimeSpan(value, 0) !== undefined,
    ),
    redact: listOf(
      'names of fields, without dots',
      (item) => typeof item === 'string' && /^[^.*[]+$/.test(item),
    ),
    destination: expect.that('an object with a write() method', (value) =>
      hasMember(value, 'write', 'function'),
    ),
  },
  server: {
    port: expect.integer(0, 65535),
    host: expect.text,
    trustProxy: expect.that('a number of hops, or addresses and subnets', isProxyList),
    keepAliveTimeout: timeSpan(1000, DAY_MS),
    tls: { key: pemOrPath, cert: pemOrPath, passphrase: expect.text },
  },
  shutdown: {
    delay: timeSpan(0, MAX_TIMER_MS),
    timeout: timeSpan(0, MAX_TIMER_MS),
    signals: expect.boolean,
  },
};
