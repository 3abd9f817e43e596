import { damaged, FileFault } from '../files/file-error.js';
import { columnType, type ColumnRules } from './column-rules.js';
import { ELEMENT_TYPES, type ElementType } from './element-types.js';
import type { Graph, TensorInfo } from './graph.js';

/** What an ONNX model takes and gives. */
export interface Signature {
  readonly inputs: readonly TensorInfo[];
  readonly outputs: readonly TensorInfo[];
  /** The keys of a record. */
  readonly columns?: readonly string[];
  /** A classifier's labels, in the order of its `probabilities`. */
  readonly classes?: readonly (string | number)[];
}

/** The size of each dimension, or undefined where any will do. */
export type Sizes = readonly (number | undefined)[];

export interface Port {
  readonly name: string;
  readonly type: ElementType;
  /** Undefined if even their count is unknown. */
  readonly sizes: Sizes | undefined;
  /** What each value of a row takes, if the model says so. */
  readonly columnTypes?: readonly ElementType[];
}

export interface Plan {
  readonly signature: Signature;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  /** The first dimension of every input counts rows. */
  readonly hasRows: boolean;
  /** So does that of every output, so rows can be regrouped. */
  readonly isRowwise: boolean;
  /** The only count of rows that the model takes. */
  readonly fixedRows: number | undefined;
  readonly isClassifier: boolean;
  readonly takesNaN: boolean;
}

function portOf({ name, type, shape }: TensorInfo): Port {
  const known = ELEMENT_TYPES.get(type);
  if (!known) {
    throw new FileFault(
      `has "${name}" of the type ${type}, which cannot be served.`,
      'Export it with tensors of float32, float64, integers, booleans or strings for its inputs and outputs.',
    );
  }
  return {
    name,
    type: known,
    sizes: shape?.map((size) => (typeof size === 'number' ? size : undefined)),
  };
}

function withColumnTypes(port: Port, columnRules: ColumnRules | undefined): Port {
  const rules = columnRules?.inputs.get(port.name);
  if (!columnRules || !rules) return port;
  if (port.sizes?.length !== 2 || port.sizes[1] !== rules.length) {
    throw damaged(`the description of its columns does not fit the input "${port.name}"`);
  }
  return { ...port, columnTypes: rules.map((rule) => columnType(port.type, rule, columnRules)) };
}

function checkColumns(columns: readonly string[], inputs: readonly Port[]): void {
  const [{ sizes } = { sizes: undefined }] = inputs;
  const width =
    inputs.length > 1 || sizes?.length === 1
      ? inputs.length
      : (sizes?.length ?? 2) === 2
        ? (sizes?.[1] ?? columns.length)
        : 0;
  if (width === 0) {
    throw new FileFault(
      'takes rows that are not flat, so they have no columns.',
      'Leave "columns" out.',
    );
  }
  if (columns.length !== width || new Set(columns).size !== width) {
    throw new FileFault(
      `takes ${width} values in a row, and "columns" has ${new Set(columns).size} different names.`,
      'Give one name for each value, in their order.',
    );
  }
}

export function planOf(graph: Graph, given: readonly string[] | undefined): Plan {
  const inputs = graph.inputs.map((input) => withColumnTypes(portOf(input), graph.columnRules));
  const outputs = graph.outputs.map(portOf);
  if (inputs.length === 0 || outputs.length === 0) {
    throw new FileFault('has no input, or no output.', 'Export it again.');
  }
  const rows = inputs[0]?.sizes?.[0];
  const hasRows = inputs.every(({ sizes }) => sizes?.length !== 0 && sizes?.[0] === rows);
  const isRowwise =
    hasRows && outputs.every(({ sizes }) => sizes?.length !== 0 && (sizes?.[0] ?? rows) === rows);
  if (given) checkColumns(given, inputs);
  const columns =
    given ?? (inputs.length > 1 && hasRows ? inputs.map(({ name }) => name) : undefined);
  const [label, scores, third] = graph.outputs;
  const isClassifier =
    !third &&
    /^(int|string)/.test(label?.type ?? '') &&
    (scores?.type.startsWith('float') ?? false) &&
    (graph.classes !== undefined || /prob/i.test(scores?.name ?? ''));
  const { classes, takesNaN } = graph;
  return {
    signature: {
      inputs: graph.inputs,
      outputs: graph.outputs,
      ...(columns && { columns }),
      ...(isClassifier && classes && { classes }),
    },
    inputs,
    outputs,
    hasRows,
    isRowwise,
    fixedRows: isRowwise ? rows : undefined,
    isClassifier,
    takesNaN,
  };
}
