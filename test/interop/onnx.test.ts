import { readFileSync } from 'node:fs';
import { serve } from '../support/apps.js';
import { describeWithFiles, outside } from './outside.js';

const nested = (data: unknown[], [size, ...rest]: number[]): unknown[] =>
  rest.length === 0
    ? data
    : Array.from({ length: size }, (_, row) =>
        nested(data.slice((row * data.length) / size, ((row + 1) * data.length) / size), rest),
      );

describeWithFiles('onnx')("other projects' ONNX models", () => {
  test.each(['sklearn_rf_multiclass_zipmap', 'pytorch_conv2d', 'keras_mlp'])(
    '%s gives its expected outputs, whole and row by row',
    async (name) => {
      const { input, outputs } = JSON.parse(
        readFileSync(outside('onnx', `${name}.expected.json`), 'utf8'),
      );
      const { post } = await serve({ ml: { models: { m: outside('onnx', `${name}.onnx`) } } });
      const rows = nested(input.data, input.dims);
      // Within 5e-6.
      const expected = outputs.map(({ data, dims }: any) =>
        nested(
          data.map((value: number) => expect.closeTo(value, 5)),
          dims,
        ),
      );
      expect(Object.values((await post('/m/predict', { input: rows })).body)).toEqual(expected);
      const apart = await Promise.all(
        rows.map(async (row) => (await post('/m/predict', { input: [row] })).body.output[0]),
      );
      expect(apart).toEqual(expected[0]);
    },
  );
});
