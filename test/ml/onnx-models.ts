// Small ONNX models, written member by member. The numbers are those of onnx.proto.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encode } from '../../src/ml/onnx/protobuf.js';
import { temporaryFolder } from '../support/apps.js';

const TYPES = { float: 1, uint8: 2, int64: 7, string: 8, bool: 9, float16: 10, double: 11 };
type Port = [name: string, type: keyof typeof TYPES | 'maps', shape?: (number | string)[]];
type Attributes = Record<
  string,
  { i?: number; s?: string; ints?: number[]; floats?: number[]; strings?: string[] }
>;
type Node = [operator: string, inputs: string[], outputs: string[], attributes?: Attributes];

const floats = (values: number[]) => [Buffer.from(new Float32Array(values).buffer)];
const tensorType = (type: number, shape?: Port[2]) => {
  const dimensions = shape?.map((size) =>
    encode(1, [encode(typeof size === 'number' ? 1 : 2, size)]),
  );
  return encode(1, [encode(1, type), ...(dimensions ? [encode(2, dimensions)] : [])]);
};
const MAPS = encode(4, [
  encode(1, [encode(5, [encode(1, TYPES.string), encode(2, [tensorType(TYPES.float)])])]),
]);
const port = (id: number, [name, type, shape]: Port) =>
  encode(id, [
    encode(1, name),
    encode(2, [type === 'maps' ? MAPS : tensorType(TYPES[type], shape)]),
  ]);

/** Returns the number of an attribute's type, and its encoded values. */
function attributeValues({
  i,
  s,
  ints,
  floats: reals,
  strings = [],
}: Attributes[string]): [number, Buffer[]] {
  if (i !== undefined) return [2, [encode(3, i)]];
  if (s) return [3, [encode(4, s)]];
  if (reals) return [6, [encode(7, floats(reals))]];
  if (ints) return [7, ints.map((value) => encode(8, value))];
  return [8, strings.map((value) => encode(9, value))];
}

function node([operator, inputs, outputs, attributes = {}]: Node) {
  const members = Object.entries(attributes).map(([name, attribute]) => {
    const [kind, values] = attributeValues(attribute);
    return encode(5, [encode(1, name), ...values, encode(20, kind)]);
  });
  const domain = /Classifier|ZipMap|Scaler|Imputer|LabelEncoder/.test(operator) ? 'ai.onnx.ml' : '';
  return encode(1, [
    ...inputs.map((name) => encode(1, name)),
    ...outputs.map((name) => encode(2, name)),
    encode(4, operator),
    ...members,
    encode(7, domain),
  ]);
}

export function onnx(
  inputs: Port[],
  nodes: Node[],
  outputs: Port[],
  weights: Record<string, number[]> = {},
  more: Buffer[] = [],
) {
  const initializers = Object.entries(weights).map(([name, values]) =>
    encode(5, [
      encode(1, values.length),
      encode(2, TYPES.float),
      encode(8, name),
      encode(9, floats(values)),
      ...more,
    ]),
  );
  return Buffer.concat([
    encode(1, 8),
    encode(7, [
      ...nodes.map(node),
      encode(2, 'test'),
      ...initializers,
      ...inputs.map((item) => port(11, item)),
      ...outputs.map((item) => port(12, item)),
    ]),
    encode(8, [encode(2, 13)]),
    encode(8, [encode(1, 'ai.onnx.ml'), encode(2, 2)]),
  ]);
}

export function saved(content: Buffer | string, name = 'model.onnx') {
  const file = join(temporaryFolder(), name);
  writeFileSync(file, content);
  return file;
}

/** Multiplies rows of two numbers. */
export const times = (factor: number, rows: number | string = 'n') =>
  onnx(
    [['x', 'float', [rows, 2]]],
    [['Mul', ['x', 'factor'], ['y']]],
    [['y', 'float', [rows, 2]]],
    { factor: [factor] },
  );

/** Says which of two numbers is larger, as scikit-learn's converter would write it. */
export const classifier = (rows: number | string = 'n') => {
  const labels = { classlabels_strings: { strings: ['left', 'right'] } };
  const linear = {
    ...labels,
    coefficients: { floats: [1, 0, 0, 1] },
    intercepts: { floats: [0, 0] },
    post_transform: { s: 'SOFTMAX' },
  };
  return onnx(
    [['x', 'float', [rows, 2]]],
    [
      ['LinearClassifier', ['x'], ['label', 'table'], linear],
      ['ZipMap', ['table'], ['maps'], labels],
    ],
    [
      ['label', 'string', [rows]],
      ['maps', 'maps'],
    ],
  );
};

/** Looks an index up among three values, and fails on any other. */
export const lookUp = () =>
  onnx(
    [['index', 'int64', ['n']]],
    [['Gather', ['values', 'index'], ['y']]],
    [['y', 'float', ['n']]],
    { values: [10, 20, 30] },
  );

/** Gives each of its inputs back. */
export const echo = (...inputs: Port[]) =>
  onnx(
    inputs,
    inputs.map(([name]): Node => ['Identity', [name], [`${name}_out`]]),
    inputs.map(([name, ...rest]): Port => [`${name}_out`, ...rest]),
  );
