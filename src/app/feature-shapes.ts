import { ANY_KEY, expect, type SettingsShape } from '../config/index.js';
import { parseSize } from '../core/index.js';
import { isRecord } from '../model/index.js';

const pathOrFalse = expect.that(
  'a path, or false',
  (value) => value === false || typeof value === 'string',
);

export const MODEL_SETTINGS: SettingsShape = {
  file: expect.path(),
  predictor: expect.that(
    'a class or a token',
    (value) => Object(value) === value || typeof value === 'symbol' || typeof value === 'string',
  ),
  lazy: expect.boolean,
  columns: expect.texts,
  batchSize: expect.integer(1, 1_000_000),
  queueSize: expect.integer(1, 1_000_000),
  concurrency: expect.integer(1, 256),
  session: expect.object,
};

const SERVED_MODEL = Object.assign(
  expect.that(
    'the path of a file, or settings',
    (value) => typeof value === 'string' || isRecord(value),
  ),
  {
    path: /^/,
    members: {
      ...MODEL_SETTINGS,
      path: pathOrFalse,
      auth: expect.boolean,
      permissions: expect.texts,
    },
  },
);

export const ML_SETTINGS: SettingsShape = { models: { [ANY_KEY]: SERVED_MODEL } };

export const ETL_SETTINGS: SettingsShape = {
  root: expect.path(),
  tables: { [ANY_KEY]: expect.path() },
  files: { [ANY_KEY]: expect.path() },
  checkpoints: expect.path(),
  records: pathOrFalse,
  memoryLimit: expect.that(
    'a size such as "2gb", from 64mb',
    (value) => (parseSize(value) ?? 0) >= 64 * 1024 * 1024,
  ),
  threads: expect.integer(1, 1024),
  scratch: expect.path(),
  concurrency: expect.integer(1, 64),
  strategies: { [ANY_KEY]: expect.that('a function', (value) => typeof value === 'function') },
};
