// Models that say what each of their columns takes, as those of tenon_ml do.
import { mlModelOf, inspect } from 'tenonjs/ml';
import { encode } from '../../src/ml/onnx/protobuf.js';
import { serve } from '../support/apps.js';
import { echo, saved } from './onnx-models.js';

const withProperty = (model: Buffer, key: string, value: string) =>
  Buffer.concat([model, encode(14, [encode(1, key), encode(2, value)])]);

const described = (model: Buffer, inputs: object, key = 'tenon.columns.1') =>
  withProperty(model, key, JSON.stringify({ missingText: '<none>', inputs }));

const TABLE = echo(['x', 'double', ['n', 3]]);
const TABLE_RULES = { x: [{}, { nullable: true }, { boolean: true, example: false }] };
const cities = (...values: string[]) =>
  described(echo(['city', 'string', ['n', 1]]), {
    city: [{ nullable: true, values, example: values[0] }],
  });

async function served(model: Buffer, columns?: string[]) {
  const server = await serve({ ml: { models: { m: { file: saved(model), columns } } } });
  const document: any = server.app.openapi();
  const { schema } = document.paths['/m/predict'].post.requestBody.content['application/json'];
  return {
    ...server,
    schema: schema.properties.input,
    predict: (input: unknown) => server.post('/m/predict', { input }),
  };
}

test.each([
  ['rows', [[0.1, null, true]]],
  ['records', [{ c: true, b: null, a: 0.1 }]],
  ['a named tensor', { x: [[0.1, null, true]] }],
])('each column takes its own values in %s, and a double keeps its digits', async (_, input) => {
  const { predict } = await served(described(TABLE, TABLE_RULES), ['a', 'b', 'c']);
  expect((await predict(input)).body).toEqual({ output: [[0.1, null, 1]] });
});

test('a value that only another column takes is rejected', async () => {
  const { predict } = await served(described(TABLE, TABLE_RULES));
  const { body } = await predict([
    [null, true, 'yes'],
    [1e39, 0, 0],
  ]);
  expect(body.errors.map(({ message }: any) => message)).toEqual([
    'input.0.0 must be a number, not null',
    'input.0.1 must be a number or null, not true',
    'input.0.2 must be true, false or a number, not text',
    'input.1.0 must be a number, not 1e+39',
  ]);
});

test('the document shows what each column takes', async () => {
  const { schema } = await served(described(TABLE, TABLE_RULES), ['a', 'b', 'c']);
  expect(schema.items.anyOf[0].properties).toEqual({
    a: { type: 'number' },
    b: { type: ['number', 'null'] },
    c: { type: ['number', 'boolean'] },
  });
  expect(schema.examples).toEqual([[{ a: 0, b: 0, c: false }]]);
});

test('null in a text column reaches the model as its text for a missing value', async () => {
  const { predict } = await served(cities('Oslo'));
  expect((await predict(['Oslo', null])).body.output).toEqual([['Oslo'], ['<none>']]);
});

test('the text for a missing value cannot be sent as text', async () => {
  const { predict } = await served(described(echo(['city', 'string', ['n', 1]]), { city: [{}] }));
  expect((await predict(['Oslo', '<none>'])).faults).toEqual(['input.1:type']);
});

test.each([
  ['a\0b', 'input.0 must not contain the NUL character (U+0000)'],
  ['<none>', 'input.0 must not be the text that the model reserves for a missing value'],
])('the text %j is rejected with its cause', async (text, message) => {
  const { predict } = await served(described(echo(['city', 'string', ['n', 1]]), { city: [{}] }));
  expect((await predict([text])).body.errors[0].message).toBe(message);
});

test('an unknown category is rejected with the known ones', async () => {
  const { predict } = await served(cities('Oslo', 'Rome'));
  expect((await predict(['Bern'])).body.errors[0].message).toBe(
    'input.0 must be one of the categories that the model knows ("Oslo", "Rome") or null',
  );
});

test('a model that was trained again with other categories is reloaded, with a warning', async () => {
  const { app, predict, logs } = await served(cities('Oslo'));
  await app.get(mlModelOf('m')).reload(saved(cities('Bern')));
  expect((await predict(['Bern'])).status).toBe(200);
  expect(JSON.stringify(logs)).toContain('Restart the app, so that its OpenAPI document follows');
});

test("a later version of the description is left alone, and the tensor's type applies", async () => {
  const { predict } = await served(described(TABLE, TABLE_RULES, 'tenon.columns.2'));
  expect((await predict([[1, 2, true]])).faults).toEqual(['input.0.2:type']);
});

test.each([
  ['is not JSON', withProperty(TABLE, 'tenon.columns.1', '{')],
  ['has no list of rules', described(TABLE, { x: 3 })],
  ['has too few rules', described(TABLE, { x: [{}] })],
])('a description that %s is damage', async (_, model) => {
  await expect(inspect(saved(model))).rejects.toThrow('is damaged: the description of its columns');
});
