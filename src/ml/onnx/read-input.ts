import { isRecord } from '../../core/index.js';
import type { ValidationRun } from '../../model/index.js';
import type { Work } from '../engine.js';
import type { Plan } from './signature.js';
import { described, isList, TensorBuilder, under } from './tensor-builder.js';

export interface Tensors extends Work {
  /** One for each input. */
  readonly tensors: readonly {
    readonly elements: readonly unknown[];
    readonly dims: readonly number[];
  }[];
}

type Values = Record<string, unknown>;

function member(
  record: Values,
  key: string,
  run: ValidationRun,
  add: (value: unknown) => void,
): void {
  under(run, key, () =>
    Object.hasOwn(record, key) && record[key] !== undefined
      ? add(record[key])
      : run.fail('required', 'is required'),
  );
}

function readRow(
  row: unknown,
  builders: readonly TensorBuilder[],
  { signature: { columns }, inputs }: Plan,
  run: ValidationRun,
): void {
  const [only] = builders as [TensorBuilder];
  const isRecordRow = isRecord(row) && !isList(row);
  if (builders.length === 1 && !isRecordRow) return only.add(row, 1);
  if (!isRecordRow) {
    if (!isList(row) || row.length !== builders.length) {
      return run.fail(
        'shape',
        `must be a list of ${builders.length} values or a record (${String(columns?.join(', '))}), not ${described(row)}`,
      );
    }
    return builders.forEach((builder, index) =>
      under(run, index, () => builder.add(row[index], 1)),
    );
  }
  if (builders.length > 1) {
    return columns?.forEach((key, index) =>
      member(row, key, run, (value) => builders[index]?.add(value, 1)),
    );
  }
  const name = inputs[0]?.name ?? '';
  if (!columns) {
    return Object.hasOwn(row, name)
      ? member(row, name, run, (value) => only.add(value, 1))
      : only.add(row, 1);
  }
  if (only.sizes?.length !== 1) only.sizes = [only.sizes?.[0], columns.length];
  columns.forEach((key, index) => member(row, key, run, (value) => only.add(value, 2, index)));
}

function readRows(
  input: unknown,
  builders: readonly TensorBuilder[],
  plan: Plan,
  run: ValidationRun,
): void {
  const count = builders[0]?.sizes?.[0];
  if (!isList(input) || input.length === 0 || input.length !== (count ?? input.length)) {
    return run.fail(
      'shape',
      `must be a list of ${count === undefined ? 'at least one row' : `${count} rows`}, not ${described(input)}`,
    );
  }
  for (let index = 0; index < input.length && !run.isFull; index++) {
    under(run, index, () => readRow(input[index], builders, plan, run));
  }
  for (const { sizes } of builders) if (sizes) sizes[0] = input.length;
}

/** Checks rows, records, or a tensor for each input by its name. */
export function readInput(input: unknown, plan: Plan, run: ValidationRun): Tensors {
  const { inputs, isRowwise, hasRows, takesNaN } = plan;
  const builders = inputs.map(
    (port) =>
      new TensorBuilder(
        port,
        isRowwise && port.sizes ? port.sizes.with(0, undefined) : port.sizes,
        takesNaN,
        run,
      ),
  );
  const isNamed = isRecord(input) && inputs.some(({ name }) => Object.hasOwn(input, name));
  if (isNamed) {
    inputs.forEach(({ name }, index) =>
      member(input, name, run, (value) => builders[index]?.add(value, 0)),
    );
  } else if (hasRows) {
    readRows(input, builders, plan, run);
  } else if (inputs.length === 1) {
    builders[0]?.add(input, 0);
  } else {
    run.fail('shape', `must be an object with ${inputs.map(({ name }) => name).join(', ')}`);
  }

  const tensors = builders.map(({ elements, sizes = [] }) => ({
    elements,
    dims: sizes as number[],
  }));
  const rows = tensors[0]?.dims[0] ?? 1;
  const isEven = isRowwise && tensors.every(({ dims }) => dims[0] === rows);
  if (plan.fixedRows !== undefined && !isEven && run.size === 0) {
    run.fail('shape', 'must have as many rows in each of its members');
  }
  return {
    tensors,
    rows,
    size: tensors.reduce((sum, { elements }) => sum + elements.length, 0),
    kind: isEven ? tensors.map(({ dims }) => dims.slice(1).join()).join(' ') : undefined,
  };
}
