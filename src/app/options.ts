import { ANY_KEY, checkSettings, expect, type SettingsShape } from '../config/index.js';
import {
  LOG_LEVELS,
  type Declarations,
  type LogSettings,
  type Module,
  type ProblemList,
} from '../core/index.js';
import type { DataSettings } from '../data/index.js';
import { parseSize, type HttpSettings, type ListenOptions } from '../http/index.js';
import type { OpenApiSettings } from '../openapi/index.js';

/** The `shutdown` settings. */
export interface ShutdownSettings {
  /** How long requests in progress get to finish, in milliseconds. 10,000 by default. */
  readonly timeout?: number;
  /** Whether a listening app closes on SIGTERM and SIGINT. True by default. */
  readonly signals?: boolean;
}

/** The argument of `createApp`. A config file has the same shape, without the parts that are code. */
export interface AppOptions extends Declarations, HttpSettings, DataSettings {
  /** Globs of modules whose exported components and routes are added. `!` excludes. */
  readonly discover?: readonly string[];
  /** A module that exports components, and by default further options. */
  readonly manifest?: string;
  readonly modules?: readonly Module[];

  readonly openapi?: OpenApiSettings;
  readonly log?: LogSettings;
  /** What `listen()` uses when it is not told otherwise. */
  readonly server?: ListenOptions;
  readonly shutdown?: ShutdownSettings;
}

const MAX_TIMER = 2 ** 31 - 1;
const has = (value: unknown, member: string, type: string): boolean =>
  typeof (value as Record<string, unknown> | null)?.[member] === type;
const listOf = (what: string, test: (item: unknown) => boolean): ReturnType<typeof expect.that> =>
  expect.that(`a list of ${what}`, (value) => Array.isArray(value) && value.every(test));
const pathOrOff = expect.that(
  'a path, or false',
  (value) => value === false || typeof value === 'string',
);

const DATABASE: SettingsShape = {
  url: expect.text,
  synchronize: expect.boolean,
  migrate: expect.boolean,
  entities: listOf('TypeORM entity classes or schemas', (item) => Object(item) === item),
  poolSize: expect.integer(1, 1000),
  waitTimeout: expect.integer(1, MAX_TIMER),
  statementTimeout: expect.integer(1, 24 * 3600 * 1000),
  binding: expect.oneOf(['sqlite3']),
  options: expect.object,
};

const SHAPE: SettingsShape & Record<keyof AppOptions, unknown> = {
  components: expect.list,
  providers: expect.list,
  routes: expect.list,
  discover: expect.texts,
  manifest: expect.text,
  modules: listOf(
    'modules, each with a name',
    (item) => has(item, 'name', 'string') && typeof item === 'object',
  ),
  middleware: listOf('Express middleware', (item) => typeof item === 'function'),
  errorFormat: expect.that('an object with a body() function', (value) =>
    has(value, 'body', 'function'),
  ),
  prefix: expect.text,
  envelope: expect.boolean,
  debug: expect.boolean,
  limits: {
    body: expect.that(
      'a number of bytes, or a size such as "5mb"',
      (value) => parseSize(value) !== undefined,
    ),
    depth: expect.integer(1, 128),
    pageSize: expect.integer(1, 1_000_000),
  },
  database: DATABASE,
  databases: { [ANY_KEY]: DATABASE },
  openapi: {
    title: expect.text,
    version: expect.text,
    description: expect.text,
    path: pathOrOff,
    docs: pathOrOff,
    extend: expect.object,
  },
  log: {
    level: expect.oneOf(LOG_LEVELS),
    destination: expect.that('an object with a write() method', (value) =>
      has(value, 'write', 'function'),
    ),
  },
  server: { port: expect.integer(0, 65535), host: expect.text },
  shutdown: { timeout: expect.integer(0, MAX_TIMER), signals: expect.boolean },
};

/** Reports what is wrong with options from one place, and returns the rest. */
export function checkOptions(options: object, origin: string, problems: ProblemList): AppOptions {
  return checkSettings(options, SHAPE, { problems, code: 'TENON_INVALID_SETTING', origin });
}

function merge(
  earlier: unknown,
  later: unknown,
  shape: SettingsShape[string] | undefined,
): unknown {
  if (typeof shape !== 'object') return Array.isArray(earlier) ? earlier.concat(later) : later;
  const merged: Record<string, unknown> = { ...(earlier as object | undefined) };
  for (const [key, value] of Object.entries(later as object))
    merged[key] = merge(merged[key], value, shape[key] ?? shape[ANY_KEY]);
  return merged;
}

/** Merges checked options. Lists add up, a section is merged key by key, and later values win. */
export function mergeOptions(...layers: readonly AppOptions[]): AppOptions {
  return layers.reduce((merged, layer) => merge(merged, layer, SHAPE) as AppOptions, {});
}
