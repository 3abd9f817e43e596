import type { Prediction } from '../ml-model.js';
import type { Elements } from './element-types.js';
import type { Tensors } from './read-input.js';
import type { Plan, Port } from './signature.js';
import type { Tensor } from './thread-messages.js';

/** The inputs of several requests, one after another. */
export function merge(batch: readonly Tensors[], { inputs, signature }: Plan): Tensor[] {
  return inputs.map(({ type }, index) => {
    const parts = batch.map(({ tensors }) => tensors[index] as Tensors['tensors'][number]);
    const data = type.create(parts.reduce((sum, { elements }) => sum + elements.length, 0));
    let at = 0;
    for (const { elements } of parts) for (const element of elements) data[at++] = element;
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
  let at = 0;
  const part = (depth: number): unknown => {
    const size = dims[depth];
    if (size === undefined) return toJson ? toJson(data[at++] as never) : data[at++];
    const list = [];
    while (list.length < size) list.push(part(depth + 1));
    return list;
  };
  return part(0);
}

/** Gives each request its rows of the outputs. Undefined if the outputs of several are not in rows. */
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
  const recordOf = (pick: (value: unknown[]) => unknown): unknown =>
    Object.fromEntries(values.map((value, index) => [outputs[index]?.name ?? '', pick(value)]));
  const [first = [], second] = values;
  const probabilities = isClassifier ? (second as number[][]) : undefined;
  const output =
    isClassifier || !second
      ? first
      : isInRows
        ? first.map((_, row) => recordOf((value) => value[row]))
        : (recordOf((value) => value) as unknown[]);
  if (batch.length === 1) return [probabilities ? { output, probabilities } : { output }];
  let end = 0;
  return batch.map((work) => {
    const start = end;
    end += work.rows;
    return probabilities
      ? { output: output.slice(start, end), probabilities: probabilities.slice(start, end) }
      : { output: output.slice(start, end) };
  });
}

/** Sums in another order differ in their last digits. */
export function isClose(one: unknown, other: unknown): boolean {
  if (typeof one === 'number' && typeof other === 'number') {
    return Object.is(one, other) || Math.abs(one - other) <= 1e-4 * (1 + Math.abs(one));
  }
  if (typeof one !== 'object' || typeof other !== 'object') return one === other;
  const these = Object.values(one as object);
  const those = Object.values(other as object);
  return (
    these.length === those.length && these.every((value, index) => isClose(value, those[index]))
  );
}
