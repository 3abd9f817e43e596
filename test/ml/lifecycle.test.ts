import { writeFileSync } from 'node:fs';
import { currentRequestId, Field, Singleton, ValidationError } from 'tenonjs';
import { mlModelOf, MlResource, type Predictor } from 'tenonjs/ml';
import { deferred, serve, until } from '../support/apps.js';
import { project } from '../support/processes.js';
import { lookUp, onnx, saved, times } from './onnx-models.js';

async function served(bytes: Buffer, settings = {}) {
  const file = saved(bytes);
  const server = await serve({ ml: { models: { m: { file, ...settings } } } });
  const predict = (input: unknown) => server.post('/m/predict', { input });
  return { ...server, file, predict, model: server.app.get(mlModelOf('m')) };
}

const many = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));

test.each([
  ['n', {}],
  ['n', { concurrency: 2, batchSize: 7 }],
  [3, {}],
])('requests that run together get their own rows, with %s rows and %j', async (rows, settings) => {
  const { model, logs } = await served(times(2, rows), settings);
  const inputOf = (index: number, factor = 1) =>
    Array.from({ length: (index % 4) + 1 }, (_, row) => [index * factor, row * factor]);
  for (let round = 0; round < 5; round++) {
    expect(await many(100, (index) => model.predict(inputOf(index)))).toEqual(
      await many(100, async (index) => ({ output: inputOf(index, 2) })),
    );
  }
  expect(logs).toEqual([]);
});

test('a request that the runtime refuses fails no other in its batch', async () => {
  const { model } = await served(lookUp());
  const results = await many(50, (index) =>
    model.predict([index % 17 === 3 ? 9 : 1]).then(
      ({ output }) => output[0],
      ({ code }) => code,
    ),
  );
  expect(results).toEqual(
    await many(50, async (index) => (index % 17 === 3 ? 'PREDICTION_FAILED' : 20)),
  );
});

test('a model whose rows affect each other is found out before any request sees another', async () => {
  const { model, logs } = await served(
    onnx(
      [['x', 'float', ['n']]],
      [['Softmax', ['x'], ['y'], { axis: { i: 0 } }]],
      [['y', 'float', ['n']]],
    ),
  );
  expect(await many(10, (index) => model.predict([index, index]))).toEqual(
    Array(10).fill({ output: [0.5, 0.5] }),
  );
  expect(logs).toMatchObject([{ msg: expect.stringContaining('affect each other') }]);
});

test('a lazy model is documented at boot, loads at its first prediction, and again after an unload', async () => {
  const { app, model, predict, get, file } = await served(times(2), { lazy: true });
  expect(JSON.stringify(app.openapi())).toContain('"maxItems":2');
  expect((await get('/m')).body.loaded).toBe(false);
  expect(await many(5, async () => (await predict([[1, 2]])).body)).toEqual(
    Array(5).fill({ output: [[2, 4]] }),
  );
  const [underWay] = await Promise.all([model.predict([[1, 1]]), model.unload()]);
  expect(underWay.output).toEqual([[2, 2]]);
  expect(model.isLoaded).toBe(false);
  writeFileSync(file, 'broken');
  expect(await predict([[1, 2]])).toMatchObject({
    status: 503,
    body: { code: 'MODEL_UNAVAILABLE' },
  });
  writeFileSync(file, times(5));
  expect((await predict([[1, 2]])).body.output).toEqual([[5, 10]]);
});

test('reloading under load drops no request, and an unusable file leaves the old model', async () => {
  const { model, predict, file } = await served(times(1));
  const answers: unknown[] = [];
  let isOver = false;
  const clients = many(8, async () => {
    while (!isOver) answers.push((await predict([[1, 1]])).body.output?.[0][0]);
  });
  for (const factor of [2, 3]) {
    await until(() => answers.includes(factor - 1));
    writeFileSync(file, times(factor));
    await model.reload();
  }
  await expect(model.reload(saved(times(9).subarray(0, 30)))).rejects.toThrow('is damaged');
  await expect(model.reload(saved(lookUp()))).rejects.toThrow('takes or gives other values');
  await until(() => answers.includes(3));
  isOver = true;
  await clients;
  expect(new Set(answers)).toEqual(new Set([1, 2, 3]));
  expect((await model.predict([[1, 1]])).output).toEqual([[3, 3]]);
});

