import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv2020 from 'ajv/dist/2020.js';
import { Field, Route, Singleton, Tokens } from 'tenonjs';
import { dump, InjectMlModel, MlModel, mlModelOf, MlResource, type Prediction } from 'tenonjs/ml';
import { bootError, serve } from '../support/apps.js';
import { bearer, SECRET } from '../support/secret.js';
import { classifier, echo, lookUp, onnx, saved, times } from './onnx-models.js';

/** Each 200 is also checked against the document, as its request is. */
async function served(model: Buffer, settings = {}) {
  const server = await serve({ ml: { models: { m: { file: saved(model), ...settings } } } });
  const document: any = server.app.openapi();
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  const { requestBody, responses } = document.paths['/m/predict'].post;
  const schemas = [requestBody, responses[200]].map(
    ({ content }) => content['application/json'].schema,
  );
  const [fitsRequest, fitsReply] = schemas.map((schema) =>
    new Ajv2020({ strict: false }).compile(schema),
  );
  const predict = async (input: unknown) => {
    const { status, body } = await server.post('/m/predict', { input });
    if (status !== 200) {
      return [status, ...(body.errors?.map(({ message }: any) => message) ?? [body.detail])];
    }
    expect(fitsRequest({ input }) || fitsRequest.errors).toBe(true);
    expect(fitsReply(body) || fitsReply.errors).toBe(true);
    return body;
  };
  return { ...server, predict, example: schemas[0].properties.input.examples?.[0] };
}

test.each(['n', 1, 4])(
  'a classifier with a ZipMap and %s rows answers labels and probabilities for any count of them',
  async (rows) => {
    const { predict, get, example } = await served(classifier(rows));
    const input = [
      [1, 0],
      [0, 1],
      [0, 0],
      [0, 2],
      [3, 0],
    ];
    const { output, probabilities } = await predict(input);
    expect(output).toEqual(['left', 'right', 'left', 'right', 'left']);
    expect(probabilities).toEqual(
      input.map(([a, b]) =>
        [b - a, a - b].map((gap) => expect.closeTo(1 / (1 + Math.exp(gap)), 5)),
      ),
    );
    expect((await predict(example)).output).toHaveLength(1);
    expect((await get('/m')).body).toMatchObject({
      loaded: true,
      meta: { framework: { lib: 'onnx' } },
      signature: { classes: ['left', 'right'] },
    });
  },
);

test('a wrong shape or type is a 422 that says what was expected, for every row at once', async () => {
  const { predict, post } = await served(times(2));
  expect(await predict([[1], [1, '2'], 3, [null, 1e39], { a: 1 }])).toEqual([
    422,
    'input.0 must be a list of 2 numbers, not a list of 1',
    'input.1.1 must be a number, not text',
    'input.2 must be a list of 2 numbers, not 3',
    'input.3.0 must be a number, not null',
    'input.3.1 must be a number, not 1e+39',
    'input.4 must be a list of 2 numbers, not an object',
  ]);
  expect(await predict([])).toEqual([
    422,
    'input must be a list of at least one row, not a list of 0',
  ]);
  expect((await post('/m/predict', {})).faults).toEqual(['input:required']);
  expect(await predict(Array(100_000).fill('x'))).toHaveLength(1001);
});

test('with columns, a row may be a record, whose order does not matter', async () => {
  const { predict, example } = await served(times(2), { columns: ['a', 'b c'] });
  expect(await predict([{ 'b c': 2, a: 1, other: 0 }, [3, 4]])).toEqual({
    output: [
      [2, 4],
      [6, 8],
    ],
  });
  expect(await predict([{ a: true }])).toEqual([
    422,
    'input.0.a must be a number, not true',
    'input.0.b c is required',
  ]);
  expect(example).toEqual([{ a: 0, 'b c': 0 }]);
});

