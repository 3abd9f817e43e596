import { ANY_KEY, expect, type SettingsShape } from '../config/index.js';
import { isRecord } from '../model/index.js';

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
      path: expect.that(
        'a path, or false',
        (value) => value === false || typeof value === 'string',
      ),
      auth: expect.boolean,
      permissions: expect.texts,
    },
  },
);

export const ML_SETTINGS: SettingsShape = { models: { [ANY_KEY]: SERVED_MODEL } };