describe('a predictor', () => {
  async function withPredictor(predictor: Predictor<string>, settings = {}) {
    @MlResource('/p', { predictor: 'predictor', input: Field.string(), ...settings })
    class PResource {}
    const server = await serve({
      components: [PResource],
      providers: [{ provide: 'predictor', useValue: predictor }],
    });
    return {
      ...server,
      predict: (...input: unknown[]) => server.post('/p/predict', { input }),
      model: server.app.get(mlModelOf('p')),
    };
  }

  test('is an injected class that is loaded, reloaded and unloaded', async () => {
    const events: string[] = [];
    @Singleton()
    class Length implements Predictor<string, number> {
      load = () => events.push('load');
      unload = () => events.push('unload');
      inspect = () => ({ unit: 'letters' });
      predict = (rows: string[]) => rows.map((text) => text.length);
    }
    const { app, post, get } = await serve({ ml: { models: { length: { predictor: Length } } } });
    expect((await post('/length/predict', { input: ['abc'] })).body).toEqual({ output: [3] });
    expect((await get('/length')).body.meta.model).toEqual({
      obj: 'Length',
      info: { unit: 'letters' },
    });
    await app.get(mlModelOf('length')).reload();
    await app.close();
    expect(events).toEqual(['load', 'load', 'unload']);
  });

  test('gets the requests that waited as one batch, outside their scopes, and past the queue they get a 503', async () => {
    const batches: unknown[] = [];
    const done = deferred();
    const { predict, model } = await withPredictor(
      {
        async predict(rows) {
          batches.push([rows, currentRequestId()]);
          await done.promise;
          return rows;
        },
      },
      { queueSize: 2 },
    );
    const first = predict('a');
    await until(() => batches.length === 1);
    const waiting = [model.predict(['b']), model.predict(['c', 'd'])];
    expect(await predict('e')).toMatchObject({
      status: 503,
      headers: { 'retry-after': '1' },
      body: { code: 'OVERLOADED' },
    });
    done.resolve();
    expect((await first).body).toEqual({ output: ['a'] });
    expect(await Promise.all(waiting)).toEqual([{ output: ['b'] }, { output: ['c', 'd'] }]);
    expect(batches).toEqual([
      [['a'], undefined],
      [['b', 'c', 'd'], undefined],
    ]);
  });

  test('can give probabilities, which are split among the requests of a batch', async () => {
    const { model } = await withPredictor({
      predict: (rows) => ({ output: rows, probabilities: rows.map((row) => [row.length]) }),
    });
    expect(await Promise.all([model.predict(['a']), model.predict(['bb', 'ccc'])])).toEqual([
      { output: ['a'], probabilities: [[1]] },
      { output: ['bb', 'ccc'], probabilities: [[2], [3]] },
    ]);
  });

  test('cannot be reloaded from a file', async () => {
    const { model } = await withPredictor({ predict: (rows) => rows });
    await expect(model.reload('other.flm')).rejects.toThrow('is not read from a file');
  });

  test('is not loaded again once the app has closed', async () => {
    const { app, model } = await withPredictor({ predict: (rows) => rows });
    await app.close();
    await expect(model.predict(['a'])).rejects.toMatchObject({ code: 'MODEL_UNAVAILABLE' });
    expect(model.isLoaded).toBe(false);
  });

  test('can throw HTTP errors, and must return a result for each row', async () => {
    const { predict, logs } = await withPredictor({
      predict(rows) {
        if (rows.includes('bad')) throw new ValidationError('Not that.');
        return rows.filter((row) => row !== 'lost');
      },
    });
    const replies = await Promise.all([
      predict('bad'),
      predict('lost'),
      predict('good'),
      predict(1),
      predict(),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([422, 500, 200, 422, 422]);
    expect(logs[0].err.message).toContain('did not give as many results');
  });
});

describe('in a real process', () => {
  const run = (main: string) =>
    project({
      'm.onnx': times(2, 1),
      'src/main.ts': `import { createApp } from 'tenonjs'; import { mlModelOf } from 'tenonjs/ml';
        const model = (await createApp({ ml: { models: { m: 'm.onnx' } } })).get(mlModelOf('m'));
        const long = () => model.predict(Array(3000).fill([1, 2]));
        ${main}`,
    }).run({ ORT_DISABLE_TELEMETRY: '' }).ended;

  test("the event loop turns during an inference, the runtime's telemetry is off, and an idle model lets the process end", async () => {
    const { code, output } = await run(`let turns = 0; const timer = setInterval(() => turns++, 1);
      await long(); clearInterval(timer); console.log(turns > 5, process.env.ORT_DISABLE_TELEMETRY);`);
    expect(code).toBe(0);
    expect(output).toBe('true 1\n');
  });

  test('exiting during an inference keeps its status', async () => {
    expect(await run('void long(); setTimeout(() => process.exit(7), 30);')).toMatchObject({
      code: 7,
      output: '',
    });
  });
});