test('several inputs and outputs of every type come back exactly, from records, rows or whole tensors', async () => {
  const { predict, example } = await served(
    echo(
      ['id', 'int64', ['n']],
      ['text', 'string', ['n', 1]],
      ['flag', 'bool', ['n']],
      ['pair', 'double', ['n', 2]],
    ),
  );
  const record = { id: '9007199254740993', text: '名 😀', flag: true, pair: [0.1, 1e300] };
  const expected = {
    output: [{ id_out: record.id, text_out: [record.text], flag_out: true, pair_out: record.pair }],
  };
  expect(await predict([record])).toEqual(expected);
  expect(await predict([Object.values(record)])).toEqual(expected);
  expect(
    await predict({ id: [record.id], text: [[record.text]], flag: [true], pair: [record.pair] }),
  ).toEqual(expected);
  expect((await predict(example)).output[0].id_out).toBe(0);
  expect(
    await predict([
      { ...record, id: 2 ** 53, flag: 1 },
      { ...record, id: '9223372036854775808' },
      [1],
    ]),
  ).toEqual([
    422,
    expect.stringMatching(/^input.0.id must be a whole number of 64 bits, as text/),
    'input.0.flag must be true or false, not 1',
    expect.stringMatching(/^input.1.id must be a whole number/),
    'input.2 must be a list of 4 values or a record (id, text, flag, pair), not a list of 1',
  ]);
});

test('a dimension of any size must be the same in the rows of one request', async () => {
  const { predict } = await served(echo(['x', 'uint8', ['n', 'length']]));
  expect(await Promise.all([[[1]], [[1, 2]], [[3]]].map(predict))).toEqual([
    { output: [[1]] },
    { output: [[1, 2]] },
    { output: [[3]] },
  ]);
  expect(await predict([[1, 256], [1]])).toEqual([
    422,
    'input.0.1 must be a whole number from 0 to 255, not 256',
    'input.1 must be a list of 2 whole numbers, not a list of 1',
  ]);
});

test('a model that does not work in rows takes and gives whole tensors', async () => {
  const sum = await served(
    onnx(
      [['x', 'float', ['n', 2]]],
      [['ReduceSum', ['x'], ['y'], { keepdims: { i: 0 } }]],
      [['y', 'float', []]],
    ),
  );
  expect(
    await Promise.all(
      [
        [
          [1, 2],
          [3, 4],
        ],
        [[5, 6]],
      ].map(sum.predict),
    ),
  ).toEqual([{ output: 10 }, { output: 11 }]);
  const scale = await served(
    onnx(
      [
        ['x', 'float', ['n']],
        ['by', 'float', []],
      ],
      [['Mul', ['x', 'by'], ['y']]],
      [['y', 'float', ['n']]],
    ),
  );
  expect(await scale.predict({ x: [1, 2], by: 3 })).toEqual({ output: [3, 6] });
  expect(await scale.predict([1])).toEqual([422, 'input must be an object with x, by']);
});

test('null is a missing value for a model that fills those in', async () => {
  const fill = { imputed_value_floats: { floats: [7] } };
  const { predict } = await served(
    onnx([['x', 'float', ['n', 1]]], [['Imputer', ['x'], ['y'], fill]], [['y', 'float', ['n', 1]]]),
  );
  expect((await predict([null, [2]])).output).toHaveLength(2);
});

test("an input that the runtime refuses is a 422, with no path of the runtime's source", async () => {
  const [status, detail] = await (await served(lookUp())).predict([5]);
  expect(status).toBe(422);
  expect(detail).toMatch(/^The model cannot run on this input: [^/]*out of data bounds[^/]*$/);
});

test('a resource has guards, routes and processing of its own, and other classes inject its model', async () => {
  const file = saved('', 'side.flm');
  await dump(classifier(), file, {
    artifacts: { 'words.json': Buffer.from('{"left":"links"}') },
    metrics: { accuracy: 1 },
  });
  @MlResource('/side', {
    file,
    auth: true,
    input: Field.string({ pattern: /^\d-\d$/ }),
    returns: { words: [Field.string()] },
  })
  class SideResource {
    constructor(readonly model: MlModel) {}
    preprocess(input: string[]) {
      return input.map((text) => text.split('-').map(Number));
    }
    postprocess({ output }: Prediction<string>) {
      const words = JSON.parse(this.model.artifact('words.json').toString());
      return { words: output.map((label) => words[label] ?? label), hidden: 1 };
    }
    @Route.get('/', { auth: false }) about(model: MlModel) {
      return model.inspect().meta.model.metrics;
    }
  }
  @Singleton()
  class Referee {
    constructor(@InjectMlModel('side') readonly side: MlModel) {}
  }
  const { app, get, post } = await serve({
    components: [SideResource, Referee],
    auth: { secret: SECRET },
  });
  const headers = bearer((await app.get(Tokens).issue({ sub: 1 })).accessToken);
  expect((await post('/side/predict', { input: ['2-1'] })).status).toBe(401);
  expect((await post('/side/predict', { input: ['2-1', '1-2'] }, headers)).body).toEqual({
    words: ['links', 'right'],
  });
  expect((await post('/side/predict', { input: ['x'] }, headers)).faults).toEqual([
    'input.0:pattern',
  ]);
  expect((await get('/side')).body).toEqual({ accuracy: 1 });
  expect((await app.get(Referee).side.predict([new Float32Array([0, 1])])).output).toEqual([
    'right',
  ]);
  expect(() => app.get(Referee).side.artifact('word.json')).toThrow('Did you mean "words.json"');
});

