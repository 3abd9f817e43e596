import { isRecord } from '../../core/index.js';
import type { ValidationRun } from '../../model/index.js';
import type { CheckedInput } from '../engine.js';
import type { Plan } from './signature.js';
import { checkUnderKey, describeValue, isList, TensorBuilder } from './tensor-builder.js';

export interface Tensors extends CheckedInput {
  /** There is one tensor for each input of the model. */
  readonly tensors: readonly {
    readonly elements: readonly unknown[];
    readonly dims: readonly number[];
  }[];
}

type Values = Record<string, unknown>;

function readMember(
  record: Values,
  key: string,
  run: ValidationRun,
  add: (value: unknown) => void,
): void {
  checkUnderKey(run, key, () =>
    Object.hasOwn(record, key) && record[key] !== undefined
      ? add(record[key])
      : run.fail('required', 'is required'),
  );
}

/** Reads a row that is not a record: a value for the only input, or a list with one for each. */
function readListRow(
  row: unknown,
  builders: readonly TensorBuilder[],
  { signature: { columns } }: Plan,
  run: ValidationRun,
): void {
  if (builders.length === 1) return builders[0]?.add(row, 1);
  if (!isList(row) || row.length !== builders.length) {
    return run.fail(
      'shape',
      `must be a list of ${builders.length} values or a record (${String(columns?.join(', '))}), not ${describeValue(row)}`,
    );
  }
  builders.forEach((builder, index) => checkUnderKey(run, index, () => builder.add(row[index], 1)));
}

function readRow(
  row: unknown,
  builders: readonly TensorBuilder[],
  plan: Plan,
  run: ValidationRun,
): void {
  if (!isRecord(row) || isList(row)) return readListRow(row, builders, plan, run);
  const { columns } = plan.signature;
  if (builders.length > 1) {
    return columns?.forEach((key, index) =>
      readMember(row, key, run, (value) => builders[index]?.add(value, 1)),
    );
  }
  const [firstBuilder] = builders as [TensorBuilder];
  const name = plan.inputs[0]?.name ?? '';
  if (!columns) {
    return Object.hasOwn(row, name)
      ? readMember(row, name, run, (value) => firstBuilder.add(value, 1))
      : firstBuilder.add(row, 1);
  }
  if (firstBuilder.sizes?.length !== 1) {
    firstBuilder.sizes = [firstBuilder.sizes?.[0], columns.length];
  }
  columns.forEach((key, index) =>
    readMember(row, key, run, (value) => firstBuilder.add(value, 2, index)),
  );
}

function readRows(
  input: unknown,
  builders: readonly TensorBuilder[],
  plan: Plan,
  run: ValidationRun,
): void {
  const count = builders[0]?.sizes?.[0];
  if (!isList(input) || input.length === 0 || input.length !== (count ?? input.length)) {
    const expected = count === undefined ? 'at least one row' : `${count} rows`;
    return run.fail('shape', `must be a list of ${expected}, not ${describeValue(input)}`);
  }
  for (let index = 0; index < input.length && !run.isFull; index++) {
    checkUnderKey(run, index, () => readRow(input[index], builders, plan, run));
  }
  for (const { sizes } of builders) if (sizes) sizes[0] = input.length;
}

/** Checks rows, records, or a tensor for each input by its name. */
export function readInput(input: unknown, plan: Plan, run: ValidationRun): Tensors {
  const { inputs, isRowwise, hasRows, takesNaN } = plan;
  const builders = inputs.map((port) => {
    const sizes = isRowwise ? port.sizes?.with(0, undefined) : port.sizes;
    return new TensorBuilder(port, sizes, takesNaN, run);
  });
  const isNamed = isRecord(input) && inputs.some(({ name }) => Object.hasOwn(input, name));
  if (isNamed) {
    inputs.forEach(({ name }, index) =>
      readMember(input, name, run, (value) => builders[index]?.add(value, 0)),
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
  const hasEqualRows = isRowwise && tensors.every(({ dims }) => dims[0] === rows);
  if (plan.fixedRows !== undefined && !hasEqualRows && run.size === 0) {
    run.fail('shape', 'must have as many rows in each of its members');
  }
  return {
    tensors,
    rows,
    size: tensors.reduce((sum, { elements }) => sum + elements.length, 0),
    kind: hasEqualRows ? tensors.map(({ dims }) => dims.slice(1).join()).join(' ') : undefined,
  };
}
