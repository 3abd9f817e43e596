import { damaged, ModelFileError } from '../files/file-error.js';
import { columnType, type ColumnRules } from './column-rules.js';
import { ELEMENT_TYPES, type ElementType } from './element-types.js';
import type { Graph, TensorInfo } from './graph.js';

/** The inputs and outputs of an ONNX model. */
export interface Signature {
  readonly inputs: readonly TensorInfo[];
  readonly outputs: readonly TensorInfo[];
  /** The keys of a row that is sent as a record. */
  readonly columns?: readonly string[];
  /** A classifier's labels, in the order of its `probabilities`. */
  readonly classes?: readonly (string | number)[];
}

/** The size of each dimension, or undefined where any will do. */
export type Sizes = readonly (number | undefined)[];

export interface Port {
  readonly name: string;
  readonly type: ElementType;
  /** This is undefined if even the number of dimensions is unknown. */
  readonly sizes: Sizes | undefined;
  /** What each value of a row takes, if the model says so. */
  readonly columnTypes?: readonly ElementType[];
}

export interface Plan {
  readonly signature: Signature;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  /** Whether the first dimension of every input counts rows. */
  readonly hasRows: boolean;
  /** Whether the first dimension of every output counts rows too, so that rows can be regrouped. */
  readonly isRowwise: boolean;
  /** The only count of rows that the model takes. */
  readonly fixedRows: number | undefined;
  readonly isClassifier: boolean;
  readonly takesNaN: boolean;
}

function portOf({ name, type, shape }: TensorInfo): Port {
  const elementType = ELEMENT_TYPES.get(type);
  if (!elementType) {
    throw new ModelFileError(
      `has "${name}" of the type ${type}, which cannot be served.`,
      'Export it with tensors of float32, float64, integers, booleans or strings for its inputs and outputs.',
    );
  }
  return {
    name,
    type: elementType,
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

/** Counts the values in a row. It is 0 if rows are not flat, and undefined if any count will do. */
function rowWidth(inputs: readonly Port[]): number | undefined {
  const sizes = inputs[0]?.sizes;
  if (inputs.length > 1 || sizes?.length === 1) return inputs.length;
  if (sizes === undefined) return undefined;
  return sizes.length === 2 ? sizes[1] : 0;
}

function checkColumns(columns: readonly string[], inputs: readonly Port[]): void {
  const width = rowWidth(inputs) ?? columns.length;
  if (width === 0) {
    throw new ModelFileError(
      'takes rows that are not flat, so they have no columns.',
      'Leave "columns" out.',
    );
  }
  if (columns.length !== width || new Set(columns).size !== width) {
    throw new ModelFileError(
      `takes ${width} values in a row, and "columns" has ${new Set(columns).size} different names.`,
      'Give one name for each value, in their order.',
    );
  }
}

/** A classifier has exactly two outputs: labels, and then their probabilities. */
function looksLikeClassifier({ outputs, classes }: Graph): boolean {
  const [label, scores] = outputs;
  if (!label || !scores || outputs.length > 2) return false;
  return (
    /^(int|string)/.test(label.type) &&
    scores.type.startsWith('float') &&
    (classes !== undefined || /prob/i.test(scores.name))
  );
}

export function planOf(graph: Graph, columnNames: readonly string[] | undefined): Plan {
  const inputs = graph.inputs.map((input) => withColumnTypes(portOf(input), graph.columnRules));
  const outputs = graph.outputs.map(portOf);
  if (inputs.length === 0 || outputs.length === 0) {
    throw new ModelFileError('has no input, or no output.', 'Export it again.');
  }
  const rows = inputs[0]?.sizes?.[0];
  const hasRows = inputs.every(({ sizes }) => sizes?.length !== 0 && sizes?.[0] === rows);
  const isRowwise =
    hasRows && outputs.every(({ sizes }) => sizes?.length !== 0 && (sizes?.[0] ?? rows) === rows);
  if (columnNames) checkColumns(columnNames, inputs);
  const columns =
    columnNames ?? (inputs.length > 1 && hasRows ? inputs.map(({ name }) => name) : undefined);
  const isClassifier = looksLikeClassifier(graph);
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
