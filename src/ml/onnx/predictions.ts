import type { Prediction } from '../ml-model.js';
import type { Elements } from './element-types.js';
import type { Tensors } from './read-input.js';
import type { Plan, Port } from './signature.js';
import type { Tensor } from './thread-messages.js';

/** Joins the inputs of several requests, one after another. */
export function merge(batch: readonly Tensors[], { inputs, signature }: Plan): Tensor[] {
  return inputs.map(({ type }, index) => {
    const parts = batch.map(({ tensors }) => tensors[index] as Tensors['tensors'][number]);
    const data = type.create(parts.reduce((sum, { elements }) => sum + elements.length, 0));
    let offset = 0;
    for (const { elements } of parts) for (const element of elements) data[offset++] = element;
    const dims = parts[0]?.dims ?? [];
    return {
      type: signature.inputs[index]?.type ?? '',
      data,
      dims: batch.length > 1 ? dims.with(0, rowsIn(batch)) : dims,
    };
  });
}

const rowsIn = (batch: readonly Tensors[]): number =>
  batch.reduce((sum, { rows }) => sum + rows, 0);

function nestedLists(data: Elements, dims: readonly number[], { type: { toJson } }: Port): unknown {
  let offset = 0;
  const part = (depth: number): unknown => {
    const size = dims[depth];
    if (size === undefined) return toJson ? toJson(data[offset++]) : data[offset++];
    const list = [];
    while (list.length < size) list.push(part(depth + 1));
    return list;
  };
  return part(0);
}

/**
 * Puts several outputs under their names: in a record for each row, or in one record of whole
 * tensors if they are not in rows.
 */
function namedOutputs(
  values: readonly unknown[][],
  outputs: readonly Port[],
  isInRows: boolean,
): unknown[] {
  const recordOf = (pick: (value: unknown[]) => unknown): unknown =>
    Object.fromEntries(values.map((value, index) => [outputs[index]?.name ?? '', pick(value)]));
  if (!isInRows) return recordOf((value) => value) as unknown[];
  const [first = []] = values;
  return first.map((_, row) => recordOf((value) => value[row]));
}

/**
 * Gives each request its rows of the outputs. It returns undefined if there are several requests
 * and the outputs are not in rows.
 */
export function split(
  batch: readonly Tensors[],
  tensors: readonly Tensor[],
  { outputs, isClassifier, isRowwise }: Plan,
): Prediction[] | undefined {
  const rows = rowsIn(batch);
  const isInRows = isRowwise && tensors.every(({ dims }) => dims[0] === rows);
  if (!isInRows && batch.length > 1) return undefined;
  const values = tensors.map(
    ({ data, dims }, index) => nestedLists(data, dims, outputs[index] as Port) as unknown[],
  );
  const [first = [], second] = values;
  const probabilities = isClassifier ? (second as number[][]) : undefined;
  const output = isClassifier || !second ? first : namedOutputs(values, outputs, isInRows);
  if (batch.length === 1) return [probabilities ? { output, probabilities } : { output }];
  let end = 0;
  return batch.map((request) => {
    const start = end;
    end += request.rows;
    return probabilities
      ? { output: output.slice(start, end), probabilities: probabilities.slice(start, end) }
      : { output: output.slice(start, end) };
  });
}

/**
 * Compares two results with a tolerance, because sums in another order differ in their last digits.
 */
export function isClose(a: unknown, b: unknown): boolean {
  if (typeof a === 'number' && typeof b === 'number') {
    return Object.is(a, b) || Math.abs(a - b) <= 1e-4 * (1 + Math.abs(a));
  }
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  const aValues = Object.values(a as object);
  const bValues = Object.values(b as object);
  return (
    aValues.length === bValues.length &&
    aValues.every((value, index) => isClose(value, bValues[index]))
  );
}