test("settings replace a resource's file, protect a model, or keep it off HTTP", async () => {
  @MlResource('/a', { file: 'missing.flm' })
  class AResource {}
  const file = saved(times(3));
  const models = {
    a: file,
    b: { file, path: false as const },
    c: { file, path: '/v1/c', permissions: ['predict'] },
  };
  const { app, post } = await serve({
    components: [AResource],
    ml: { models },
    auth: { secret: SECRET },
  });
  const replies = await Promise.all(
    ['/a', '/b', '/v1/c'].map((path) => post(`${path}/predict`, { input: [[1, 2]] })),
  );
  expect(replies.map(({ status }) => status)).toEqual([200, 404, 401]);
  expect(await app.get(mlModelOf('b')).predict([[1, 2]])).toEqual({ output: [[3, 6]] });
});

test('one boot lists what is wrong with every model', async () => {
  @MlResource('/a', { file: saved(times(1)), columns: ['only'], batchSize: 0 })
  class AResource {
    constructor(readonly model: MlModel) {}
  }
  const models = {
    b: 'missing.flm',
    c: {},
    d: saved(echo(['x', 'float16', [1]])),
    e: { file: saved(times(1)), lazzy: true },
  };
  const { problems } = await bootError({ components: [AResource], ml: { models } as never });
  expect(problems.map(({ message }) => message)).toEqual(
    [
      /"ml.models.e.lazzy"/,
      /"batchSize" in the options of AResource/,
      /takes 2 values in a row/,
      /missing.flm does not exist/,
      /"c" needs either/,
      /"x" of the type float16/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('two resources cannot name their models alike', async () => {
  const file = saved(times(1));
  @MlResource('/a', { file, name: 'shared' })
  class AResource {}
  @MlResource('/b', { file, name: 'shared' })
  class BResource {}
  const { message } = await bootError({ components: [AResource, BResource] });
  expect(message).toContain('BResource and AResource both name their model "shared".');
});

test("the settings cannot change the route of a resource's model", async () => {
  @MlResource('/a', { file: saved(times(1)) })
  class AResource {}
  const { message } = await bootError({
    components: [AResource],
    ml: { models: { a: { auth: true } } },
  });
  expect(message).toContain('"ml.models.a.auth" has no effect, since AResource serves that model.');
});

test('columns are a boot error for a model whose rows are not flat', async () => {
  const file = saved(echo(['x', 'float', ['n', 2, 2]]));
  const { message } = await bootError({ ml: { models: { m: { file, columns: ['a', 'b'] } } } });
  expect(message).toContain('takes rows that are not flat, so they have no columns');
});

test('several outputs that are not in rows come as one record of whole tensors', async () => {
  const { predict } = await served(echo(['x', 'float', ['n']], ['by', 'float', []]));
  expect(await predict({ x: [1, 2], by: 3 })).toEqual({ output: { x_out: [1, 2], by_out: 3 } });
});

test('a model that does not declare its shape takes that of the first row', async () => {
  const { predict } = await served(echo(['x', 'float']));
  expect(await predict([[1, 2]])).toEqual({ output: [[1, 2]] });
  expect(await predict([[1, 2], [3]])).toEqual([
    422,
    'input.1 must be a list of 2 numbers, not a list of 1',
  ]);
});

test('a model that the runtime cannot load stops the start', async () => {
  const file = saved(
    onnx([['x', 'float', [1]]], [['Unheard', ['x'], ['y']]], [['y', 'float', [1]]]),
  );
  await expect(serve({ ml: { models: { m: file } } })).rejects.toThrow(
    /is refused by ONNX Runtime: .*Unheard/,
  );
});
