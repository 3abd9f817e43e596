// Models that Python has trained and packed, served over HTTP and compared with Python's answers.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Ajv2020 from 'ajv/dist/2020.js';
import { serve } from '../support/apps.js';
import { root } from '../support/processes.js';

interface Answer {
  output: (string | number)[];
  probabilities?: number[][];
}

interface Packed {
  /** Why the model was not packed. */
  error?: string;
  file: string;
  records: Record<string, unknown>[];
  answer: Answer;
}

const folder = mkdtempSync(join(tmpdir(), 'tenon-models-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const cases: Record<string, Packed> = JSON.parse(
  execFileSync(
    process.env.TENON_TEST_PYTHON!,
    [join(root, 'test/interop/pack_models.py'), folder],
    {
      encoding: 'utf8',
      maxBuffer: 256 * 1024 * 1024,
      env: { ...process.env, OMP_NUM_THREADS: '1' },
    },
  ),
);

/** Probabilities are sent as float32, which has seven digits. */
function isSame(found: unknown, expected: unknown): boolean {
  if (typeof found !== 'number' || typeof expected !== 'number') return found === expected;
  return Math.abs(found - expected) <= 1e-6 * Math.max(1, Math.abs(expected));
}

const rowOf = ({ output, probabilities }: Answer, row: number) => [
  output[row],
  ...(probabilities?.[row] ?? []),
];

const differences = (found: Answer, { answer, records }: Packed) =>
  records
    .map((record, row) => ({ record, found: rowOf(found, row), expected: rowOf(answer, row) }))
    .filter((row) => !row.expected.every((value, index) => isSame(row.found[index], value)));

async function served(name: string) {
  const { error, file, records } = cases[name];
  expect(error).toBeUndefined();
  const { app, post } = await serve({ ml: { models: { m: file } } });
  const document: any = app.openapi();
  return {
    schema: document.paths['/m/predict'].post.requestBody.content['application/json'].schema,
    predict: (input: unknown) => post('/m/predict', { input }),
    first: records[0],
  };
}

test.each(Object.keys(cases))('%s answers held-out rows as in Python', async (name) => {
  const { predict, schema } = await served(name);
  const { records } = cases[name];
  const { status, body } = await predict(records);
  expect(body.errors).toBeUndefined();
  expect(status).toBe(200);
  expect(body.output).toHaveLength(500);
  expect(differences(body, cases[name])).toEqual([]);

  const validate = new Ajv2020({ strict: false }).compile(schema);
  validate({ input: records });
  expect(validate.errors).toBeNull();
  expect((await predict(schema.properties.input.examples[0])).status).toBe(200);
});

test('a boolean column still takes 0 and 1, and a number column takes no boolean', async () => {
  const { predict } = await served('a forest on a boolean');
  const asNumbers = await predict([
    [30, 0],
    [30, 1],
  ]);
  const asBooleans = await predict([
    [30, false],
    [30, true],
  ]);
  expect(asNumbers.status).toBe(200);
  expect(asNumbers.body).toEqual(asBooleans.body);
  expect((await predict([[true, true]])).faults).toEqual(['input.0.0:type']);
});

test('null is rejected in a column where Python rejects a missing value', async () => {
  const { predict, first } = await served('text with NaN and an imputer');
  expect((await predict([{ ...first, age: null }])).faults).toEqual(['input.0.age:type']);
});

test('an unknown category is rejected if the encoder rejects it', async () => {
  const { predict, first } = await served('categories that must be known');
  const { status, body } = await predict([{ ...first, home: 'Atlantis' }]);
  expect(status).toBe(422);
  expect(body.errors[0].message).toMatch(/^input\.0\.home must be one of the categories .*"Oslo"/);
});

test.each(['XGBoost on categories', 'LightGBM on categories'])(
  '%s takes an unknown category for a missing one, as pandas does',
  async (name) => {
    const { predict, first } = await served(name);
    const { body } = await predict([
      { ...first, shop: 'a new shop' },
      { ...first, shop: null },
    ]);
    expect(body.probabilities[0]).toEqual(body.probabilities[1]);
  },
);
