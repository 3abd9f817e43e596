import { ANY_KEY, expect, type SettingsShape } from '../config/index.js';
import { isRecord, isWebUrl, parseSize } from '../core/index.js';

export const pathOrFalse = expect.that(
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

const TABLE_FORMAT = expect.oneOf(['delta', 'iceberg']);

const TABLE_PLACE = Object.assign(
  expect.that('a path, or settings', (value) => typeof value === 'string' || isRecord(value)),
  { path: /^/, members: { path: expect.path(), format: TABLE_FORMAT } },
);

const WEB_URL = expect.that('an http or https URL with no password in it', isWebUrl);

const STORAGE: SettingsShape = {
  type: expect.oneOf(['s3', 'azure', 'gcs']),
  bucket: expect.text,
  account: expect.text,
  prefix: expect.text,
  region: expect.text,
  endpoint: WEB_URL,
  pathStyle: expect.boolean,
};

const CATALOG: SettingsShape = {
  url: WEB_URL,
  warehouse: expect.text,
  token: expect.text,
  credential: expect.text,
  tokenUrl: WEB_URL,
  scope: expect.text,
};

export const ETL_SETTINGS: SettingsShape = {
  root: expect.path(),
  tables: { [ANY_KEY]: TABLE_PLACE },
  format: TABLE_FORMAT,
  storages: { [ANY_KEY]: STORAGE },
  catalogs: { [ANY_KEY]: CATALOG },
  engine: expect.oneOf(['duckdb', 'spark']),
  url: expect.text,
  spread: expect.switchOr({ queue: expect.text }),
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
